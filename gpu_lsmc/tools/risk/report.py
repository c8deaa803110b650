"""Totals by group as rows, ready for the writers of books. docs/positions.md lists the columns."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.tools.risk.positions import Group, Position
from gpu_lsmc.tools.risk.tally import Entry, Tally


class Report(NamedTuple):
    totals: Spool
    messages: Spool
    """The warnings and the error of each of the book's rows."""

    def fill(
        self,
        priced: Iterable[tuple[Position, Sequence[Entry]]],
        total: Group | None,
        cases: Sequence[Cells],
        always: Sequence[str],
    ) -> None:
        """Each position has an entry for each of `cases`, which hold the columns that name them.
        The columns `always` are there even if no row gave them."""
        tallies: dict[Group, list[Tally]] = defaultdict(lambda: [Tally() for _ in cases])
        for position, entries in priced:
            self._note(position, entries)
            for group in {position.group, total or position.group}:
                for tally, entry in zip(tallies[group], entries, strict=True):
                    tally.add(position, entry)
        columns = dict.fromkeys(always, False)
        for tally in (tally for own in tallies.values() for tally in own):
            columns |= {n: u or columns.get(n, False) for n, u in tally.columns().items()}
        for group in sorted(tallies, key=lambda group: group == total):
            for case, tally in zip(cases, tallies[group], strict=True):
                self.totals.add(len(self.totals), _row(group, case | tally.cells(columns)), {})
        # Whatever a group cannot total, the whole book cannot either.
        for tally in tallies[total] if total else ():
            for gap in tally.gaps().values():
                logging.getLogger("gpu_lsmc").warning("the whole book: %s", gap)

    def _note(self, position: Position, entries: Sequence[Entry]) -> None:
        errors = dict.fromkeys(entry.error for entry in entries if entry.error)
        warnings = dict.fromkeys([position.warning, *(w for e in entries for w in e.warnings)])
        cells = {"id": position.id, "status": "error" if errors else "ok"}
        cells |= {"error": "; ".join(errors), "warnings": list(filter(None, warnings))}
        self.messages.add(len(self.messages), cells, {})


@contextmanager
def open_report() -> Iterator[Report]:
    with Spool() as totals, Spool() as messages:
        yield Report(totals, messages)


def _row(group: Group, cells: Cells) -> Cells:
    row = {"scope": group.scope}
    for title, label in group.labels.items():
        while title in row or title.lower() in (*cells, "format_version"):
            title = f"book_{title}"
        row[title] = label
    return row | cells
