"""What a learned hedge stands on: surprises, charts, ridges and exercise windows."""

import numpy as np
import pytest

from gpu_lsmc.backends.reference.draws import StepDraws
from gpu_lsmc.backends.reference.paths import Paths
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.planning import make_plan
from gpu_lsmc.parts import Market
from gpu_lsmc.parts.charts import Motion
from gpu_lsmc.simulation.plan import FRESH, Member
from gpu_lsmc.tools.selftest.families import CALL, FAMILIES, MODELS, PUT
from tests.support.contracts import price

AMERICAN = {"exercise": "american", "dates": None}
CHARTED = [*(set(MODELS) & set(FAMILIES)), "max", "spread", "asian", "dividends", "swaption"]


def plan_of(record):
    return make_plan(parse_record(record | {"basis": "local"}))


def one_step(family, draws):
    """The step after the second date, many times from one state."""
    plan = plan_of(FAMILIES[family])
    base, member, point = plan.base, Member(plan, 0), plan.base.timeline.dates[1]
    paths = Paths(member, base)
    state = paths.advance(paths.start(1), -1, 1, FRESH, np.arange(1))[0]
    own, held, _ = paths.split(np.repeat(state, draws, axis=1))
    return base, point, own, held, StepDraws(member, FRESH, np.arange(draws), 1, point + 1, 1)


def place(base, point, market, held, surprise=None):
    motion = Motion.of(base.chart.read(point, market, held), surprise)
    base.chart.reshape(point, market, motion)
    return motion


@pytest.mark.parametrize("family", sorted(CHARTED))
def test_every_term_of_a_hedge_has_a_mean_of_zero(family):
    base, point, own, held, draws = one_step(family, 200_000)
    closed = base.process.advance(point + 1, own, draws)
    surprise = base.process.surprise(point + 1, own, closed, draws.normal)
    motion = place(base, point, base.process.observe(point, own), held, surprise)
    terms = np.vstack([motion.shift, *motion.product])
    assert terms.std(axis=1).min() > 0
    assert (np.abs(terms.mean(axis=1)) < 4.5 * terms.std(axis=1) / 200_000**0.5).all()


@pytest.mark.parametrize("family", ["max", "spread", "geometric", "swaption"])
def test_a_charts_slopes_are_its_derivatives(family):
    base, point, own, held, draws = one_step(family, 8)
    surprise = base.process.surprise(point + 1, own, own, 1e-6 * draws.normal)
    surprise = surprise._replace(deviation=0 * surprise.deviation)
    here, shift = base.process.observe(point, own), getattr(base.chart, "displacement", 0)
    spots = (here.spot + shift) * np.exp(surprise.move) - shift
    there = Market(spots, np.log(np.abs(spots / here.spot)), here.factor)
    if len(here.log_return):
        there = Market(spots, here.log_return + surprise.move, here.factor)
    motion = place(base, point, here, held, surprise)
    np.testing.assert_allclose(place(base, point, there, held).at - motion.at, motion.shift, 1e-4)


@pytest.mark.parametrize("family", ["merton", "kou", "bates"])
def test_forced_jumps_have_the_law_of_those_that_happen(family):
    base, point, _, _, draws = one_step(family, 400_000)
    jumping = base.process.jumping(point + 1)
    drawn, forced = jumping.drawn(draws)[0], jumping.forced(draws)[0]
    for power in (1, 2):
        gap = drawn**power - jumping.chance * forced**power
        assert abs(gap.mean()) < 4.5 * gap.std() / len(gap) ** 0.5


@pytest.mark.parametrize(
    ("payoff", "prices"),
    [
        ("where(S <= K, 10, 0)", [40]),
        ("0.2*K - abs(S - K)", [40]),
        ("min(S - K, 5) + where(S > 60, 1, 0)", [45, 60]),
        ("abs(S - K)", []),
        ("sqrt(S) * K", []),
    ],
)
def test_ridges_are_the_jumps_and_the_concave_kinks(payoff, prices):
    ridges = plan_of(PUT | AMERICAN | {"type": None, "payoff": payoff}).base.ridges
    assert 36 * np.exp(ridges.ends[:1, 0].ravel()) == pytest.approx(prices, rel=3e-6)


def test_a_ridge_may_move_and_waits_for_the_lockout():
    moving = {"type": None, "payoff": "where(S > K * exp(t), 1, 0)", "lockout": 0.25}
    base = plan_of(PUT | AMERICAN | moving).base
    times, ends = base.timeline.times, base.ridges.ends[:-1, :, 0]
    assert ends[0].min() > 1e3
    exact = np.log(40 / 36) + np.column_stack([times[1:-1], times[2:]])
    assert (ends[1:] > exact).all()  # On the side that pays.
    np.testing.assert_allclose(ends[1:], exact, atol=3e-6)


@pytest.mark.parametrize(("kind", "count"), [("call", 1), ("put", 0)])
def test_two_assets_have_a_ridge_where_their_payoff_is_concave(kind, count):
    pair = {"type": kind, "underlying": "min", "spot": [40, 44], "correlation": 0.3}
    ridges = plan_of(CALL | AMERICAN | pair).base.ridges
    assert ridges.ends[:1, 0].ravel() == pytest.approx([np.log(44 / 40)] * count, abs=3e-6)


@pytest.mark.parametrize("seed", range(12))
def test_outside_its_window_an_option_is_worth_more_than_its_payoff(seed):
    random = np.random.default_rng(seed)
    rate, carry = random.uniform(-0.05, 0.15, 2)
    record = (CALL, PUT)[seed % 2] | {"rate": rate, "dividend_yield": carry}
    low, high = plan_of(record).base.windows[1]
    spots = np.geomspace(2, 800, 41)
    # Just past an edge, or anywhere if the window is shut.
    for spot in spots[(spots <= low) | (spots >= high)][[0, -1]] if low > 2 or high < 800 else ():
        rest = record | {"spot": spot, "maturity": 5 / 6, "dates": 5, "engine": "tree"}
        assert price(rest).price >= (1, -1)[seed % 2] * (spot - 40)
    # With no volatility the window is exact, but for the later dates that it skips.
    for spot in spots[(spots > 1.1 * low) & (spots < high / 1.1)]:
        later = np.arange(1, 6) / 6
        waiting = (1, -1)[seed % 2] * (spot * np.exp(-carry * later) - 40 * np.exp(-rate * later))
        assert (1, -1)[seed % 2] * (spot - 40) > waiting.max()
