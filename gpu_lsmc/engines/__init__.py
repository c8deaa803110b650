"""The flat record, and the table from a method to the engine that prices it."""
