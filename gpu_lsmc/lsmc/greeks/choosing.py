"""Chooses how each derivative is estimated: along the paths where that is sound, else by a bump."""

from dataclasses import replace
from itertools import combinations, groupby

import numpy as np

from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.lsmc.greeks.inputs import Input, inputs_of
from gpu_lsmc.lsmc.greeks.markets import Bump, Markets, Simulate
from gpu_lsmc.lsmc.greeks.reading import Derivative
from gpu_lsmc.lsmc.greeks.task import Greeks
from gpu_lsmc.lsmc.induction import grid_weights
from gpu_lsmc.lsmc.method import as_lsmc
from gpu_lsmc.lsmc.sensitivities import CROSS_GAMMA, asks_cross_gamma
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim
from gpu_lsmc.simulation.plan import Nudge, Plan
from gpu_lsmc.simulation.slopes import Slopes

_LONG_STEP = 1 / 64
"""The first step's share of the variance, from which its score beats a bump. With an exact control,
an eighth of that will do."""
_SHORT_STEP = 1 / 16
"""Below this share, a score needs twins."""
_NOMINAL_DRAWS = 2**17
"""At which bumps have their usual size."""


def choose_greeks(request: Request, plan: Plan, simulate: Simulate) -> Greeks:
    shape, base, model, hedged = plan.shape, plan.base, request.model, plan.learns_hedge
    # Bumps narrow as paths grow, so that a smaller run shows their bias, and a larger one has less.
    width = min(max(_NOMINAL_DRAWS / shape.draws, 1 / 16), 64) ** 0.25 if hedged else 1.0
    inputs = [
        replace(each, size=width * each.size) for each in inputs_of(request, base.timeline, hedged)
    ]
    markets = Markets(request.option.payoff, base, simulate, width)
    if plan.scripted:
        inputs = [_short_of_barriers(each, markets) if each.curved else each for each in inputs]
    nudges = [markets.nudge(each) if _is_smooth(plan) else None for each in inputs]
    spots = [each for each in inputs if each.output == "delta" and each.curved]
    crossed = asks_cross_gamma(as_lsmc(request.method).sensitivities, model)
    pairs = list(combinations(spots, 2)) * crossed

    balance = _balance(request, plan)
    along = spots and all(nudges[: len(spots)]) and not balance
    share = _first_share(plan, model) if along else 0.0
    scored = share > (0 if len(spots) > 2 else _LONG_STEP / (8 if base.control.exact else 1))
    # Slopes need fewer paths than the rule does, and fewer still than a gamma from bumps.
    draws = max(shape.draws // (2 if scored or balance else 4), 2)
    stage = _stage(plan, inputs, nudges, draws, (len(spots) + len(pairs)) * scored, share)
    slopes = iter(range(stage.count if stage else 0))
    bumps: list[Bump] = []

    def bumped(each: Input, wanted: bool) -> int | None:
        if wanted:
            bumps.append(markets.bump(each))
        return len(bumps) - 1 if wanted else None

    firsts = []
    for each, nudge in zip(inputs, nudges, strict=True):
        bump = bumped(each, not nudge or (each.curved and not scored and not balance))
        exact = markets.control_slope(each, nudge or bumps[-1])
        firsts.append(Derivative(each.output, each, next(slopes) if nudge else None, bump, exact))

    def second(output: str, each: Input, bump: int | None, *own: Derivative) -> Derivative:
        slope, exact = next(slopes) if scored else None, markets.control_curve(each)
        return Derivative(output, each, slope, bump, exact, own)

    if balance:
        delta, *_, theta = firsts[:4]
        seconds = [Derivative("gamma", delta.input, None, None, 0.0, (delta, theta), balance)]
    else:
        curved = [first for first in firsts if first.input.curved]
        seconds = [second("gamma", first.input, first.bump, first) for first in curved]
    for one, other in combinations(seconds[: len(spots) * crossed], 2):
        both = _together(one.input, other.input)
        seconds.append(second(CROSS_GAMMA, both, bumped(both, not scored), one, other))
    found = tuple(nudge for nudge in nudges if nudge)
    return Greeks(stage, tuple(bumps), found, (*firsts, *seconds), markets, request)


def _short_of_barriers(spot: Input, markets: Markets) -> Input:
    """With a bump that leaves today's ending and variables as they are, where a tiny one does."""

    def kept(size: float) -> Mask:
        claims = (
            markets.simulate(spot.model(by), markets.base.timeline, False).claim
            for by in (size, -size)
        )
        up, down = (_state_today(claim) for claim in claims)
        return np.asarray((up == down) & (up == _state_today(markets.base.claim)))

    sizes = spot.size / 2.0 ** np.arange(12)
    steady = kept(sizes[-1])
    return replace(spot, size=next(float(size) for size in sizes if kept(size)[steady].all()))


def _state_today(claim: Claim) -> Floats:
    ledger = as_script(claim).today()
    return np.append(ledger.slots[: len(claim.start)], ledger.ending)


def _is_smooth(plan: Plan) -> bool:
    """A path's slope has an error of the first order in the rule's, which must then be small."""
    base = plan.base
    ruled = plan.shape.structure.hedged or plan.shape.dates == 1
    return ruled and base.process.code.surprises and base.claim.smooth and not base.ridges.count


def _balance(request: Request, plan: Plan) -> tuple[float, float, float] | None:
    """The weights of the price, delta and theta in gamma, by the pricing equation of one price
    that does not jump. It serves an American, whose first step is too short for a score."""
    model, timeline = request.model, plan.base.timeline
    if not (request.option.exercise.today and plan.shape.structure.hedged):
        return None
    if not isinstance(model, GBM | ExpOU) or model.assets > 1 or _apart(plan) is None:
        return None
    if not (half := model.total_variance(timeline.times[1:2]).item() / 2):
        return None
    step, spot = timeline.times[1], model.each("spot")[0]
    interest = -np.log(model.discount(timeline)[1])
    rate, drift, time = np.array([interest, -model.drift(step) * spot, -step]) / (half * spot**2)
    return rate, drift, time


def _apart(plan: Plan) -> Floats | None:
    """The loadings, where a path's whole state is prices that move apart."""
    base = plan.base
    return base.process.loadings() if len(base.start) == len(base.process.start) else None


def _first_share(plan: Plan, model: Model) -> float:
    """The least share of an asset's variance that is its own first normal's; 0 if it has none."""
    if (loadings := _apart(plan)) is None:
        return 0.0
    assert isinstance(model, EquityModel)
    times = plan.base.timeline.times[-1:]
    whole = model.total_variance(times)[0]
    for asset, law in enumerate(model.jumps()):
        whole[asset] += law.intensity * law.moments()[1] * times[0]
    sizes = np.linalg.norm(loadings, axis=1, keepdims=True)
    if not sizes.all() or np.linalg.svd(loadings / sizes, compute_uv=False).min() < 0.03:
        return 0.0
    covariance = loadings @ loadings.T
    return float((1 / np.diag(np.linalg.inv(covariance)) / whole).min())


def _stage(
    plan: Plan,
    inputs: list[Input],
    nudges: list[Nudge | None],
    draws: int,
    curvatures: int,
    share: float,
) -> Slopes | None:
    along = [each for each, nudge in zip(inputs, nudges, strict=True) if nudge]
    groups, assets = [], list(range(plan.base.process.assets))
    for _, alike in groupby(along, lambda each: each.output):
        moved = [each.asset for each in alike]
        shared = moved == assets and _apart(plan) is not None
        groups += [len(moved)] if shared else [1] * len(moved)
    if not groups:
        return None
    twins = bool(curvatures) and share < _SHORT_STEP
    exposed = plan.shape.structure.hedged and inputs[0].curved
    return Slopes(tuple(groups), draws, grid_weights(plan.shape), curvatures, twins, exposed)


def _together(one: Input, other: Input) -> Input:
    """Both spots, each by its own bump's size for each unit."""

    def moved(amount: float) -> Model:
        model = one.model(amount * one.size)
        assert isinstance(model, EquityModel)
        return model.with_shift("spot", other.asset or 0, amount * other.size)

    return Input(CROSS_GAMMA, moved, 1.0, curved=True)
