"""The papers' tables, beside our figures. See docs/papers.md."""
