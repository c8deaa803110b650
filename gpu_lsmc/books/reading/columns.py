"""Which field a column's title names, or nearly names."""

import difflib
import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

from gpu_lsmc.books.reading.names import QUOTES, ROLES, VALUES, words_of
from gpu_lsmc.books.reading.raw import Titled
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.engines.records import can_hold, field_specs, is_empty, scripted_fields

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
_RESULTS = ("regressors", "look_ahead_bias_stderr")
"""The results' own columns, which only look like misspelt fields."""
_TERM_SYNONYMS = {
    "face_value": "face",
    "par_value": "face",
    "memory": "coupon_memory",
    "observation_dates": "observations",
    "autocall_barrier": "autocall_levels",
    "recovery_rate": "recovery",
    "params": "parameters",
}
_WATCHING = re.compile(
    r"barr?ier|knock|look ?back|\b(ko|ki|barr)\b|\b(up|down) ?(and ?)?(in|out)\b"
)


@cache
def term_fields() -> tuple[str, ...]:
    """The later fields that are read or carried row by row, by `terms.Terms`."""
    return (*scripted_fields(), "cash_flows")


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
    later = (*_LATER_FIELDS, *term_fields())
    return _nearest(title, [name for name in field_specs() if name not in later], _SYNONYMS)


@lru_cache(maxsize=4096)
def term_resembled(title: str) -> str | None:
    """As `field_resembled`, among the fields that only some contracts have."""
    return _nearest(title, scripted_fields(), _TERM_SYNONYMS)


@lru_cache(maxsize=4096)
def suggests_watching(title: str) -> bool:
    """Whether a title speaks of a barrier or a lookback."""
    words = words_of(title)
    return bool(
        _WATCHING.search(" ".join(words))
        or term_resembled(title) in ("lower_barrier", "upper_barrier", "lookback", "knock_in")
        or difflib.get_close_matches("barrier", [w for w in words if w[0] == "b"], cutoff=0.85)
    )


def _nearest(title: str, names: Sequence[str], synonyms: Mapping[str, str]) -> str | None:
    words = _words(re.sub(r"[(\[].*|[%.*:]", "", title[:200]))
    spelt = "_".join(words)
    if spelt in synonyms:
        return synonyms[spelt]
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

    def observe_together(self, columns: Titled) -> None:
        """In a file of results, `control` may name the variate that `auto` chose."""
        found = dict(columns)
        if "format_version" in found:
            chosen = {cell for cell in found.get("control", ()) if isinstance(cell, str) and cell}
            if not all(can_hold("control", cell) for cell in chosen):
                self.release("control")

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
        """The field that it is in every row."""
        return None if (name := self._meant(title)) in term_fields() else name

    def term(self, title: str) -> str | None:
        """The field that it is in the rows whose contracts take it."""
        return name if (name := self._meant(title)) in term_fields() else None

    def _meant(self, title: str) -> str | None:
        if role := self.named_role(title):
            return role if role not in ROLES else None
        name = field_named(title)
        other = self.is_kept(title) or title in self._released or name in self.named
        return None if other or name in self._unclaimed else name

    def resembled(self, title: str) -> str | None:
        if self.is_kept(title) or self.named_role(title) or field_named(title) or title in _RESULTS:
            return None
        if suggests_watching(title):  # A knock-out is no slip for a lockout.
            return None
        return None if (name := field_resembled(title)) in self.named else name
