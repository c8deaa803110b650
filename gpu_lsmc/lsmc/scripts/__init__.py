"""How a script is valued: its timeline, its plan, and its tasks."""
