"""One total: its sums, and the rows that failed, warned or could not be added."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpu_lsmc.books.spool import Cells
from gpu_lsmc.tools.risk.positions import Position


class Amount(NamedTuple):
    """What one contract gives to a column: a number, or lists of them to any depth."""

    value: Any
    uncertainty: Any = None
    """Of the same shape; None for a formula."""
    meaning: Hashable = None
    """What the entries are by. Amounts add only if this and their shapes agree."""


class Entry(NamedTuple):
    """What one contract gives to a total."""

    amounts: Mapping[str, Amount]
    warnings: list[str]
    error: str | None = None


@dataclass
class _Sum:
    ids: list[Any]
    value: Any = None
    uncertainty: Any = None


class Tally:
    def __init__(self) -> None:
        self._count = 0
        self._priced: list[tuple[Any, tuple[str, ...]]] = []
        self._sums: dict[str, dict[Hashable, _Sum]] = defaultdict(dict)
        self._errors: dict[str, list[Any]] = defaultdict(list)
        self._warnings: dict[str, list[Any]] = defaultdict(list)

    def add(self, position: Position, entry: Entry) -> None:
        self._count += 1
        for warning in filter(None, (position.warning, *entry.warnings)):
            self._warnings[warning].append(position.id)
        if entry.error:
            self._errors[entry.error].append(position.id)
            return
        amounts = {name: a for name, a in entry.amounts.items() if _is_finite(a.value)}
        self._priced.append((position.id, tuple(amounts)))
        for name, (value, uncertainty, meaning) in amounts.items():
            total = self._sums[name].setdefault((_shape(value), meaning), _Sum([]))
            total.ids.append(position.id)
            total.value = added(total.value, position.quantity, value)
            if uncertainty is not None:
                # Rows share a seed, so their errors may all lie on one side.
                total.uncertainty = added(total.uncertainty, abs(position.quantity), uncertainty)

    def columns(self) -> dict[str, bool]:
        """Each column that some row gave, and whether with an uncertainty."""
        return {
            name: any(total.uncertainty is not None for total in sums.values())
            for name, sums in self._sums.items()
        }

    def gaps(self) -> dict[str, str]:
        """For each column that has amounts but no total, a warning that says why."""
        reasons = {} if self._errors else {name: self._gap(name) for name in self._sums}
        return {name: f"{name}: has no total, as {why}" for name, why in reasons.items() if why}

    def _gap(self, name: str) -> str | None:
        first, *others = self._sums[name].values()
        if lacking := [row for row, names in self._priced if name not in names]:
            return f"there is none for {_named(lacking)}"
        if others:
            return (
                f"{_named(first.ids[:1])} and {_named(others[0].ids[:1])} give it for different "
                "assets or dates; group by a column that parts them"
            )
        return None if _is_finite(first.value) else "it overflows"

    def cells(self, columns: Mapping[str, bool]) -> Cells:
        """With a failed row there are no sums, since a partial one would pass for the whole."""
        cells: Cells = {"status": "error" if self._errors else "ok", "positions": self._count}
        gaps = self.gaps()
        for name, uncertain in columns.items():
            value = uncertainty = None
            if name in self._sums and name not in gaps and not self._errors:
                (total,) = self._sums[name].values()
                value, uncertainty = total.value, total.uncertainty or added(None, 0, total.value)
            cells[name] = value
            if uncertain:
                cells[f"{name}_uncertainty"] = uncertainty if _is_finite(uncertainty) else None
        error = "incomplete: " + "; ".join(_messages(self._errors)) if self._errors else None
        return cells | {"error": error, "warnings": [*gaps.values(), *_messages(self._warnings)]}


def added(total: Any, weight: float, value: Any) -> Any:
    """`total` + `weight` × `value`, entry by entry. A total of None is zero."""
    if not isinstance(value, list):
        return (total or 0.0) + weight * (math.nan if value is None else value)
    pairs = zip(total or [None] * len(value), value, strict=True)
    return [added(so_far, weight, item) for so_far, item in pairs]


def _shape(value: Any) -> Hashable:
    return tuple(map(_shape, value)) if isinstance(value, list) else None


def _is_finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_finite, value))
    return value is not None and math.isfinite(value)


def _named(ids: Iterable[Any]) -> str:
    return "id " + ", ".join(map(str, ids))


def _messages(ids_by_message: Mapping[str, list[Any]]) -> Iterator[str]:
    return (f"{_named(ids)}: {message}" for message, ids in ids_by_message.items())
