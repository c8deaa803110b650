"""A policy's file: strict JSON, which docs/risk.md describes. Nothing in it is ever run."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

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
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.lsmc.planning import make_plan
from gpu_lsmc.lsmc.settings import Family
from gpu_lsmc.parts.terms import Feature, Source
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import Member, Plan
from gpu_lsmc.simulation.protocol import Rule
from gpu_lsmc.simulation.surfaces import Surfaces

FORMAT, VERSION = "gpu-lsmc policy", 2
"""A policy without surfaces is written as version 1, which every release reads. There,
`basis=auto` is the polynomial."""
_NOT_STORED = ("solver", "side_runs", "american_dates")
"""They have no bearing on a rule once it is fitted, and are no part of version 1."""

_Factor = tuple[
    Source, Annotated[int, Field(ge=0)], bool, Annotated[int, Field(ge=1, le=MAX_DEGREE)]
]


class _Version1(BaseModel, extra="forbid"):
    format: str
    format_version: int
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


class _Version2(_Version1):
    frames: list[list[list[FiniteFloat]]]
    surfaces: list[list[list[FiniteFloat]]]


def write(
    path: str | os.PathLike[str], request: Request, probabilities: Floats, plan: Plan, rule: Rule
) -> None:
    basis, timeline = plan.shape.structure.basis, plan.base.timeline
    method = {n: v for n, v in request.method if v is not None and n not in _NOT_STORED}
    if not rule.surfaces and method["basis"] in ("local", "polynomial"):
        method["basis"] = "auto"
    document = {
        "format": FORMAT,
        "format_version": 2 if rule.surfaces else 1,
        "contract": as_record(request.option, request.model),
        "method": method,
        "control": plan.control_name,
        "family": basis.family,
        "terms": [[(*feature, degree) for feature, degree in product] for product in basis.terms],
        "times": timeline.times[timeline.dates],
        "probabilities": probabilities,
        **{name: value for name, value in rule._asdict().items() if name != "surfaces"},
    }
    if rule.surfaces:
        document |= {"frames": rule.surfaces.frames, "surfaces": rule.surfaces.coefficients[0]}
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
        if version not in (1, 2):
            raise ValueError("format_version: must be 1 or 2")
        return _restore((_Version1 if version == 1 else _Version2)(**document))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"policy: {path} is damaged: {first['loc'][0]}: {first['msg']}") from None
    except (ValueError, IndexError) as error:
        raise InputError(f"policy: {path} is damaged: {error}") from None


def _restore(stored: _Version1) -> tuple[Request, Floats, Plan, Rule]:
    """The stored dates and basis are used, not today's defaults, so the rule keeps its meaning."""
    request, times = parse_record(stored.contract | stored.method), np.array(stored.times)
    if not isinstance(stored, _Version2) and as_lsmc(request.method).basis == "auto":
        request = replace(request, method=request.method.replace(basis="polynomial"))
    end = request.option.payoff.end(request.option.exercise.horizon)
    if not (np.diff(times, prepend=0) > 0).all() or abs(times[-1] - end) > 1e-6 * end:
        raise ValueError("times: must increase to the contract's end")
    terms = tuple(tuple((Feature(*f[:3]), f[3]) for f in product) for product in stored.terms)
    basis = Basis(stored.family, terms)
    plan = make_plan(request, times, basis, for_policy=True)
    if plan.control_name != stored.control:
        raise ValueError(f"control: this contract's is {plan.control_name}")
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
    probabilities, surfaces = arrays.pop("probabilities"), _surfaces(stored, plan)
    rule = Rule(**arrays, control_coefficient=stored.control_coefficient, surfaces=surfaces)
    return request, probabilities, plan.reshaped(mesh=surfaces.mesh) if surfaces else plan, rule


def _surfaces(stored: _Version1, plan: Plan) -> Surfaces | None:
    if not isinstance(stored, _Version2) or not (chart := plan.base.chart):
        if isinstance(stored, _Version2) or plan.base.chart:
            raise ValueError("surfaces: belong to basis=local, and it needs them")
        return None
    steps = plan.shape.steps
    with suppress(ValueError):
        frames, splines = np.array(stored.frames), np.array(stored.surfaces)
        count, along, across = splines.shape
        shaped = along > 3 and (across > 3 if chart.axes == 2 else across == 1)
        if shaped and count == steps and frames.shape == (steps, 2, 4):
            return Surfaces(frames, splines[None])
    raise ValueError("surfaces: do not fit the contract's steps and chart")
