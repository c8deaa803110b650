"""From a request for a script to its plan and its tasks."""

import math
from functools import partial

import numpy as np

from gpu_lsmc.contracts.averaging import equity
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripts.binding import Contract
from gpu_lsmc.contracts.scripts.claim import Agenda, ScriptClaim, as_script
from gpu_lsmc.contracts.scripts.terms import DEGREE
from gpu_lsmc.lsmc.controls import NoControl
from gpu_lsmc.lsmc.greeks.choosing import choose_greeks
from gpu_lsmc.lsmc.greeks.inputs import moving_correlations
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.lsmc.scripts.tasks import CashFlowProfile, ScriptPrice
from gpu_lsmc.lsmc.tasks import Task, Valuation
from gpu_lsmc.lsmc.timing import contract_of, exercise_times, make_timeline
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts.terms import term
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import TILE, Plan, Shape, Simulation, Sizes, Structure, Target
from gpu_lsmc.simulation.regressions import Regression
from gpu_lsmc.simulation.scripts import ScriptPaths, Sheets, cells_wanted
from gpu_lsmc.simulation.surfaces import ROUND

_USUAL_DRAWS = 2**13
"""At which a period has the cells that it wants, and a batch `_A_TERM` draws for each term."""
_A_TERM, _MOST_USUAL = 8, 80
_MOST_BATCHES = 192
_MOST_NUMBERS = 2**25
"""In the flock, over all its periods."""
_DISPERSION = 1.25


def script_valuation(request: Request) -> Valuation:
    method, contract, exercise = (
        as_lsmc(request.method),
        contract_of(request),
        request.option.exercise,
    )
    assert contract
    timeline, times = make_timeline(request), exercise_times(request, contract)
    thinned = isinstance(exercise, American) and len(times) > 1 + exercise.today
    agenda = Agenda.of(contract, timeline, times, thinned)
    simulate = partial(
        _simulation, contract, agenda, DEGREE if method.degree is None else method.degree
    )
    base = simulate(moving_correlations(request).model, timeline)
    process, claim = base.process, base.claim
    structure = Structure(
        process=process.code,
        claim=claim.code,
        control=base.control.code,
        sizes=Sizes(len(process.start), len(claim.start), 0, process.normals, process.uniforms),
        basis=Basis("monomial", (term(),)),
        target=Target("none", offset=False, premium=False, accrues=False, all_paths=True),
        sampler=method.sampler,
        motion="fresh",
        checked=True,
        sides=method.sides,
        precision=method.precision,
    )
    draws, strides = method.sizes()[0], (1, 2)[: 1 + thinned]
    plan = Plan(
        Shape(structure, Regression(), len(timeline.dates), timeline.steps, draws, strides),
        base,
        method.seed,
    )
    hedged = method.control == "auto"
    learns = hedged or as_script(claim).has_rule
    tasks: list[Task] = [ScriptPrice(_sheets(base, draws), ScriptPaths(hedged=hedged), learns)]
    if method.with_greeks:
        tasks.append(choose_greeks(request, plan, simulate))
    if method.cash_flows:
        tasks.append(CashFlowProfile(len(contract.program.endings)))
    return Valuation.of(plan, *tasks)


def _simulation(
    contract: Contract,
    agenda: Agenda,
    degree: int,
    model: Model,
    timeline: Timeline,
    guided: bool = True,
) -> Simulation:
    """Until a default, prices grow, and money is discounted, at the rate plus the hazard rate."""
    market = (
        equity(model).with_rate_shift(contract.hazard_rate)
        if contract.hazard_rate
        else equity(model)
    )
    claim = ScriptClaim(contract, agenda, market, timeline, degree)
    return Simulation(timeline, market.process(timeline), claim, NoControl())


def _sheets(base: Simulation, draws: int) -> Sheets:
    """Learning grows as the root of the run's draws, so that a side run has half as much; a hedge
    alone needs less. Cells give way before a batch has less than a round."""
    claim, periods, growth = as_script(base.claim), len(base.timeline.dates), draws / _USUAL_DRAWS
    cells = min(np.sort(cells_wanted(base.timeline))[9 * periods // 10], _MOST_BATCHES)
    cells *= 1 if claim.has_rule else 0.5
    usual = cells * min(_A_TERM * len(claim.products), _MOST_USUAL / math.sqrt(claim.modes))
    room = _MOST_NUMBERS // (periods * (len(base.start) + len(claim.contract.variables)))
    total = min(usual * growth ** (0.5 if claim.has_rule else 0.25), room)
    each = ROUND * int(np.clip(round(total / cells / min(growth, 16) ** 0.125 / ROUND), 1, 32))
    batches = int(np.clip(total / each, 8, min(1.5 * cells, _MOST_BATCHES)))
    paths = 4 * TILE * int(np.clip(total // (4 * TILE), 1, 128))
    # Wider shocks would make a volatility explode, or misweigh what the variables leave out.
    disperse = base.process.assets == 1 and not base.process.factors
    return Sheets(paths, each, _DISPERSION if disperse else 1.0, batches)


def value_at_expiry(request: Request) -> float:
    """Of a script whose last date is today."""
    contract, today = contract_of(request), Timeline.today()
    assert contract
    agenda = Agenda.of(contract, today, np.zeros(1), thinned=False)
    claim = ScriptClaim(contract, agenda, equity(request.model), today, DEGREE)
    return claim.value_today(0.0)
