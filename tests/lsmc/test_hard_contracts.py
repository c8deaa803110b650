"""The default method where plain simulation fails: heavy tails, many jumps, and tight budgets."""

import math

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import CALL, MODELS, PUT
from tests.support.contracts import assert_near, contract, price
from tests.support.judges import put_on_a_grid
from tests.support.marks import slow_unless

SMALL = {"paths": 2**13, "side_runs": False, "backend": "numpy"}
LONG_CALL = CALL | {"vol": 1.2, "maturity": 10, "dividend_yield": 0.01, "dates": 10}
EUROPEAN = {"exercise": "european", "dates": None}


@pytest.mark.parametrize(
    "written", [{}, {"type": None, "payoff": "S - K"}], ids=["call", "formula"]
)
def test_a_call_whose_value_lies_in_rare_paths_is_its_symmetric_put(written):
    mirror = {"type": "put", "spot": 40, "strike": 36, "rate": 0.01, "dividend_yield": 0.06}
    result = price(LONG_CALL | written | SMALL)
    assert_near(result, price(LONG_CALL | mirror, engine="tree").price, bias=3e-4)
    assert (result.stderr < 5e-4 * result.price, result.warnings) == (True, ())


@pytest.mark.parametrize("model", slow_unless(["merton"], ["merton", "kou"]))
def test_jumps_are_tilted_with_the_price(model):
    record = LONG_CALL | MODELS[model] | EUROPEAN | {"vol": 0.6}
    result = price(record | SMALL, paths=2**15)
    assert_near(result, price(record, engine="closed_form").price)
    assert result.stderr < 4e-3 * result.price


def test_a_square_has_its_exact_mean():
    result = price(LONG_CALL | SMALL, type=None, payoff="S * S / K", vol=0.6, maturity=5)
    assert result.price == pytest.approx(36**2 / 40 * math.exp(5 * (0.06 - 0.02 + 0.36)), rel=1e-4)


def test_a_policy_counts_exercise_under_the_models_own_measure():
    policy = gl.Policy.fit(*contract(LONG_CALL | SMALL))
    assert policy.probabilities.sum() < 0.15  # With the price as numeraire, nearly all would.


@pytest.mark.parametrize(("intensity", "mean", "vol"), [(5, -0.05, 0.1), (80, -0.01, 0.025)])
def test_frequent_jumps_are_hedged_better_than_by_hand(intensity, mean, vol):
    record = PUT | {"model": "merton", "jump_intensity": intensity, "jump_mean": mean}
    record |= {"jump_vol": vol, "spot": 40}
    ours, plain = (price(record | SMALL, basis=basis) for basis in ("auto", "polynomial"))
    assert_near(ours, price(record, engine="tree").price, bias=1e-3)
    assert ours.stderr < plain.stderr / 2


def test_the_interval_from_the_surface_covers_a_grid():
    record = PUT | {"spot": 40, "dates": 20, "paths": 2**12, "side_runs": False}
    exact = put_on_a_grid(record)[0]
    low, high = np.array(
        [price(record, upper_bound=True, outer_paths=128, seed=s).interval for s in range(40)]
    ).T
    assert np.sum((low <= exact) & (exact <= high)) >= 35  # Of 95%, fewer come once in 70 times.
    assert np.mean(high - low) < 1e-3 * exact


@pytest.mark.slow
def test_the_bound_from_the_surface_holds_however_poor_that_is():
    record = PUT | {"type": None, "payoff": "4 - abs(S - K)", "spot": 33, "dates": 20}
    good = price(record, paths=2**16, side_runs=False)
    poor = price(
        record, paths=64, replications=60, upper_bound=True, outer_paths=128, side_runs=False
    )
    assert poor.lower + 3 * poor.lower_stderr < good.price < poor.interval[1]


def test_a_budget_that_only_the_polynomial_fits_is_still_priced():
    record = PUT | {"dates": 50, "paths": 4096, "backend": "numpy", "memory": 0.004}
    result, plain = price(record), price(record, basis="polynomial", memory=None)
    assert (result.price, result.basis) == (plain.price, "polynomial")
    assert result.warnings[0].startswith("memory: ")
    with pytest.raises(gl.InputError, match=r"^paths: 4,096 need"):
        price(record, memory=1e-4)


@pytest.mark.parametrize("backend", ["numpy", "cpu"])
def test_a_price_scales_with_its_units_or_is_refused(backend):
    record, refused = PUT | SMALL | {"paths": 1000, "backend": backend}, 0
    for unit in 2.0 ** np.array([100, 300, 500, 520, 700, 1015]):
        try:
            scaled = price(record, spot=36 * unit, strike=40 * unit).price / unit
            assert scaled == pytest.approx(price(record).price, rel=1e-6)
        except gl.PricingError as error:
            assert "overflow" in str(error)
            refused += 1
    assert 0 < refused < 6


@pytest.mark.parametrize("backend", ["numpy", pytest.param("cpu", marks=pytest.mark.slow)])
def test_a_payoff_is_refused_only_if_priced_paths_find_it_undefined(backend):
    record = PUT | SMALL | {"type": None, "backend": backend, "paths": 1024}
    with pytest.raises(gl.InputError, match=r"^payoff: is undefined on some paths"):
        price(record, payoff="K - S + 0 * log(S - 30)")
    far, plain = (price(record, payoff=p) for p in ("K - S + 0 * log(S - 16)", "K - S"))
    assert abs(far.price - plain.price) < plain.stderr
