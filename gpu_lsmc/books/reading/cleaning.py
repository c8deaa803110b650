"""From saved cells to fields, a column at a time. A bad cell fails its own row alone."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from types import NoneType
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.reading.block import REFUSED, Block
from gpu_lsmc.books.reading.columns import Titles
from gpu_lsmc.books.reading.conventions import Conventions
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.engines.records import field_specs

Column = Sequence[Any]

_PLAIN = {NoneType, str, int, bool}


def _stripped(cells: Column) -> Column:
    """Text without its outer spaces, and None if nothing is left."""
    kinds = set(map(type, cells))
    if kinds == {str} and all(texts := list(map(str.strip, cells))):
        return texts
    if not any(issubclass(kind, str) for kind in kinds):
        return cells
    return [(cell.strip() or None) if isinstance(cell, str) else cell for cell in cells]


def clean(raw: RawBlock, titles: Titles, conventions: Conventions) -> Block:
    cleaner, others = _Cleaner(raw), []
    fields: dict[str, Column] = {}
    for title, saved in raw.columns:
        if (name := titles.field(title)) is None:
            title = title.strip()
            others.append((title, cleaner.carry(title, _stripped(saved), titles.resembled(title))))
        else:
            cells = cleaner.read(name, _stripped(saved), conventions)
            fields[name] = cleaner.merge(name, fields[name], cells) if name in fields else cells
    ids = [position + 1 for position in raw.positions]
    if given := fields.pop("id", None):
        ids = [n if cell is None else plain(cell) for n, cell in zip(ids, given, strict=True)]
    return Block(raw.positions, ids, fields, others, cleaner.errors(), raw.warnings)


class _Cleaner:
    def __init__(self, raw: RawBlock) -> None:
        self._raw = raw
        self._faults: dict[int, list[str]] = defaultdict(list)

    def errors(self) -> list[str | None]:
        errors = list(self._raw.errors)
        for row, faults in self._faults.items():
            errors[row] = "; ".join(filter(None, (errors[row], *faults)))
        return errors

    def carry(self, title: str, cells: Column, meant: str | None) -> Column:
        def carried(row: int, cell: Any) -> Any:
            if (cell := plain(cell)) is not None and meant:
                raise ValueError(
                    f"is not a field (did you mean {meant}?); to carry the column to the results, "
                    f"give --keep {quoted(title)}"
                )
            return cell

        if not meant and set(map(type, cells)) <= _PLAIN:
            return cells
        return self._each(title[:60], cells, carried, REFUSED)

    def read(self, name: str, cells: Column, conventions: Conventions) -> Column:
        kind = "text" if name == "id" else field_specs()[name].kind
        changes = conventions.changes(kind, cells)

        def value(row: int, cell: Any) -> Any:
            if not isinstance(cell, str):
                plain(cell)  # Which checks the nesting.
                return cell
            if (text := changes.get(cell, cell)) is None:
                return conventions.read(kind, cell, self._raw.place(row))  # Which says why not.
            return text

        if not changes and set(map(type, cells)) <= {*_PLAIN, float}:
            return cells
        return self._each(name, cells, value)

    def merge(self, name: str, earlier: Column, later: Column) -> Column:
        """Two columns of one field."""

        def agreed(row: int, cell: Any) -> Any:
            if earlier[row] is not None and plain(earlier[row]) != plain(cell):
                raise ValueError(f"is given twice at {self._raw.place(row)}, with different values")
            return cell

        pairs = zip(earlier, self._each(name, later, agreed), strict=True)
        return [first if second is None else second for first, second in pairs]

    def _each(
        self, name: str, cells: Column, convert: Callable[[int, Any], Any], refused: Any = None
    ) -> Column:
        converted = []
        for row, cell in enumerate(cells):
            try:
                converted.append(None if cell is None else convert(row, cell))
            except ValueError as error:
                self._faults[row].append(f"{name}: {error}")
                converted.append(refused)
        return converted
