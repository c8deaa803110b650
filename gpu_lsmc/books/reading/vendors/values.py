"""What a recognised column's cells say, once their decimal mark and date order are settled."""

import math
import re
from collections.abc import Callable
from datetime import date
from typing import Any

from gpu_lsmc.base.fields import parse_flag, parse_number
from gpu_lsmc.base.times import day_of, parse_moment, parse_time_of_day, period_in_years
from gpu_lsmc.books.reading.names import QUOTES, UNITS
from gpu_lsmc.books.reading.vendors.symbols import parse_symbol
from gpu_lsmc.engines.records import Kind

SHARE, OPTION = "share", "option"

_BLANKS = {"-", "--", "—", "n/a", "na", "#n/a", "nan", "nat", "null", "none"}
_TYPES = dict.fromkeys(("call", "calls", "c", "ce", "ca"), "call")
_TYPES |= dict.fromkeys(("put", "puts", "p", "pe", "pa"), "put")
_STYLES = dict.fromkeys(("american", "a", "am", "amer"), "american")
_STYLES |= dict.fromkeys(("european", "e", "eu", "euro"), "european") | {"bermudan": "bermudan"}
_EVENT = re.compile(r"\b(pay|end)\b")
_SHARES = re.compile(r"(common )?(equity|equities|stocks?|stk|shares?|etfs?|cs|eq)\b")


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in {"", *_BLANKS})


def is_script(cell: Any) -> bool:
    """And not a ticker or a program's name, which a column of that title often holds."""
    return isinstance(cell, str) and bool(_EVENT.search(cell)) and "{" in cell


def _word(cell: Any) -> str:
    return str(cell).strip().lower()


def side_of(cell: Any) -> str | None:
    word = _word(cell).removesuffix(" option")
    return _TYPES.get(word) or _TYPES.get(word.partition(" ")[2])  # As in "American put".


def style_of(cell: Any) -> str | None:
    return _STYLES.get(_word(cell))


def style_in_type(cell: Any) -> str | None:
    """CE is a European call, and PA an American put."""
    if (word := _word(cell)) in _TYPES:
        return _STYLES.get(word[1:])
    return style_of(word.partition(" ")[0]) if side_of(word) else None


def kind_of(cell: Any) -> Any:
    """`OPTION`, `SHARE`, or else the cell."""
    if re.search("opt|^fop$", _word(cell)) or side_of(cell):
        return OPTION
    return SHARE if _SHARES.match(_word(cell)) else cell


def kind_of_cell(role: str) -> Kind:
    """Which of a book's conventions its cells follow."""
    if role in ("expiry", "valuation_date", "last_trade"):
        return "date"
    return "text" if role in _TEXTS else "number"


def _type(cell: Any) -> Any:
    signed = {"1": "call", "-1": "put"}.get(_word(cell).removesuffix(".0").lstrip("+"))
    return side_of(cell) or signed or (SHARE if kind_of(cell) == SHARE else cell)


_TEXTS: dict[str, Callable[[Any], Any]] = {
    "type": _type,
    "kind": kind_of,
    "exercise": lambda cell: style_of(cell) or cell,
    "symbol": parse_symbol,
    "ticker": str,
    "expiry_time": parse_time_of_day,
}


def value_of(role: str, unit: str | None, cell: Any) -> Any:
    """Raises `ValueError` for a cell that is no such thing."""
    if unit == "is_call":
        return "call" if parse_flag(cell) else "put"
    if role in _TEXTS:
        return _TEXTS[role](cell)
    if kind_of_cell(role) == "date":
        return parse_moment(cell)
    if role == "maturity" and (years := period_in_years(cell)) is not None:
        return years
    number = parse_number(cell)
    if unit is None or role in QUOTES or str(cell).endswith("%"):
        return number
    return number / (1 / UNITS[role][unit])  # Which keeps 30 percent at exactly 0.3.


def differ(ours: Any, theirs: Any) -> bool:
    """Whether a file's value is not a flag's. A time of day or a rounding is no difference."""
    if isinstance(ours, date) and isinstance(theirs, date):
        return day_of(ours) != day_of(theirs)
    if isinstance(ours, float) and isinstance(theirs, float):
        return not math.isclose(ours, theirs, rel_tol=1e-8, abs_tol=1e-8)
    return bool(ours != theirs)
