"""Books of contracts: reading them, pricing them in windows, and writing the results."""

from gpu_lsmc.books.api import price_book

__all__ = ["price_book"]
