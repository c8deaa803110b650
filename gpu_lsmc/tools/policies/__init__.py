"""The fitted exercise rule as an object: reading it, storing it, pricing with it, and plots."""
