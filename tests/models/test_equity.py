"""Each equity model against a martingale, outside prices, and GBM."""

import math

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gpu_lsmc as gl
from gpu_lsmc.simulation.checkpoints import START, Checkpoints
from gpu_lsmc.tools.selftest.families import FAMILIES, MODELS, PUT, TWO_SIDED_JUMPS
from tests.support import judges
from tests.support.contracts import assert_near, contract, every_backend
from tests.support.contracts import price_plainly as price

EUROPEAN = PUT | {"exercise": "european", "dates": None}
TWO_SIDED = {"model": "displaced_jump", "shift": -6} | TWO_SIDED_JUMPS


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name in MODELS if name != "exp_ou"])
def test_the_discounted_asset_is_a_martingale(model):
    times = np.array([0.1, 0.5, 2])
    market = contract(PUT | MODELS[model], dividend_yield=0.02)[1]
    spots = gl.simulate(market, times, gl.LSMC(paths=2**19, antithetic=False))[..., 0]
    discounted = spots * np.exp(-0.04 * times)
    assert (np.abs(discounted.mean(axis=0) - 36) < 4 * stats.sem(discounted)).all()


@pytest.mark.parametrize("control", ["auto", "none"])
@pytest.mark.parametrize("side", ["put", "call"])
@pytest.mark.parametrize(
    "fields",
    [
        *(MODELS[name] for name in ("exp_ou", "merton", "kou", "displaced_jump")),
        TWO_SIDED,
        MODELS["merton"] | {"jump_intensity": 80, "jump_mean": 0.01, "jump_vol": 0.03},
    ],
    ids=["exp_ou", "merton", "kou", "displaced", "displaced-two-sided", "many-jumps-a-step"],
)
def test_europeans_match_closed_forms(fields, side, control):
    record = EUROPEAN | fields | {"type": side}
    assert_near(price(record, control=control), price(record, engine="closed_form").price)


# Andersen's (2008) three hard cases all break Feller's condition.
ANDERSEN = [(1.0, 0.5, -0.9, 0.04, 10), (0.9, 0.3, -0.5, 0.04, 15), (1.0, 1.0, -0.3, 0.09, 5)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("xi", "speed", "rho", "variance", "years"),
    [
        *ANDERSEN,
        (2.0, 6.0, 0.6, 0.09, 0.5),
        (0.3, 0.001, -1.0, 0.04, 1),
        (0.6, 3.0, -0.7, 0.04, 0.05),
    ],
)
def test_heston_matches_quantlib_with_the_default_steps(xi, speed, rho, variance, years):
    record = EUROPEAN | MODELS["heston"] | {"strike": 36, "maturity": years, "rate": 0.01}
    record |= {"vol_of_variance": xi, "reversion": speed, "spot_vol_correlation": rho}
    record |= {"variance": variance, "long_variance": variance}
    assert_near(price(record), judges.heston_european(record))


def test_bates_matches_quantlib():
    record = EUROPEAN | MODELS["bates"]
    assert_near(price(record), judges.heston_european(record))


def test_a_heston_bermudan_matches_finite_differences():
    record = PUT | MODELS["heston"] | {"dates": 12, "spot": 40}
    engine = ql.FdHestonVanillaEngine(ql.HestonModel(judges.heston_process(record)), 120, 200, 80)
    assert_near(price(record), judges.vanilla(record, engine).NPV(), bias=2e-3)


def euler_put(step, state, steps, years):
    """The European put on a plain simulation, where `step` gives a variance and the next state."""
    random, x = np.random.default_rng(0), np.zeros(200_000)
    for _ in range(steps):
        z = random.standard_normal(len(x))
        variance, state = step(state, z, random)
        x += 0.06 * years / steps - variance / 2 + np.sqrt(variance) * z
    values = math.exp(-0.06 * years) * np.maximum(40 - 36 * np.exp(x), 0)
    hedged = values + 0.7 * (math.exp(-0.06 * years) * 36 * np.exp(x) - 36)
    return hedged.mean(), stats.sem(hedged)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "leverage"), [("garch", 0), ("ngarch", -0.5)])
def test_garch_matches_a_plain_simulation_wherever_the_dates_fall(model, leverage):
    def step(h, z, random):
        return h, 5e-6 + 0.9 * h + 0.06 * h * (z - 0.05 + leverage) ** 2

    mean, error = euler_put(step, 5e-6 / (0.1 - 0.06 * (1 + leverage**2)), 126, 0.5)
    record = EUROPEAN | MODELS[model] | {"maturity": 0.5}
    result = price(record)
    assert abs(result.price - mean) < 4 * math.hypot(error, result.stderr)
    ends = gl.simulate(contract(record)[1], np.linspace(0, 0.5, 38)[1:])[:, -1, 0]
    values = math.exp(-0.03) * (np.maximum(40 - ends, 0) + 0.7 * ends) - 0.7 * 36
    assert abs(values.mean() - mean) < 4 * math.hypot(
        error, stats.sem(values.reshape(2, -1).mean(axis=0))
    )


@pytest.mark.slow
def test_mrsv_matches_a_fine_euler_scheme():
    def step(y, z, random, dt=1 / 400):
        shock = -0.5 * z + 0.75**0.5 * random.standard_normal(len(z))
        return np.exp(2 * y) * dt, y + (2 * (math.log(0.25) - y) + 0.3) * dt + dt**0.5 * shock

    mean, error = euler_put(step, math.log(0.2), 400, 1)
    result = price(EUROPEAN | MODELS["mrsv"], risk_premium=-0.3)
    assert abs(result.price - mean) < 4 * math.hypot(error, result.stderr)


_STEADY = {"vol_of_variance": 0, "long_variance": 0.04}
_DAILY = {"alpha": 0, "beta": 0.5, "omega": 0.02 / 252}
DEGENERATE = {
    "merton": {"jump_intensity": 0},
    "kou": {"jump_intensity": 0},
    "displaced_jump": {"jump_intensity": 0, "shift": 0},
    "heston": _STEADY,
    "bates": _STEADY | {"jump_intensity": 0},
    "mrsv": {"vol_of_vol": 0, "long_vol": 0.2},
    "garch": _DAILY,
    "ngarch": _DAILY,
}


@pytest.mark.slow
@pytest.mark.parametrize("model", DEGENERATE)
def test_the_degenerate_case_is_gbm(model):
    result = price(PUT | MODELS[model] | DEGENERATE[model])
    assert_near(result, judges.put_on_a_grid(PUT)[0], bias=5e-4)


def test_exp_ou_without_reversion_is_gbm_without_drift():
    ours = price(PUT | MODELS["exp_ou"], reversion=0, paths=4096)
    assert ours.price == pytest.approx(price(PUT, dividend_yield=0.06, paths=4096).price, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "record", [FAMILIES["pellizzari"], FAMILIES["spread"] | {"exercise": "european", "dates": None}]
)
def test_pellizzaris_control_keeps_the_price_and_cuts_its_error(record):
    record = record | {"antithetic": False}
    ours, plain = (
        price(record, control="pellizzari"),
        price(record, control="none", seed=1, paths=2**22),
    )
    assert abs(ours.price - plain.price) < 4 * math.hypot(ours.stderr, plain.stderr)
    assert 2 * ours.stderr**2 < 16 * plain.stderr**2  # Half the variance, on 1/16 of the paths.


@pytest.mark.slow
@pytest.mark.parametrize("model", [name for name in MODELS if name not in ("gbm", "exp_ou")])
def test_the_hedge_halves_the_variance_or_better(model):
    record = PUT | MODELS[model] | {"paths": 2**15, "antithetic": False}
    hedged, plain = price(record), price(record, control="none")
    assert hedged.control == "hedge"
    assert 2 * hedged.stderr**2 < plain.stderr**2


@every_backend
@pytest.mark.parametrize(
    "changes", [{"dates": 40, "estimator": "two_pass"}, {"exercise": "american", "dates": None}]
)
def test_a_memory_budget_changes_nothing_but_the_time(backend, changes, monkeypatch):
    record, kept = FAMILIES["merton"] | changes | {"paths": 2048, "backend": backend}, []
    moves = Checkpoints.moves
    monkeypatch.setattr(Checkpoints, "moves", lambda s, *a: (kept.append(s), moves(s, *a))[1])
    whole, tight = price(record), price(record, memory=2.4e-3 if backend == "numpy" else 8e-4)
    assert kept[0].keeps_all and kept[0].slots > 2 * kept[-1].slots
    assert (tight.price, tight.stderr) == (whole.price, whole.stderr)
    with pytest.raises(gl.InputError, match=r"^paths: .*memory leaves"):
        price(record, memory=1e-5)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 12), st.integers(1, 300), st.integers(1, 2))
def test_checkpoints_reach_every_date_within_griewanks_bound(slots, dates, stride):
    schedule, held, runs = Checkpoints(slots, dates), {START: START}, np.zeros(dates)
    wanted = range(dates - 1, -1, -stride)
    for date in wanted:
        for move in schedule.moves(0, date, stride):
            assert held[move.source] == move.origin < move.date
            assert 0 <= move.slot < slots
            held[move.slot] = move.date
            runs[move.origin + 1 : move.date + 1] += 1
        assert held[schedule.slot(date)] == date
    assert runs.max() <= next(r for r in range(1, 301) if math.comb(slots + r, r) > len(wanted))


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("kou", {"jump_up_rate": 1}, "jump_up_rate: must be over 1"),
        ("kou", {"jump_up_probability": 1.2}, "jump_up_probability: must be 0 to 1"),
        ("merton", {"jump_intensity": -1}, "jump_intensity: must be 0 to"),
        ("merton", {"jump_vol": None}, "jump_vol: is required"),
        ("displaced_jump", {"shift": 36}, "shift: must be below the spot"),
        ("displaced_jump", {"jump_up_rate": 3}, "jump_up_rate: belongs to Kou's"),
        ("displaced_jump", {"jump_mean": None}, "jump_mean: is required"),
        ("garch", {"beta": 0.95}, "variance: is required.*not stationary"),
        ("ngarch", {"leverage": 1}, "variance: is required.*not stationary"),
        ("heston", {"spot_vol_correlation": -1.1}, "spot_vol_correlation: must be -1 to 1"),
        ("heston", {"spot": [1, 2], "correlation": 0}, "spot: heston takes one asset"),
        ("heston", {"vol": 0.2}, "vol: has no meaning with model=heston"),
        ("heston", {"steps_per_year": 1e6}, "steps_per_year: the simulation would take"),
        ("bates", {"jump_mean": [0, 1]}, "jump_mean: bates takes one asset"),
        ("exp_ou", {"dividend_yield": 0.01}, "dividend_yield: has no meaning"),
        ("mrsv", {"long_vol": 0}, "long_vol: must be positive"),
    ],
)
def test_impossible_parameters_are_refused_by_name(model, changes, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(PUT | MODELS[model] | changes)


def test_a_garch_that_is_not_stationary_prices_from_a_given_variance():
    assert price(PUT | MODELS["garch"], beta=0.94, variance=1e-4, paths=4096).price > 3.6


def test_a_call_with_no_variance_is_flagged():
    record = EUROPEAN | MODELS["kou"] | {"jump_up_rate": 1.9, "jump_intensity": 0.1}
    assert not price(record).warnings
    assert any(w.startswith("jump_up_rate") for w in price(record, type="call").warnings)
