"""Least-squares Monte Carlo: the method, its plan, and the induction that every backend runs."""
