"""Studies: the bias, error and time of several methods on a book of contracts with known prices."""

from gpu_lsmc.tools.studies.api import study

__all__ = ["study"]
