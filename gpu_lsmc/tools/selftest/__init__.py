"""Checks that a backend on this machine gives the right prices."""
