"""A study's results as rows, ready for the writers of books. docs/studies.md lists the columns."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gpu_lsmc.base.result import Result
from gpu_lsmc.books.plain import plain
from gpu_lsmc.books.spool import Cells, Spool
from gpu_lsmc.tools.studies.design import label
from gpu_lsmc.tools.studies.measures import Measures
from gpu_lsmc.tools.studies.references import COLUMN
from gpu_lsmc.tools.studies.run import Cell, Trial

_MEASURES = (
    *("bias", "stderr", "rmse"),
    *("relative_bias", "relative_stderr", "relative_rmse"),
    "seconds_per_run",
)


@contextmanager
def full_rows(trials: Sequence[Trial]) -> Iterator[Spool]:
    with Spool() as spool:
        for trial in trials:
            for cells, carried in _rows(trial):
                spool.add(len(spool), cells, carried)
        yield spool


@contextmanager
def brief_rows(trials: Sequence[Trial]) -> Iterator[Spool]:
    """What fits a terminal: the varied fields and the measures. A failed cell is blank."""
    with Spool() as spool:
        for trial in trials:
            shown = ("id", *trial.method, "reference", *_MEASURES)
            rows = [cells for cells, _ in _rows(trial)]
            for cells in rows if len(trial.cells) > 1 else rows[:1]:
                spool.add(len(spool), {name: cells[name] for name in shown}, {})
        yield spool


@contextmanager
def message_rows(trials: Sequence[Trial]) -> Iterator[Spool]:
    """The warnings and errors, under ids that also name the method."""
    with Spool() as spool:
        for trial in trials:
            rows = [cells for cells, _ in _rows(trial)]
            for cells, cell in zip(rows, trial.cells, strict=False):
                # A contract without a reference fails under every method, and is reported once.
                if trial is not trials[0] and not isinstance(cell.reference, Result):
                    cells["error"] = None
            # When nothing was priced, the contracts' own errors have said it all.
            for cells in rows if trial.overall else rows[:-1]:
                where = f"{cells['id']} ({label(trial.method)})" if trial.method else cells["id"]
                spool.add(len(spool), cells | {"id": where}, {})
        yield spool


def _rows(trial: Trial) -> Iterator[tuple[Cells, Cells]]:
    """Each contract's row and then the overall one, with the columns carried from the book."""
    for cell in trial.cells:
        carried = {t: value for t, value in cell.row.carried.items() if t.lower() != COLUMN}
        yield _contract(trial, cell), carried
    count, total = len(trial.measured), len(trial.cells)
    details = {
        "contracts": count,
        "error": None if count else "no contract was priced",
        "warnings": [f"covers only {count} of {total} contracts"] if 0 < count < total else [],
    }
    yield _row(trial, "overall", trial.overall, trial.shared_settings() | details), {}


def _contract(trial: Trial, cell: Cell) -> Cells:
    warnings = [cell.row.warning] if cell.row.warning else []
    details: Cells = {}
    if isinstance(known := cell.reference, Result):
        details |= {"reference": known.price, "reference_source": known.method["engine"]}
        warnings += [f"{COLUMN}: {warning}" for warning in known.warnings]
    if isinstance(result := cell.outcome, Result):
        # An output shares its name with the switch that asked for it, and takes its place.
        details |= {"price": result.price, **result.method, **result.outputs}
        warnings += result.warnings
    else:
        details["error"] = str(result)
    return _row(trial, cell.row.id, cell.measures, details | {"warnings": warnings})


def _row(trial: Trial, name: Any, measures: Measures | None, details: Cells) -> Cells:
    row = {"id": name, "status": "ok" if measures else "error", **trial.method}
    row |= dict.fromkeys(("reference", "price", *_MEASURES, "contracts", "reference_source"))
    row |= {"error": None, "warnings": []}
    if measures:
        row |= vars(measures.absolute) | {"seconds_per_run": measures.seconds_per_run}
    if measures and measures.relative:
        row |= {f"relative_{name}": value for name, value in vars(measures.relative).items()}
    # A varied field keeps the value that was asked for, so that rows can be grouped by it.
    return {column: plain(value) for column, value in (row | details | {**trial.method}).items()}
