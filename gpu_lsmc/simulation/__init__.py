"""The plan of a simulation, its random numbers, and what it asks of a backend."""
