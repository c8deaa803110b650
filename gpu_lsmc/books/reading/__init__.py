"""From a file as someone saved it to clean records, a row at a time."""
