"""Results in aligned columns, for people. Rich's table would hold every row in memory."""

from collections.abc import Iterator
from typing import Any

from rich.cells import cell_len

from gpu_lsmc.books.plain import printable
from gpu_lsmc.books.spool import Spool

_METHOD_SHOWN = ("engine", "backend", "paths", "seconds")
_WIDEST = 40


def table_lines(rows: Spool) -> Iterator[str]:
    """The values and the gist of the method. Warnings are left to standard error."""
    own, carried = rows.layout()
    if "error" in own:
        values = [name for name in own[: own.index("error")] if not _hidden(name)]
        own = [*values, *(name for name in _METHOD_SHOWN if name in own and name not in values)]
    names = [*own, *carried.values(), *(["error"] if rows.failed else [])]
    widths = {name: cell_len(printable(name)) for name in names}
    numeric = set()
    for row in rows:
        for name in names:
            widths[name] = max(widths[name], min(cell_len(_show(name, row[name])), _WIDEST))
            if type(row[name]) in (int, float):
                numeric.add(name)

    def line(cells: dict[str, str]) -> str:
        gaps = {name: " " * (widths[name] - cell_len(text)) for name, text in cells.items()}
        padded = (gaps[n] + cells[n] if n in numeric else cells[n] + gaps[n] for n in names)
        return "  ".join(padded).rstrip()

    yield line({name: printable(name) for name in names})
    for row in rows:
        yield line({name: _show(name, row[name]) for name in names})


def _hidden(name: str) -> bool:
    return name == "status" or name.startswith("uncertainty_")


def _show(name: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, dict) or (isinstance(value, list) and dict in map(type, value)):
        return "(see --format json)"
    if isinstance(value, list):
        return "|".join(_show(name, item) for item in value)
    if not isinstance(value, float):
        return printable(str(value))
    if name == "seconds":
        return f"{value:.2f}"
    return f"{value:.6f}" if value == 0 or 1e-4 <= abs(value) < 1e12 else f"{value:.3e}"
