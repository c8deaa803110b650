"""Market prices, which a book holds in columns that are not fields."""

from collections.abc import Collection

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import parse_number
from gpu_lsmc.books.reading.block import Row
from gpu_lsmc.books.reading.book import Book


class QuoteColumns:
    """Reads them as the book reads its fields, with the same decimal mark."""

    def __init__(self, book: Book, names: Collection[str]) -> None:
        self._names, self._conventions = names, book.conventions
        for row in book:
            self._conventions.observe("number", [*self._cells(row).values()])

    def _cells(self, row: Row) -> dict[str, object]:
        given = {title.lower(): cell for title, cell in row.carried.items() if cell is not None}
        return {name: given[name] for name in self._names if name in given}

    def read(self, row: Row) -> dict[str, float]:
        """The cells that are not empty. Raises `InputError` for a row that cannot be trusted."""
        if row.error:
            raise InputError(row.error)
        numbers = {}
        for name, cell in self._cells(row).items():
            try:
                numbers[name] = parse_number(self._conventions.read("number", cell, f"id {row.id}"))
            except ValueError as error:
                raise InputError(f"{name}: {error}") from None
        if numbers.get("bid", 0) < 0:
            raise InputError(f"bid: must be zero or more, not {numbers['bid']:g}")
        if "ask" in numbers and (numbers["ask"] <= 0 or numbers["ask"] < numbers.get("bid", 0)):
            raise InputError(f"ask: {numbers['ask']:g} must be positive and no less than the bid")
        return numbers
