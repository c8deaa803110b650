"""Values reduced to what strict JSON can hold, and text made safe to show."""

import math
import re
from collections.abc import Mapping
from datetime import date, time
from typing import Any

from gpu_lsmc.base.fields import listed

MAX_NESTING = 16

# Control characters, the marks that reorder text, and halves of surrogate pairs.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(value: Any, depth: int = 0) -> Any:
    """`value` as text, numbers, lists and dicts. A number that is not finite becomes None."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if depth >= MAX_NESTING:
        raise ValueError(f"is nested more than {MAX_NESTING} deep")
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if hasattr(value, "tolist") and type(items := listed(value)) is not type(value):
        return plain(items, depth)
    return str(value)


def escape(match: re.Match[str]) -> str:
    """The matched characters as Python would spell them in a string."""
    return match[0].encode("unicode_escape").decode()


def printable(text: str) -> str:
    """`text` on one line, with everything that a terminal would act on spelt out."""
    return _UNPRINTABLE.sub(escape, text)
