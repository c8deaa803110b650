"""A book's positions: their Greeks in total, and their value under shocks."""
