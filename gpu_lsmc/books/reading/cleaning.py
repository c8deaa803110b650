"""From saved cells to fields, a column at a time. A bad cell fails its own row alone."""

from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence
from types import NoneType
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.reading.block import REFUSED, Block
from gpu_lsmc.books.reading.columns import Titles, term_resembled
from gpu_lsmc.books.reading.conventions import Conventions
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.books.reading.terms import Terms
from gpu_lsmc.books.reading.vendors.contracts import complete
from gpu_lsmc.books.reading.vendors.layout import Layout
from gpu_lsmc.books.reading.vendors.values import is_blank, kind_of_cell
from gpu_lsmc.engines.records import Kind, field_specs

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


def clean(
    raw: RawBlock, titles: Titles, terms: Terms, conventions: Conventions, layout: Layout
) -> Block:
    cleaner = _Cleaner(raw, conventions)
    fields: dict[str, Column] = {}
    others: dict[int, tuple[str, Column]] = {}
    by_row: dict[int, tuple[str, Column]] = {}
    for place, (title, saved) in enumerate(raw.columns):
        if name := titles.field(title):
            cleaner.add(fields, name, _stripped(saved))
        elif terms.concerns(title) and (titles.term(title) or not layout.knows(title)):
            by_row[place] = title, _stripped(saved)
        else:
            meant = layout.slips.get(title)
            others[place] = title.strip(), cleaner.carry(title.strip(), _stripped(saved), meant)

    def add_terms(types: Column) -> None:
        known = fields | {"type": types}
        taken = terms.taken(len(raw), known, list(by_row.values())) if by_row else []
        for place, (title, cells) in by_row.items():
            found, name = terms.sort(title, cells, known, taken), titles.term(title)
            if name and found.is_read:
                cleaner.add(fields, name, found.read)
            meant = None if name else term_resembled(title)
            slips = {row for row, own in enumerate(taken) if meant in own} if meant else set()
            for row in found.warnings.keys() - slips:
                cleaner.doubt(row, found.warnings[row])
            if found.is_carried:
                carried = cleaner.carry(
                    title.strip(), found.carried, meant if slips else None, slips
                )
                others[place] = title.strip(), carried

    ids = [position + 1 for position in raw.positions]
    if given := fields.pop("id", None):
        ids = [n if cell is None else plain(cell) for n, cell in zip(ids, given, strict=True)]
    market = complete(layout, cleaner, fields, add_terms)
    carried = [others[place] for place in sorted(others)]
    return Block(raw.positions, ids, fields, carried, cleaner.errors(), cleaner.warnings, market)


class _Cleaner:
    def __init__(self, raw: RawBlock, conventions: Conventions) -> None:
        self._raw, self._conventions, self.rows = raw, conventions, len(raw)
        self._faults: dict[int, dict[str, None]] = defaultdict(dict)
        self.warnings = list(raw.warnings)

    def fail(self, row: int, message: str) -> None:
        self._faults[row][message] = None

    def doubt(self, row: int, message: str) -> None:
        self.warnings[row] = "; ".join(filter(None, (self.warnings[row], message)))

    def saved(self, title: str) -> list[Column]:
        """Each column that has the title."""
        return [_stripped(cells) for own, cells in self._raw.columns if own == title]

    def convert(self, role: str, cells: Column, parse: Callable[[Any], Any], ours: bool) -> Column:
        """A recognised column's values. Unless it is `ours`, a dash or N/A is an empty cell."""
        kind, known = kind_of_cell(role), dict[str, Any]()
        changes = self._conventions.changes(kind, cells)

        def value(row: int, cell: Any) -> Any:
            if type(cell) is not str:
                return parse(cell)
            if cell not in known:
                blank = not ours and is_blank(cell)
                known[cell] = None if blank else parse(self._settled(kind, changes, row, cell))
            return known[cell]

        return self._each(role, cells, value)

    def glean(self, role: str, cells: Column, parse: Callable[[Any], Any]) -> Column:
        """As `convert`, but no row fails."""
        return _Cleaner(self._raw, self._conventions).convert(role, cells, parse, False)

    def errors(self) -> list[str | None]:
        errors = list(self._raw.errors)
        for row, faults in self._faults.items():
            errors[row] = "; ".join(filter(None, (errors[row], *faults)))
        return errors

    def add(self, fields: dict[str, Column], name: str, saved: Column) -> None:
        cells = self.read(name, saved)
        fields[name] = self.merge(name, fields[name], cells) if name in fields else cells

    def carry(
        self, title: str, cells: Column, meant: str | None, rows: Container[int] | None = None
    ) -> Column:
        """A title that was `meant` for a field fails these `rows`, or all, where it is filled."""

        def carried(row: int, cell: Any) -> Any:
            if (cell := plain(cell)) is not None and meant and (rows is None or row in rows):
                raise ValueError(
                    f"is not a field (did you mean {meant}?); to read it so, give --column "
                    f"{meant}={quoted(title)}, and to carry it, --keep {quoted(title)}"
                )
            return cell

        if not meant and set(map(type, cells)) <= _PLAIN:
            return cells
        return self._each(title[:60], cells, carried, REFUSED)

    def read(self, name: str, cells: Column) -> Column:
        kind: Kind = "text" if name == "id" else field_specs()[name].kind
        changes = self._conventions.changes(kind, cells)

        def value(row: int, cell: Any) -> Any:
            if not isinstance(cell, str):
                plain(cell)  # Which checks the nesting.
                return cell
            return self._settled(kind, changes, row, cell)

        if not changes and set(map(type, cells)) <= {*_PLAIN, float}:
            return cells
        return self._each(name, cells, value)

    def _settled(self, kind: Kind, changes: Mapping[str, str | None], row: int, cell: str) -> Any:
        if (text := changes.get(cell, cell)) is None:
            return self._conventions.read(kind, cell, self._raw.place(row))  # Which says why not.
        return text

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
                self.fail(row, f"{name}: {error}")
                converted.append(refused)
        return converted
