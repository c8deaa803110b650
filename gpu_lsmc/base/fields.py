"""The kinds of value that a field can hold, and the frozen base class of every input.

Any value may arrive as text, so each kind has one parser that takes text and Python values alike.
"""

import difflib
import json
import math
import numbers
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationError

from gpu_lsmc.base.errors import InputError, unusable

_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def quoted(value: object) -> str:
    """A value as an error message shows it: quoted, and short however long the input."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message about a misspelt word, or nothing."""
    close = difflib.get_close_matches(word[:100].lower(), list(known), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def _decimal(value: object) -> Decimal:
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        digits = text.removesuffix("%").rstrip()
        if _DECIMAL.fullmatch(digits):
            return Decimal(digits) / 100 if text.endswith("%") else Decimal(digits)
    elif isinstance(value, Decimal):
        return value
    elif isinstance(value, numbers.Real) and not isinstance(value, bool | np.timedelta64):
        return Decimal(int(value) if isinstance(value, numbers.Integral) else float(value))
    raise ValueError(f"{quoted(value)} is not a number")


def parse_number(value: object) -> float:
    if type(value) is str and _DECIMAL.fullmatch(value):
        value = float(value)
    number = value if type(value) is float else float(_decimal(value))
    if not math.isfinite(number):
        raise ValueError(f"{number} is not a finite number")
    return number


def parse_whole(value: object) -> int:
    number = _decimal(value)
    if not number.is_finite() or number != number.to_integral_value():
        raise ValueError(f"{quoted(value)} is not a whole number")
    return int(number)


def parse_flag(value: object) -> bool:
    if (truth := _TRUTH.get(str(value).strip().lower().removesuffix(".0"))) is None:
        raise ValueError(f"{quoted(value)} is neither true nor false")
    return truth


def listed(array: Any) -> Any:
    """As `tolist`, which would turn nanoseconds into bare numbers."""
    if np.asarray(array).dtype.kind not in "mM":
        return array.tolist()
    return list(array) if np.ndim(array) else array


def as_list(value: object) -> list[object] | None:
    """The items of a list in any of its spellings, or None for a lone value."""
    if hasattr(value, "tolist"):
        value = listed(value)
    if isinstance(value, str) and value.lstrip().startswith("["):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise ValueError(f"{quoted(value)} is not a list such as [1, 2] or 1|2") from None
    elif isinstance(value, str) and "|" in value:
        value = value.split("|")
    if not isinstance(value, list | tuple | range):
        return None
    if not value:
        raise ValueError("the list is empty")
    return list(value)


def parse_numbers(value: object) -> tuple[float, ...]:
    return tuple(parse_number(item) for item in as_list(value) or [value])


def parse_per_asset(value: object) -> float | tuple[float, ...]:
    items = as_list(value)
    return parse_number(value) if items is None else parse_numbers(items)


def as_rows(value: object) -> list[list[object]]:
    rows = [as_list(row) for row in as_list(value) or [None]]
    if None in rows:
        raise ValueError(f"{quoted(value)} is not a list of lists, such as [[1, 0.5], [0.5, 1]]")
    return [row for row in rows if row]


def parse_rows(value: object) -> tuple[tuple[float, ...], ...]:
    return tuple(parse_numbers(row) for row in as_rows(value))


def _parse_matrix(value: object) -> float | tuple[tuple[float, ...], ...]:
    return parse_number(value) if as_list(value) is None else parse_rows(value)


def parse_date(value: object) -> date:
    try:
        return datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise ValueError(f"{quoted(value)} is not a date such as 2027-03-19") from None


def parse_dates(value: object) -> tuple[date, ...]:
    return tuple(parse_date(item) for item in as_list(value) or [value])


def _tidy_word(value: object) -> object:
    return value.strip().lower().replace("-", "_") if isinstance(value, str) else value


Number = Annotated[float, PlainValidator(parse_number)]
Whole = Annotated[int, PlainValidator(parse_whole)]
Flag = Annotated[bool, PlainValidator(parse_flag)]
Numbers = Annotated[tuple[float, ...], PlainValidator(parse_numbers)]
PerAsset = Annotated[float | tuple[float, ...], PlainValidator(parse_per_asset)]
Matrix = Annotated[float | tuple[tuple[float, ...], ...], PlainValidator(_parse_matrix)]
Rows = Annotated[tuple[tuple[float, ...], ...], PlainValidator(parse_rows)]
Date = Annotated[date, PlainValidator(parse_date)]
Dates = Annotated[tuple[date, ...], PlainValidator(parse_dates)]
Word = BeforeValidator(_tidy_word)
"""Marks a `Literal` of words, which then match in any letter case."""


class Value(BaseModel):
    """A frozen, validated, picklable input. Bad arguments raise `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            known = type(self).model_fields
            raise InputError("; ".join(_explain(e, known) for e in error.errors())) from None
        self._check()

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle from an earlier release lacks the fields added since: they take defaults."""
        stored = state["__dict__"]
        values = {n: stored.get(n, info.default) for n, info in type(self).model_fields.items()}
        super().__setstate__(state | {"__dict__": values})

    def _check(self) -> None:
        """Raise `InputError` unless the values are possible, alone and together."""

    def _require(self, field: str, holds: Callable[[float], bool], rule: str) -> None:
        """Check each number in a field, if the field is given."""
        value = getattr(self, field)
        for number in value if isinstance(value, tuple) else (value,):
            if number is not None and not holds(number):
                shown = f"{number:g}" if isinstance(number, float) else quoted(number)
                raise InputError(f"{field}: must be {rule}, not {shown}")

    def _require_one(self, first: str, second: str) -> None:
        """Check that just one of two fields that say the same thing is given."""
        if getattr(self, first) is None and getattr(self, second) is None:
            raise InputError(f"{first}: is required, unless {second} is given")
        if getattr(self, first) is not None and getattr(self, second) is not None:
            raise unusable(first, f"give either {first} or {second}", second)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**(dict(self) | changes))


def _explain(error: Any, known: Iterable[str]) -> str:
    field = str(error["loc"][0])
    match error["type"]:
        case "missing":
            return f"{field}: is required"
        case "extra_forbidden":
            return f"{field}: is not a field here{suggestion(field, known)}"
        case "literal_error":
            return f"{field}: must be {error['ctx']['expected']}, not {quoted(error['input'])}"
        case "value_error":
            return f"{field}: {error['ctx']['error']}"
    return f"{field}: {error['msg']}"
