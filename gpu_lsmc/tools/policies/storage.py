"""A policy's file: strict JSON, which docs/risk.md describes. Nothing in it is ever run."""

import json
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError

from gpu_lsmc.backends.reference.paths import Paths
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.files import replacing
from gpu_lsmc.base.limits import MAX_DEGREE, MAX_REGRESSORS
from gpu_lsmc.books.plain import plain
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.engines.records import as_record, parse_record
from gpu_lsmc.lsmc.planning import make_plan
from gpu_lsmc.lsmc.settings import Family
from gpu_lsmc.parts.terms import Feature, Source
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import Member, Plan
from gpu_lsmc.simulation.protocol import Rule

FORMAT, VERSION = "gpu-lsmc policy", 1

_Factor = tuple[
    Source, Annotated[int, Field(ge=0)], bool, Annotated[int, Field(ge=1, le=MAX_DEGREE)]
]


class _Version1(BaseModel, extra="forbid"):
    format: str
    format_version: Literal[1]
    contract: dict[str, Any]
    method: dict[str, Any]
    control: str
    control_coefficient: FiniteFloat
    family: Family
    terms: Annotated[list[list[_Factor]], Field(min_length=1, max_length=MAX_REGRESSORS + 2)]
    times: list[FiniteFloat]
    probabilities: list[FiniteFloat]
    coefficients: list[list[FiniteFloat]]
    scaling: list[list[tuple[FiniteFloat, FiniteFloat]]]
    reach: list[tuple[FiniteFloat, FiniteFloat]]


def write(
    path: str | os.PathLike[str], request: Request, probabilities: Floats, plan: Plan, rule: Rule
) -> None:
    basis, timeline = plan.shape.structure.basis, plan.base.timeline
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "contract": as_record(request.option, request.model),
        # The solver has no bearing on a rule once it is fitted, and is no part of version 1.
        "method": {n: v for n, v in request.method if v is not None and n != "solver"},
        "control": plan.base.control.name,
        "family": basis.family,
        "terms": [[(*feature, degree) for feature, degree in product] for product in basis.terms],
        "times": timeline.times[timeline.dates],
        "probabilities": probabilities,
        **rule._asdict(),
    }
    with replacing(Path(path)) as file:
        file.write(json.dumps(plain(document), allow_nan=False).encode() + b"\n")


def read(path: str | os.PathLike[str]) -> tuple[Request, Floats, Plan, Rule]:
    try:
        document = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"policy: cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        raise InputError(f"policy: {path} is not JSON, or is cut short") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"policy: {path} is not a policy")
    if isinstance(version := document.get("format_version"), int) and version > VERSION:
        raise InputError(
            f"policy: {path} has format_version {version}; upgrade gpu-lsmc to read it"
        )
    try:
        return _restore(_Version1(**document))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"policy: {path} is damaged: {first['loc'][0]}: {first['msg']}") from None
    except (ValueError, IndexError) as error:
        raise InputError(f"policy: {path} is damaged: {error}") from None


def _restore(stored: _Version1) -> tuple[Request, Floats, Plan, Rule]:
    """The stored dates and basis are used, not today's defaults, so the rule keeps its meaning."""
    request, times = parse_record(stored.contract | stored.method), np.array(stored.times)
    end = request.option.payoff.end(request.option.exercise.horizon)
    if not (np.diff(times, prepend=0) > 0).all() or abs(times[-1] - end) > 1e-6 * end:
        raise ValueError("times: must increase to the contract's end")
    terms = tuple(tuple((Feature(*f[:3]), f[3]) for f in product) for product in stored.terms)
    basis = Basis(stored.family, terms)
    plan = make_plan(request, times, basis).reshaped(strides=(1,))
    if plan.base.control.name != stored.control:
        raise ValueError(f"control: this contract's is {plan.base.control.name}")
    paths = Paths(Member(plan, 0), plan.base)
    with np.errstate(all="ignore"):
        paths.observe(0, paths.start(1))  # Raises if the basis reads what the paths do not show.
    shapes = {
        "probabilities": (),
        "coefficients": (len(terms),),
        "scaling": (len(basis.features), 2),
        "reach": (2,),
    }
    arrays = {}
    for name, shape in shapes.items():
        try:
            arrays[name] = np.reshape(getattr(stored, name), (len(times), *shape))
        except ValueError:
            raise ValueError(f"{name}: does not fit the dates and the basis") from None
    probabilities = arrays.pop("probabilities")
    return (
        request,
        probabilities,
        plan,
        Rule(**arrays, control_coefficient=stored.control_coefficient),
    )
