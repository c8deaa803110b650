"""Figures, ours and a paper's, in Markdown tables."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]
"""A result of `study` or `price_book`."""

STANDARD_ERRORS = 3
VERDICT = (
    f"A figure agrees if it is within {STANDARD_ERRORS} standard errors (ours and the paper's "
    "combined) and the paper's rounding."
)


def figure(row: Row, name: str = "price", digits: int = 3, scale: float = 1) -> str:
    """A column of a result, with its standard error."""
    if row["status"] != "ok":
        return "refused"
    return f"{scale * row[name]:.{digits}f} ± {scale * stderr_of(row, name):.{digits}f}"


def bare(row: Row, name: str, digits: int = 3, scale: float = 1) -> str:
    """A column that has no standard error."""
    return f"{scale * row[name]:.{digits}f}" if row["status"] == "ok" else ""


def stderr_of(row: Row, name: str) -> float:
    shared = {"price": "stderr", "bias": "stderr", "relative_bias": "relative_stderr"}
    return float(row[shared.get(name, f"{name}_stderr")])


def agrees(row: Row, name: str, printed: float, stderr: float, digits: int = 3) -> str:
    """Apply `VERDICT` to a figure that the paper printed to so many digits."""
    if row["status"] != "ok":
        return ""
    noise, gap = math.hypot(stderr_of(row, name), stderr), row[name] - printed
    within = abs(gap) <= STANDARD_ERRORS * noise + 0.5 * 10**-digits
    return "yes" if within else f"no ({gap / noise:+.1f} s.e.)"


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for cells in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()
