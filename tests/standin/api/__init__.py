"""The C functions that the stand-in answers, a module to a library."""
