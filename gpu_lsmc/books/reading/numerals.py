"""Numbers as people write them: decimal commas, thousands separators, currency signs."""

import re
from collections.abc import Sequence
from functools import cache

from gpu_lsmc.base.fields import parse_number

_MARKS = {"point": (".", ","), "comma": (",", ".")}
DECIMAL_MARKS = {name: mark for name, (mark, _) in _MARKS.items()}
_CURRENCY = "[$€£¥]"
_NUMERAL = re.compile(
    rf"(?P<sign>[-+−]?)(?:{_CURRENCY}\s?)?(?P<body>[0-9.,](?:[0-9.,'’\s]*[0-9.,])?)"
    rf"(?P<exponent>[eE][-+]?[0-9]+)?(?:\s?(?P<percent>%)|\s?{_CURRENCY})?"
)


def _digits_pattern(mark: str, separator: str) -> re.Pattern[str]:
    gap = rf"[{separator}'’\s]"
    western = rf"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:{gap}[0-9]{{2}})+{gap}[0-9]{{3}}"
    return re.compile(rf"({western}|{indian}|[0-9]*)(?:[{mark}]([0-9]*))?")


_DIGITS = {name: _digits_pattern(*marks) for name, marks in _MARKS.items()}


@cache
def _unplain_line(mark: str, settled: bool) -> re.Pattern[str]:
    not_thousands = "" if settled else rf"(?![1-9][0-9]{{0,2}}+[{mark}][0-9]{{3}}(?![0-9]))"
    digits = "[0-9]{1,40}+"
    plain = rf"-?{not_thousands}{digits}(?:[{mark}]{digits})?(?:[eE][-+]?[0-9]{{1,3}})?"
    return re.compile(rf"\n(?!{plain}\n)([^\n]*+)(?=\n)")


def unplain(texts: Sequence[str], mark: str, *, settled: bool) -> Sequence[str]:
    """The texts that need `number_readings`, found in one pass.

    A plain one is digits, with perhaps a minus, an exponent and this decimal mark. 1.036 is plain
    only if the mark is `settled`, since there it could part the thousands.
    """
    lines = "\n".join(("", *texts, ""))
    if lines.count("\n") != len(texts) + 1:
        return texts
    return _unplain_line(mark, settled).findall(lines)


def number_readings(text: str) -> dict[str, str]:
    """For each decimal mark under which `text` is a number, that number as a field takes it."""
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus sign.
        text = "-" + text[1:-1]
    if len(text) > 100 or not (numeral := _NUMERAL.fullmatch(text)):
        return {}
    tail = (numeral["exponent"] or "") + (numeral["percent"] or "")
    readings = {}
    for name, pattern in _DIGITS.items():
        if (digits := pattern.fullmatch(numeral["body"])) and (digits[1] or digits[2]):
            whole = re.sub("[^0-9]", "", digits[1])
            fraction = f".{digits[2]}" if digits[2] else ""
            readings[name] = f"{numeral['sign']}{whole}{fraction}{tail}"
    return readings


def rough_number(cell: object, decimal: str = "point") -> float | None:
    """A cell's number, by this decimal mark where it has two readings. For telling its size."""
    if isinstance(cell, str) and (readings := number_readings(cell.strip())):
        cell = readings.get(decimal) or readings.popitem()[1]
    try:
        return parse_number(cell)
    except (ValueError, ArithmeticError):
        return None
