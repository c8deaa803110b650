"""A flag for each field of a record."""

import argparse
from collections.abc import Collection
from typing import Any

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.fallback import check_fallback
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.engines.records import field_specs, parse_record, scripted_fields
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.model import Model

_TITLES = {"type": "payoff", "exercise": "exercise", "model": "model", "engine": "method"}
_SCRIPTED = "barriers, lookbacks, notes, convertibles and scripts"
_METAVARS = {"number": "X", "whole": "N", "list": "X|X", "date": "DATE", "dates": "DATE|DATE"}
_METAVARS |= {"years": "YEARS", "times": "YEARS|YEARS", "schedule": "ROWS", "clock": "HH:MM"}
_METAVARS |= {"calendar": "N|LIST", "when": "YEARS|DATE"}
_OWN_METAVARS = {"parameters": "'NAME=X; ...'", "knock": "out|in", "lookback": "floating|fixed"}
_OWN_METAVARS |= {"redemption": "auto|issuer|none"}
_PREFIX = "field:"


def add_record_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add the flags, less those of the fields in `without`."""
    groups: dict[str, Any] = {}
    for spec in field_specs().values():
        if spec.name in without:
            continue
        title = _SCRIPTED if spec.name in scripted_fields() else _TITLES[spec.group]
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        add, flag = groups[title].add_argument, spec.name.replace("_", "-")
        shared = {"dest": _PREFIX + spec.name, "default": None}
        text = spec.description.replace("%", "%%")
        if spec.kind == "flag":
            add(f"--{flag}", nargs="?", const=True, metavar="true|false", help=text, **shared)
            add(
                f"--no-{flag}",
                action="store_const",
                const="false",
                help=argparse.SUPPRESS,
                **shared,
            )
        else:
            metavar = _OWN_METAVARS.get(spec.name) or _METAVARS.get(spec.kind, "TEXT")
            add(f"--{flag}", metavar=metavar, help=text, **shared)


def record_from(args: argparse.Namespace) -> dict[str, Any]:
    """The fields that were given as flags, as `parse_record` takes them."""
    record = {
        name.removeprefix(_PREFIX): value
        for name, value in vars(args).items()
        if name.startswith(_PREFIX) and value is not None
    }
    check_fallback(record)
    return record


def simulated_request(record: dict[str, Any]) -> tuple[Option, Model, LSMC]:
    """One contract, for a command that has a meaning under simulation only."""
    request = parse_record(record)
    if not isinstance(request.method, LSMC):
        raise InputError("engine: this command needs lsmc")
    return request.option, request.model, request.method
