"""The fields that are given once for a whole book."""

from collections.abc import Callable

from gpu_lsmc.base import fields
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.engines.records import PARSERS, Kind, Record, field_specs, is_empty

_PARSERS: dict[Kind, Callable[[object], object]] = {
    **PARSERS,
    "list": lambda value: [fields.parse_numbers(x) for x in fields.as_list(value) or [value]],
}


def check_fallback(fallback: Record) -> None:
    """Refuse at once a value that no row could use, rather than fail every row with it."""
    specs = field_specs()
    for name, value in fallback.items():
        if name not in specs:
            raise InputError(f"{name}: is not a field{fields.suggestion(name, specs)}")
        if (parse := _PARSERS.get(specs[name].kind)) and not is_empty(value):
            try:
                parse(value)
            except ValueError as error:
                raise InputError(f"{name}: {error}") from None
