"""A user's payoff: parsed to a small tree, from which both NumPy and C++ are made."""
