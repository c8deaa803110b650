"""Which field a column's title names, or nearly names."""

import difflib
import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.engines.records import field_specs, is_empty
from gpu_lsmc.lsmc.method import LSMC

# Other words for fields. Carried along in silence, these would leave a default in force.
_SYNONYMS = {
    "volatility": "vol",
    "sigma": "vol",
    "style": "exercise",
    "exercise_style": "exercise",
    "exercise_type": "exercise",
    "option_style": "exercise",
    "yield": "dividend_yield",
    "dividend": "dividend_yield",
}

# Fields that came after release 0.1.0. A book from before may have a column of its own with such a
# title, or a like one, and must go on carrying it.
_LATER_FIELDS = ("solver", "american_dates", "side_runs", "sensitivities")


def _words(title: str) -> list[str]:
    return [word for word in re.split(r"[\s_\-\ufeff\u200b]+", title[:200].lower()) if word]


@lru_cache(maxsize=4096)
def field_named(title: str) -> str | None:
    """The field, or `id`, that `title` spells in any letter case and with any spacing."""
    letters = "".join(_words(title))
    return next((n for n in ("id", *field_specs()) if n.replace("_", "") == letters), None)


@lru_cache(maxsize=4096)
def field_resembled(title: str) -> str | None:
    """The field that a title which names none was probably meant to name."""
    names = [name for name in field_specs() if name not in _LATER_FIELDS]
    words = _words(re.sub(r"[(\[].*|[%.*:]", "", title[:200]))
    spelt = "_".join(words)
    if spelt in _SYNONYMS:
        return _SYNONYMS[spelt]
    if close := difflib.get_close_matches(spelt, names, n=1, cutoff=0.8):
        return close[0]
    for name in names:
        parts = name.split("_")
        shortened = len(parts) == len(words) and all(
            len(word) >= 3 and part.startswith(word)
            for word, part in zip(words, parts, strict=True)
        )
        if shortened or sorted(spelt) == sorted(name):
            return name
    return None


def _can_take(name: str, cell: Any) -> bool:
    try:
        LSMC(**{name: cell})
    except InputError:
        return False
    return not is_empty(cell)


class Titles:
    """What one book's titles mean. Those that it is told to `keep` mean no field."""

    def __init__(self, keep: Collection[str]) -> None:
        self._keep = {
            title.strip().lower() for title in ([keep] if isinstance(keep, str) else keep)
        }
        self._unclaimed = set(_LATER_FIELDS)

    def observe(self, title: str, cells: Sequence[Any]) -> None:
        """A column means a later field only if some cell holds a value that the field can take."""
        name = field_named(title)
        if name and name in self._unclaimed:
            distinct = {repr(cell): cell for cell in cells}.values()
            if any(_can_take(name, cell) for cell in distinct):
                self._unclaimed.remove(name)

    def field(self, title: str) -> str | None:
        name = None if title.strip().lower() in self._keep else field_named(title)
        return None if name in self._unclaimed else name

    def resembled(self, title: str) -> str | None:
        return None if title.strip().lower() in self._keep else field_resembled(title)
