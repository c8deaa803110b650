"""The market and the dates that a file gives above its header."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.numerals import number_readings

_GAP = r"\s*[:=\t]?\s*"
_NUMBER = r"(?P<value>[$€£¥]?[0-9][0-9.,']*[0-9]|[0-9])(?![0-9/:-]|\s?%)"
_SHARE = r"(?P<value>-?[0-9]+([.,][0-9]+)? ?%|-?0[.,][01][0-9]*)(?![0-9])"
_SPOT = r"spot( price)?|(underlying|stock|last)( last)?( price| value|(?=\s*[:=\t]))"
_NUMBERS = (
    ("spot", re.compile(rf"(?i)\b({_SPOT}){_GAP}{_NUMBER}")),
    ("spot", re.compile(rf"(?i)\bunderlying( index| stock)?{_GAP}[a-z&^]+ {_NUMBER}")),
    ("spot", re.compile(rf"^[A-Z.^]+ \([^\t]*\)\t{_NUMBER}")),
    ("rate", re.compile(rf"(?i)(^|\t|\b(free|interest) )rate{_GAP}{_SHARE}")),
    ("dividend_yield", re.compile(rf"(?i)\bdiv(idend|\.)? yield{_GAP}{_SHARE}")),
)
_PARTED = re.compile(r"(?<![0-9.])([0-9]{1,3})\t([0-9]{3}\.[0-9])")
"""A thousands separator that was taken for the delimiter."""
_DATES = {
    "expiry": re.compile(rf"(?i)\b(expiry|expiration|expires|expiring)( date)?{_GAP}"),
    "valuation_date": re.compile(
        rf"(?i)(\bas (of|on|at)( date)?|\b(valuation|quote|pricing) date|(^|\t)date){_GAP}"
        r"([0-9:]+ [ap]m \w+,\s)?|\bquotes? for \S+ on |^(?=[^\t]* @ )"
    ),
}


def read_title(lines: Sequence[Sequence[Any]]) -> dict[str, str]:
    """Each field's text, where the lines agree on one. They are given as cells."""
    found: dict[str, set[str]] = {}
    for cells, below in zip_longest(lines, lines[1:], fillvalue=()):
        line = "\t".join(str(cell).strip() for cell in cells if cell is not None)[:1000]
        if len(cells) > 2 and not re.search("[0-9]", line):  # A small table of the underlying.
            line = "\t".join(f"{label}\t{cell}" for label, cell in zip(cells, below, strict=False))
        for name, pattern in _NUMBERS:
            for number in pattern.finditer(_PARTED.sub(r"\1,\2", line)):
                if number_readings(number["value"]):
                    found.setdefault(name, set()).add(number["value"])
        for name, label in _DATES.items():
            for start in label.finditer(line):
                if text := _leading_date(line[start.end() :]):
                    found.setdefault(name, set()).add(text)
    return {name: texts.pop() for name, texts in found.items() if len(texts) == 1}


def _leading_date(text: str) -> str | None:
    """The longest. An unquoted comma may have split it over two cells."""
    words = text.split()[:8]
    starts = (" ".join(words[:count]).rstrip(",;.)") for count in range(len(words), 0, -1))
    return next((start for start in starts if date_readings(start)), None)
