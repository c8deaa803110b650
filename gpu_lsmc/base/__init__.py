"""Fields, errors, limits and results: what every other layer is written in."""
