"""A program with its trade's numbers and dates, in the terms of one kind of market."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.limits import MAX_SCRIPT_ASSETS, MAX_SCRIPT_OPERATIONS
from gpu_lsmc.contracts.exercise import American, Bermudan, Exercise
from gpu_lsmc.contracts.expressions.translate import evaluate
from gpu_lsmc.contracts.expressions.tree import Node, Rewriting, ordered
from gpu_lsmc.contracts.formula import check_assets
from gpu_lsmc.contracts.scripts.calculus import Prices
from gpu_lsmc.contracts.scripts.edges import Edge, edges_of
from gpu_lsmc.contracts.scripts.lowering import Lowering, with_averages
from gpu_lsmc.contracts.scripts.program import Block, Choice, Listing, Program
from gpu_lsmc.contracts.scripts.schedules import Dates, dates_of
from gpu_lsmc.contracts.scripts.state import flags_among, live_slots
from gpu_lsmc.contracts.scripts.variables import (
    FEW_ASSETS,
    MANY_ASSETS,
    MOST_VARIABLES,
    choose_variables,
)
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.parts.timeline import Timeline

_MOST_SHOCKED = 2
"""Variables, beside the lead, whose own moves are hedged."""


class History(NamedTuple):
    """What a trade brings from before today."""

    initial_prices: Floats
    """What S is in the script's definitions."""
    average: Floats
    years_averaged: float


@dataclass(frozen=True, eq=False)
class Contract:
    program: Program
    """Its variables are the live ones, and their starts are numbers."""
    flags: int
    """So many of the first variables are the modes' bits."""
    variables: tuple[Node, ...]
    slopes: dict[int, list[Node]]
    """Of each variable that has a shock, in each asset's log return. The lead is first."""
    edges: list[Edge]
    watches: int
    dates: tuple[Dates | None, ...]
    """Of each block that has its own."""
    factor: bool
    jumps: bool
    years_averaged: float
    hazard_rate: float

    @property
    def edge_shocks(self) -> int:
        return len({edge.shock for edge in self.edges})

    @cached_property
    def events(self) -> Floats:
        """Every time after today that it names."""
        times = np.concatenate([[], *(own.coming for own in self.dates if own)])
        return np.unique(times[times > 0])


def bind(
    program: Program, model: EquityModel, exercise: Exercise, history: History, hazard_rate: float
) -> Contract:
    if model.assets > MAX_SCRIPT_ASSETS:
        raise InputError(f"spot: at most {MAX_SCRIPT_ASSETS} assets fit here, not {model.assets}")
    check_assets(
        "script", [*program.nodes(), *ordered(*program.constants, *program.starts)], model.assets
    )
    _check_exercise(program, exercise)
    process = model.motion(Timeline(np.array([0.0, 1e-3]), np.ones(1, int)))
    if not process.code.surprises:
        raise InputError(
            f"model: this contract needs one with a Surprise, and {model.name} has none"
        )
    known = _definitions(program, history)
    fold = Rewriting(lambda node: known[node.kind, node.index] if node.kind == "constant" else node)
    dates = tuple(_dates(block, program, fold, exercise) for block in program.blocks)
    starts = tuple(known["slot", k] for k in range(len(program.starts)))
    folded = replace(program.rewritten(fold), starts=starts)
    kept = live_slots(folded)
    flags = flags_among(folded, kept)
    folded, averages = with_averages(folded, history.average.tolist())
    kept = [*flags, *(slot for slot in (*kept, *averages) if slot not in flags)]
    folded, averages = folded.renumbered(kept), list(map(kept.index, averages))

    prices = Prices(model.assets, bool(np.any(getattr(model, "shift", 0))))
    factor, jumps = bool(process.factors), process.jumping(1) is not None
    lowering = Lowering(prices, jumps, process.variance_power)
    lower, size = Rewriting(lowering), float(model.each("spot").mean())
    variables = tuple(
        map(lower, choose_variables(folded, len(flags), averages, prices, factor, size))
    )
    if len(variables) > MOST_VARIABLES:
        raise InputError(f"script: at most {MOST_VARIABLES} variables can be regressed on")
    lowered = replace(folded, regressors=()).rewritten(lower)
    lowered = lowered.rewritten(Rewriting(lowering.compare_logarithms), ("dates", "maturity"))
    edges = edges_of(lowered, prices, jumps) if not factor and prices.assets <= FEW_ASSETS else []
    count = sum(len(list(tree.walk())) for block in lowered.blocks for tree in block.trees())
    if count > MAX_SCRIPT_OPERATIONS:
        raise InputError(
            f"script: with each let written out it has {count:,} operations, and at most "
            f"{MAX_SCRIPT_OPERATIONS:,} fit; keep a value in a name within its block"
        )
    own = (lowered, len(flags), variables, _slopes(variables, prices), edges, len(lowering.watches))
    dates = (None,) * bool(averages) + dates
    return Contract(*own, dates, factor, jumps, history.years_averaged, hazard_rate)


def _check_exercise(program: Program, exercise: Exercise) -> None:
    blocks = [block for block in program.blocks if block.occasion == "exercise"]
    if not blocks and (isinstance(exercise, Bermudan) or dict(exercise).get("lockout")):
        field = "exercise" if isinstance(exercise, Bermudan) else "lockout"
        raise unusable(field, "has no meaning, as the script has no block on exercise")
    for block in blocks if isinstance(exercise, American) else ():
        for step in block.steps:
            if not isinstance(step, Choice) and (
                step.kind != "set" or step.target < len(program.starts)
            ):
                raise InputError(
                    f"{block.place}: under exercise=american this runs at every instant, so only a "
                    "choice in it may pay, end or change a variable"
                )


def _definitions(program: Program, history: History) -> dict[tuple[str, int | None], Node]:
    """A number for each constant, and each variable's start."""
    known: dict[tuple[str, int | None], Node] = {}
    today = {"S": history.initial_prices, "A": history.average, "t": np.zeros(1)}

    def leaf(node: Node, _: list[Any]) -> Any:
        own = known.get((node.kind, node.index))
        return np.full(1, own.value if own else today[node.kind][node.index or 0])

    for name, place in program.places:
        tree = (program.starts if name.kind == "slot" else program.constants)[name.index or 0]
        with np.errstate(all="ignore"):
            value = float(evaluate([tree], leaf)[0][0])
        if not math.isfinite(value):
            raise InputError(f"{place} is undefined today")
        known[name.kind, name.index] = Node("number", value=value)
    return known


def _dates(block: Block, program: Program, fold: Rewriting, exercise: Exercise) -> Dates | None:
    if block.occasion == "maturity":
        return dates_of("maturity", 1, exercise)
    if block.schedule is None:
        return None
    if isinstance(block.schedule, Listing):
        dates = dates_of(*block.schedule, exercise)
    else:
        with np.errstate(all="ignore"):
            count = float(evaluate([fold(block.schedule)], lambda *_: np.nan)[0][0])
        dates = dates_of(block.place, count, exercise)
    for node in ordered(*block.trees()):
        if node.kind == "entry":
            name, entries = program.lists[node.index or 0]
            if len(entries) != len(dates.years):
                raise InputError(f"{name}: has {len(entries)} entries for {len(dates.years)} dates")
    return dates


def _slopes(variables: tuple[Node, ...], prices: Prices) -> dict[int, list[Node]]:
    """One asset has one shock, whatever the variables are."""
    level = [Node("literal", value=1.0)] * prices.assets
    if prices.assets == 1:
        return {0: level}
    shocked = variables[: MOST_VARIABLES if prices.assets <= MANY_ASSETS else 1]
    others = [(k, own) for k, tree in enumerate(shocked) if k and (own := prices.slopes(tree))]
    return {0: prices.slopes(variables[0]) or level, **dict(others[:_MOST_SHOCKED])}
