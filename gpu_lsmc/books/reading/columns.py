"""Which field a column's title names, or nearly names."""

import difflib
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from gpu_lsmc.books.reading.names import QUOTES, ROLES, VALUES
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.engines.records import can_hold, field_specs, is_empty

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
_LATER_FIELDS = (
    "solver",
    "american_dates",
    "side_runs",
    "sensitivities",
    "dividend_model",
    "expiry_time",
)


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


class Titles:
    """Which of one book's titles are fields. Those that it is told to `keep` are none."""

    def __init__(self, options: ReadOptions) -> None:
        keep = [options.keep] if isinstance(options.keep, str) else options.keep
        self._keep = {title.strip().lower() for title in keep}
        self.named = options.columns
        """The title that the user gives for each field, or other role."""
        self._roles = {title.lower(): role for role, title in self.named.items()}
        self._unclaimed = set(_LATER_FIELDS)
        self._released: set[str] = set()

    def observe(self, title: str, cells: Sequence[Any]) -> None:
        """A column means a later field only if some cell holds a value that the field can take.
        One that is also a role is read as that, and so is carried too."""
        name = field_named(title)
        if name and name in self._unclaimed and name not in ROLES:
            distinct = {repr(cell): cell for cell in cells}.values()
            if any(not is_empty(cell) and can_hold(name, cell) for cell in distinct):
                self._unclaimed.remove(name)

    def release(self, title: str) -> None:
        """It has a field's name, and holds something else."""
        self._released.add(title)

    def named_role(self, title: str) -> str | None:
        return self._roles.get(title.strip().lower())

    def is_kept(self, title: str) -> bool:
        return title.strip().lower() in self._keep and title.strip().lower() not in (
            *QUOTES,
            *VALUES,
        )

    def field(self, title: str) -> str | None:
        if role := self.named_role(title):
            return role if role not in ROLES else None
        name = field_named(title)
        other = self.is_kept(title) or title in self._released or name in self.named
        return None if other or name in self._unclaimed else name

    def resembled(self, title: str) -> str | None:
        if self.is_kept(title) or self.named_role(title) or field_named(title):
            return None
        return None if (name := field_resembled(title)) in self.named else name
