"""The LIBOR market model and its callable products, against no-arbitrage identities and Black."""

import math
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import CANCELLABLE, LIBOR, PUT, RANDOM_VOL, SWAPTION
from tests.support.contracts import assert_near, contract
from tests.support.contracts import price_plainly as price

EXAMPLES = Path(__file__).parents[2] / "examples"
FORWARDS, SHIFT = np.array(LIBOR["forwards"]), LIBOR["displacement"]
BONDS = np.append(1, np.cumprod(1 / (1 + FORWARDS / 2)))


def european(years, **changes):
    return SWAPTION | {"exercise": "european", "dates": None, "maturity": years} | changes


def covariance(i, j, until):
    """Of two forwards' logarithms."""
    a, b, c, d = LIBOR["abcd"]

    def vol(years):
        return (a + b * years) * math.exp(-c * years) + d

    integral = integrate.quad(lambda t: vol(i / 2 - t) * vol(j / 2 - t), 0, until)[0]
    return math.exp(-0.05 * abs(i - j)) * integral


@pytest.mark.slow
@pytest.mark.parametrize("vol", [{}, RANDOM_VOL], ids=["fixed", "stochastic"])
def test_deflated_bonds_are_martingales(vol):
    long = SWAPTION | vol | {"forwards": np.linspace(0.01, 0.05, 64)}
    model = contract(long)[1]
    paths = gl.simulate(model, [1, 10, 20], gl.LSMC(paths=2**15, antithetic=False))
    today = np.cumprod(1 / (1 + np.array(model.forwards) / 2))
    for date, first in enumerate((2, 20, 40)):
        bonds = paths[:, date, 64:65] * np.cumprod(1 / (1 + paths[:, date, first:64] / 2), axis=1)
        assert (np.abs(bonds.mean(axis=0) - today[first:]) < 4 * stats.sem(bonds)).all()


@pytest.mark.parametrize("fixing", [1, 4, 11])
@pytest.mark.parametrize("moneyness", [-0.005, 0, 0.005])
def test_caplets_match_displaced_black(fixing, moneyness):
    strike = FORWARDS[fixing] + moneyness
    deviation = covariance(fixing, fixing, fixing / 2) ** 0.5
    black = ql.blackFormula(
        ql.Option.Call, strike, FORWARDS[fixing], deviation, BONDS[fixing + 1], SHIFT
    )
    assert_near(price(european(fixing / 2, swap_end=(fixing + 1) / 2, strike=strike)), 50 * black)


@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize(("first", "end"), [(2, 12), (6, 10)])
def test_european_swaptions_match_rebonatos_approximation(side, first, end):
    annuity = BONDS[first + 1 : end + 1].sum() / 2
    weights = BONDS[first + 1 : end + 1] / 2 / annuity
    rate, loadings = weights @ FORWARDS[first:end], weights * (FORWARDS[first:end] + SHIFT)
    matrix = [[covariance(i, j, first / 2) for i in range(first, end)] for j in range(first, end)]
    deviation = (loadings @ matrix @ loadings) ** 0.5 / (rate + SHIFT)
    kind = ql.Option.Call if side == "payer" else ql.Option.Put
    result = price(european(first / 2, swap_end=end / 2, type=f"{side}_swaption", strike=0.034))
    # The approximation freezes the weights, which is good to about a percent on a sloping curve.
    assert_near(
        result, 100 * ql.blackFormula(kind, 0.034, rate, deviation, annuity, SHIFT), bias=0.01
    )
    assert result.swap_value == pytest.approx(
        100 * annuity * (rate - 0.034) * (1 if side == "payer" else -1)
    )


@pytest.mark.slow
@pytest.mark.parametrize("side", ["payer", "receiver"])
def test_a_bermudan_lies_between_its_dearest_european_and_their_sum(side):
    kind = {"type": f"{side}_swaption", "strike": 0.034}
    europeans, result = (
        [price(european(t, **kind)).price for t in (1, 2, 3, 4)],
        price(SWAPTION | kind),
    )
    assert max(europeans) + 8 * result.stderr < result.price < sum(europeans)


@pytest.mark.slow
def test_a_cancellable_fixed_swap_is_a_swap_and_a_receiver_swaption():
    fixed = {"fixed_until": 9, "coupon_rate": 0.03, "swap_end": 5, "long_tenor": 1}
    result = price(CANCELLABLE | fixed)
    swap = 100 * (1 - BONDS[10] - 0.015 * BONDS[1:11].sum())
    option = price(SWAPTION | RANDOM_VOL, type="receiver_swaption", swap_end=5)
    assert abs(result.swap_value - swap) < 4 * result.swap_value_stderr
    assert abs(result.option_value - option.price) < 4 * math.hypot(
        result.option_value_stderr, option.stderr
    )
    assert result.price == pytest.approx(result.swap_value + result.option_value)


@pytest.mark.parametrize("observed", ["payment", "fixing"])
def test_the_range_accrual_pays_what_its_terms_say(observed):
    record = CANCELLABLE | {"coupon_observed": observed, "fixed_until": 0.5, "spread_floor": 0.002}
    times = np.arange(1, 9) / 2
    paths = gl.simulate(contract(record)[1], times, gl.LSMC(paths=4096))

    def met(curve):
        bonds = np.cumprod(1 / (1 + curve[:, :4] / 2), axis=1)
        spread = (1 - bonds[:, -1]) / (bonds.sum(axis=1) / 2) - curve[:, 0]
        return (spread >= 0.002) & (curve[:, 0] >= 0) & (curve[:, 0] <= 0.035)

    total = 0
    for j in range(1, 9):
        read = j if observed == "payment" else j - 1
        due = 1 if j == 1 else met(paths[:, read - 1, read:12])
        total += 50 * (paths[:, j - 1, j - 1] - 0.05 * due) * paths[:, j - 1, 12]
    assert price(record, paths=4096).swap_value == pytest.approx(total.mean(), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("degrees", "count"), [((1, 1), 11), ((2, 0), 28), ((2, 1), 32), ((2, 2), 66)]
)
def test_the_papers_bases_survive_their_repeated_indicators(degrees, count):
    record = (
        CANCELLABLE | dict(zip(("degree", "factor_degree"), degrees, strict=True)) | {"paths": 3000}
    )
    ours, judge = price(record, backend="cpu"), price(record, backend="numpy")
    assert (ours.regressors, ours.price) == (count, pytest.approx(judge.price, rel=1e-8))
    assert ours.option_value > 8 * ours.option_value_stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cancellable_swap", "bermudan_swaption"])
def test_the_examples_price(name):
    (row,) = gl.price_book(EXAMPLES / f"{name}.json", side_runs=False)
    assert (row["status"], row["warnings"]) == ("ok", [])
    assert row["option_value"] > max(-row["swap_value"] / 2, 8 * row["option_value_stderr"])


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (
            SWAPTION | {"forwards": [0.02, -0.025] * 6},
            "forwards: must be above minus the displacement",
        ),
        (SWAPTION | {"dates": 3}, "dates: 1.33333 years is not on the tenor grid"),
        (
            SWAPTION | {"dates": None, "exercise_times": [1.2, 4]},
            "exercise_times: 1.2 years is not on",
        ),
        (SWAPTION | {"exercise": "american", "dates": None}, "exercise: "),
        (SWAPTION | {"swap_end": 7}, "forwards: the swap needs 14, not 12"),
        (SWAPTION | {"swap_end": 3}, "swap_end: must be after"),
        (SWAPTION | {"abcd": [0.1, 0.2]}, "abcd: must hold four"),
        (SWAPTION | {"swap_notional": None}, "swap_notional: is required"),
        (CANCELLABLE | {"long_tenor": 2.5}, "forwards: the long swap rate"),
        (CANCELLABLE | {"short_tenor": 0.7}, "short_tenor: 0.7 years is not on"),
        (CANCELLABLE | {"range_high": -1}, "range_high: must be at least"),
        (LIBOR | {"type": "put", "strike": 1, "maturity": 1}, "model: lmm has no asset prices"),
        (
            PUT | {"type": "payer_swaption", "swap_end": 2, "swap_notional": 1},
            "model: a swap needs",
        ),
    ],
)
def test_bad_terms_are_refused_by_name(record, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(record)
