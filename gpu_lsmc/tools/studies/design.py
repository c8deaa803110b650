"""Which methods a study compares, and the request for each of them on a contract."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from gpu_lsmc.analytic import ENGINES
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import as_list, parse_whole, quoted, suggestion
from gpu_lsmc.books.fallback import check_fallback
from gpu_lsmc.books.reading.block import Row
from gpu_lsmc.contracts.request import Engine, Request
from gpu_lsmc.engines.records import Fallback, Record, field_specs, is_empty, parse_record
from gpu_lsmc.lsmc.method import LSMC

DEFAULTS = {"paths": 10_000, "replications": 100}
LEAST_REPLICATIONS = 10
"""With fewer, a result's standard error is not the replications' spread, which the RMSE needs."""


@dataclass(frozen=True)
class Design:
    methods: tuple[Record, ...]
    """The varied fields of each method, which override a row's own."""
    fallback: Fallback
    """Fills the fields that a row leaves empty and can use."""

    @classmethod
    def parse(cls, vary: object, fields: Record) -> Self:
        """Raise `InputError` for whatever is wrong regardless of the contracts."""
        check_fallback(fields)
        fields = {name: value for name, value in fields.items() if not is_empty(value)}
        grids = vary if isinstance(vary, list | tuple) and vary else [vary]
        methods: list[Record] = []
        for grid in grids:
            if not isinstance(grid, Mapping):
                raise InputError(
                    "vary: must map fields to their values, such as {'degree': [2, 3]}, "
                    f"not {quoted(grid)}"
                )
            axes = {name: _axis(name, values) for name, values in grid.items()}
            if twice := next((name for name in axes if name in fields), None):
                raise InputError(f"{twice}: is both varied and fixed; give it once")
            for values in product(*axes.values()):
                if (method := dict(zip(axes, values, strict=True))) not in methods:
                    methods.append(method)
        for name in fields.keys() & _method_fields():
            _value(name, fields[name])
        return cls(tuple(methods), Fallback(DEFAULTS | fields))

    def contract(self, row: Row) -> Request:
        """The row's option and model, whatever method it asks for."""
        return parse_record(less_method(row.record), less_method(self.fallback))

    def request(self, row: Row, method: Record) -> Request:
        settings = parse_record({**row.record, **method}, self.fallback).method
        # From the contract that the reference priced, in case a method displaced a fallback field.
        request = replace(self.contract(row), method=settings)
        if not isinstance(settings, LSMC):
            return request
        _check_replications(settings.replications or 1)
        if dict(settings).get("tolerance") is not None:
            raise InputError("tolerance: a study compares methods on set sizes; vary paths instead")
        if "side_runs" not in method:  # The reference measures the bias, and they would be timed.
            request = replace(request, method=(settings := settings.replace(side_runs=False)))
        if "seed" in row.record and "seed" not in method:
            return request
        # Contracts on different paths have independent errors, which the overall figures average.
        seed = (settings.seed + row.position) % 2**64
        return replace(request, method=settings.replace(seed=seed))


def label(method: Record) -> str:
    """A method's varied fields, as they would be typed."""
    return " ".join(f"{name}={str(value).lower()}" for name, value in method.items())


def less_method(record: Record) -> Record:
    """The fields that describe the contract and its market."""
    return {name: value for name, value in record.items() if field_specs()[name].group != "engine"}


def _method_fields() -> list[str]:
    return [name for name, spec in field_specs().items() if spec.group == "engine"]


def _axis(name: str, values: object) -> Iterable[Any]:
    if name not in (known := _method_fields()):
        if name in field_specs():
            raise InputError(f"{name}: is part of the contract; to vary it, add rows to the book")
        raise InputError(f"{name}: is not a method field{suggestion(str(name), known)}")
    try:
        listed = as_list(values) or [values]
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if any(map(is_empty, listed)):
        raise InputError(f"{name}: one of the values to try is empty")
    return [_value(name, value) for value in listed]


def _value(name: str, value: object) -> Any:
    """A method field's value in its own type. Whether it fits the others is for each cell."""
    engines: dict[str, type[Engine]] = {"lsmc": LSMC, **ENGINES}
    if name == "engine":
        if (word := str(value).strip().lower().replace("-", "_")) not in engines:
            raise InputError(f"engine: must be one of {', '.join(engines)}, not {quoted(value)}")
        return word
    info = next(e.model_fields[name] for e in engines.values() if name in e.model_fields)
    try:
        typed = TypeAdapter(info.rebuild_annotation()).validate_python(value)
    except ValidationError as error:
        fault = error.errors()[0]
        context = fault.get("ctx", {})
        if "expected" in context:
            raise InputError(
                f"{name}: must be {context['expected']}, not {quoted(value)}"
            ) from None
        raise InputError(f"{name}: {context.get('error', fault['msg'])}") from None
    if name == "replications":
        _check_replications(parse_whole(value))
    return typed


def _check_replications(count: int) -> None:
    if count < LEAST_REPLICATIONS:
        raise InputError(
            f"replications: a study needs {LEAST_REPLICATIONS} or more to measure their spread, "
            f"not {count}"
        )
