"""The flat record: one definition behind a book's columns, JSON keys and command-line flags.

A record's fields are the fields of the payoff, exercise, model and engine classes that its four
selector fields choose, so a class that gains a field gains a column and a flag.
"""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, get_args

from pydantic import PlainValidator, TypeAdapter

from gpu_lsmc import analytic
from gpu_lsmc.base import fields, times
from gpu_lsmc.base.errors import InputError, UnusableFieldError, unusable
from gpu_lsmc.base.fields import Value, quoted, suggestion
from gpu_lsmc.contracts import EXERCISES, PAYOFFS, VARIANTS
from gpu_lsmc.contracts.bonds import Bond
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models import MODELS
from gpu_lsmc.models.model import Model

Record = Mapping[str, Any]
Kind = Literal[
    "number",
    "whole",
    "flag",
    "list",
    "years",
    "times",
    "schedule",
    "calendar",
    "when",
    "date",
    "dates",
    "clock",
    "text",
]
PARSERS: dict[Kind, Callable[[object], object]] = {
    "number": fields.parse_number,
    "whole": fields.parse_whole,
    "flag": fields.parse_flag,
    "years": times.parse_years,
    "times": times.parse_times,
    "schedule": times.parse_schedule,
    "calendar": times.parse_calendar,
    "when": times.parse_when,
    "date": times.parse_moment,
    "dates": fields.parse_dates,
    "clock": times.parse_time_of_day,
}


@dataclass(frozen=True)
class _Selector:
    description: str
    classes: Mapping[str, type[Value]]
    default: str | None
    variants: tuple[type[Value], ...] = ()

    @property
    def owners(self) -> tuple[type[Value], ...]:
        return (*self.classes.values(), *self.variants)


_SELECTORS = {
    "type": _Selector("The kind of payoff", PAYOFFS, None, tuple(VARIANTS)),
    "exercise": _Selector("When the holder may exercise", EXERCISES, "american"),
    "model": _Selector("How the market moves", MODELS, "gbm"),
    "engine": _Selector("The pricing method", {"lsmc": LSMC, **analytic.ENGINES}, "lsmc"),
}
_OWN_TEXT = {"payoff": "formula", "script": "script"}
"""The fields that stand in for a type."""
SCRIPTED_TYPES = tuple(word for word, payoff in PAYOFFS.items() if issubclass(payoff, Scripted))


@dataclass(frozen=True)
class FieldSpec:
    """What a reader of books or flags needs to know about a field."""

    name: str
    group: str
    """The selector field that the field depends on: type, exercise, model or engine."""
    kind: Kind
    """A `list` holds numbers or rows of numbers, and may be one number."""
    description: str


@cache
def field_specs() -> Mapping[str, FieldSpec]:
    """Every field of a record but `id`, in the order that help shows them."""
    specs = {}
    for group, selector in _SELECTORS.items():
        choices = f"{selector.description}: {', '.join(filter(None, selector.classes))}."
        specs[group] = FieldSpec(group, group, "text", choices)
        for owner in selector.owners:
            for name, info in owner.model_fields.items():
                if name not in specs or not specs[name].description:
                    kind = _kind([info.annotation, *info.metadata])
                    specs[name] = FieldSpec(name, group, kind, info.description or "")
    return specs


@cache
def scripted_fields() -> tuple[str, ...]:
    """Those that only barriers, lookbacks, notes, convertibles and scripts have."""
    plain = [payoff for payoff in PAYOFFS.values() if not issubclass(payoff, Scripted)]
    shared = {"type", *(name for payoff in plain for name in payoff.model_fields)}
    return tuple(n for n, spec in field_specs().items() if spec.group == "type" and n not in shared)


def _kind(annotations: list[Any]) -> Kind:
    for annotation in annotations:
        if isinstance(annotation, PlainValidator):
            return next((k for k, parse in PARSERS.items() if parse is annotation.func), "list")
        annotations.extend(get_args(annotation))
    return "text"


def is_empty(value: object) -> bool:
    """Whether a cell asks for the default."""
    return value is None or (isinstance(value, str) and not value.strip())


class Fallback(dict[str, Any]):
    """The fields that are given once for a whole book. It remembers which some row has used."""

    def __init__(self, given: Record) -> None:
        super().__init__({name: value for name, value in given.items() if not is_empty(value)})
        self.used: set[str] = set()
        self.is_tried = False
        """Whether any row has been parsed with it."""

    def note(self, used: Iterable[str]) -> None:
        self.used.update(used)
        self.is_tried = True


def takes(name: str, record: Record) -> bool:
    """False if the record chooses a payoff or a model that has no such field."""
    group = field_specs()[name].group
    given = {n: value for n, value in record.items() if not is_empty(value)}
    try:
        owner = _owner(group, _choose(group, given), {*given, name})
    except InputError:
        return True
    return name == group or name in owner.model_fields


def can_hold(name: str, value: object) -> bool:
    """Whether a value is one that some class takes for the field."""
    for owner in _SELECTORS[field_specs()[name].group].owners:
        if name in owner.model_fields:
            try:
                owner(**{name: value})
            except InputError as error:
                return f"{name}: " not in str(error) or isinstance(error, UnusableFieldError)
            return True
    return False


def parse_record(record: Record, fallback: Record | None = None) -> Request:
    """Validate a record, less its `id`. `fallback` fills empty fields that it can use."""
    own = {name: value for name, value in record.items() if not is_empty(value)}
    spare = {n: v for n, v in (fallback or {}).items() if n not in own and not is_empty(v)}
    try:
        while True:
            try:
                return _build(spare | own)
            except UnusableFieldError as error:
                if (name := next((n for n in error.fields if n in spare), None)) is None:
                    raise
                del spare[name]
    finally:
        if isinstance(fallback, Fallback):
            fallback.note(spare)


def _build(record: dict[str, Any]) -> Request:
    specs = field_specs()
    for name in record:
        if name not in specs:
            raise InputError(f"{name}: is not a field{suggestion(str(name), specs)}")
    words = {group: _choose(group, record) for group in _SELECTORS}
    owners = {group: _owner(group, word, record) for group, word in words.items()}
    for name, value in record.items():
        used = name in _SELECTORS or any(name in owner.model_fields for owner in owners.values())
        if not used and not _holds_default(name, value):
            group = specs[name].group
            reason = f"has no meaning with {group}={words[group]}{_users(name, group)}"
            rivals = ["type", *_OWN_TEXT] if name in _OWN_TEXT else []
            marks = [m for own, ms in VARIANTS.values() if words["type"] in own for m in ms]
            if name in marks:
                rivals = [mark for mark in marks if mark in record and mark != name]
                reason = f"cannot go with {rivals[0]}; a script can do both"
            raise unusable(name, reason, *rivals)
    parts: dict[str, Any] = {}
    for group, owner in owners.items():
        # A class that serves several words, such as the analytic engines', takes its selector.
        given = record | {group: words[group]}
        parts[group] = owner(**{n: given[n] for n in owner.model_fields if n in given})
    return Request(Option(parts["type"], parts["exercise"]), parts["model"], parts["engine"])


def as_record(option: Option, model: Model) -> dict[str, Any]:
    """The record that `parse_record` turns back into this contract."""
    record: dict[str, Any] = {}
    for group, part in (("type", option.payoff), ("exercise", option.exercise), ("model", model)):
        words = {owner: word for word, owner in _SELECTORS[group].classes.items()}
        words |= {variant: dict(part).get(group, "") for variant in _SELECTORS[group].variants}
        if type(part) not in words:
            raise InputError(f"{group}: {type(part).__name__} has no name in a record")
        record |= {group: words[type(part)]} | {n: v for n, v in part if v is not None}
    return record


def _choose(group: str, record: Record) -> str:
    selector = _SELECTORS[group]
    default = selector.default
    if group == "type":
        default = next((word for name, word in _OWN_TEXT.items() if name in record), None)
    elif group == "exercise" and issubclass(PAYOFFS[_choose("type", record)], Bond):
        default = "european"
    if (given := record.get(group, default)) is None:
        raise InputError(f"{group}: is required, one of {', '.join(selector.classes)}")
    word = str(given).strip().lower().replace("-", "_")
    if word not in selector.classes:
        raise InputError(
            f"{group}: must be one of {', '.join(selector.classes)}, "
            f"not {quoted(given)}{suggestion(word, selector.classes)}"
        )
    return word


def _owner(group: str, word: str, names: Container[str]) -> type[Value]:
    """The class for a record that has these fields."""
    for variant, (words, marks) in VARIANTS.items():
        if group == "type" and word in words and any(mark in names for mark in marks):
            return variant
    return _SELECTORS[group].classes[word]


def _users(name: str, group: str) -> str:
    words = [w for w, owner in _SELECTORS[group].classes.items() if name in owner.model_fields]
    users = [f"{group}={' or '.join(words)}"] * bool(words)
    for variant, (_, marks) in VARIANTS.items():
        if name in variant.model_fields and name not in PAYOFFS["put"].model_fields:
            users.append(f"a put or call with {' or '.join(marks)}")
    return f"; it belongs to {', or '.join(users[:1] if name == 'payoff' else users)}"


@cache
def _default(name: str) -> tuple[TypeAdapter[Any], Any] | None:
    for owner in _SELECTORS[field_specs()[name].group].owners:
        if (info := owner.model_fields.get(name)) and not info.is_required():
            return TypeAdapter(info.rebuild_annotation()), info.default
    return None


def _holds_default(name: str, value: object) -> bool:
    if (found := _default(name)) is None:
        return False
    adapter, default = found
    try:
        return bool(adapter.validate_python(value) == default)
    except ValueError:
        return False
