"""The contract language: from a script to its C++ and its NumPy. docs/scripts.md defines it."""
