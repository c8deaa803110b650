"""Greeks: what is moved, how each is estimated, and the task that does it. See docs/greeks.md."""
