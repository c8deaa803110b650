"""Greeks, bounds and tolerance, against QuantLib and grids."""

import math

import numpy as np
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc import engine
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.families import CANCELLABLE, FAMILIES, METHODS, MODELS, PUT
from tests.support import judges
from tests.support.contracts import MAX_CALL
from tests.support.contracts import price_plainly as price

AMERICAN = PUT | {"exercise": "american", "dates": None}
EUROPEAN = PUT | {"exercise": "european", "dates": None}


def assert_greeks(result, expected, bias):
    for name, value in expected.items():
        error = np.abs(np.subtract(result.outputs[name], value))
        assert (
            error <= 4 * np.array(result.outputs[f"{name}_stderr"]) + bias * np.abs(value)
        ).all(), name


def differences(value, record, **steps):
    """Central differences of an outside price, by Greek: its field and the step."""
    found = {}
    for name, (field, step) in steps.items():
        up, down = (value(record | {field: record[field] + move}) for move in (step, -step))
        found[name] = (up - down) / (2 * step) * (-1 if name == "theta" else 1)
        if name == "delta":
            found["gamma"] = (up + down - 2 * value(record)) / step**2
    return found


@pytest.mark.parametrize("control", ["auto", "none"])
def test_european_greeks_are_black_and_scholes(control):
    record = EUROPEAN | {"dividend_yield": 0.02}
    judge = judges.vanilla(record, ql.AnalyticEuropeanEngine(judges.black_process(record)))
    expected = {name: getattr(judge, name)() for name in ("delta", "gamma", "vega", "rho", "theta")}
    assert_greeks(
        price(record, greeks=True, control=control), expected, 1e-4 if control == "auto" else 5e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"spot": 44}, {"type": "call", "spot": 43, "dividend_yield": 0.1}]
)
@pytest.mark.usefixtures("full_width")
def test_american_greeks_match_quantlib(changes):
    def value(record):
        return judges.vanilla(record, ql.QdFpAmericanEngine(judges.black_process(record))).NPV()

    record = AMERICAN | changes
    steps = {
        "delta": ("spot", 0.1),
        "vega": ("vol", 1e-3),
        "rho": ("rate", 1e-3),
        "theta": ("maturity", 1 / 360),
    }
    result = price(record, greeks=True, paths=2**20)
    assert_greeks(result, differences(value, record, **steps), 0.02)
    assert result.gamma_stderr < 0.03 * result.gamma


def test_a_bermudans_theta_keeps_its_dates_where_they_are():
    record = PUT | {"dates": 12}
    engine = ql.FdBlackScholesVanillaEngine(judges.black_process(record), 1440, 800)
    judge = judges.vanilla(record, engine)
    balance = 0.06 * judge.NPV() - 0.06 * 36 * judge.delta() - 0.02 * 36**2 * judge.gamma()
    assert_greeks(price(record, greeks=True, paths=2**20), {"theta": balance}, 0.02)


def test_where_exercise_today_is_best_the_greeks_are_the_payoffs():
    result = price(AMERICAN, spot=25, greeks=True)
    assert [
        result.outputs[name] for name in ("delta", "gamma", "vega", "rho", "theta")
    ] == pytest.approx([-1, 0, 0, 0, 0], abs=2e-3)


def test_heston_greeks_match_quantlib():
    def value(record):
        variances = {
            n: (record[n] ** 0.5 + record["shift"]) ** 2 for n in ("variance", "long_variance")
        }
        return judges.heston_european(record | variances)

    record = EUROPEAN | MODELS["heston"]
    steps = {
        "delta": ("spot", 0.05),
        "vega": ("shift", 1e-3),
        "rho": ("rate", 1e-3),
        "theta": ("maturity", 1 / 360),
    }
    assert_greeks(
        price(record, greeks=True), differences(value, record | {"shift": 0}, **steps), 0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["exp_ou", "merton", "kou"])
def test_greeks_under_other_models_match_the_tree(model):
    record = PUT | MODELS[model] | {"spot": 40}
    judge = price(record, engine="tree", greeks=True).outputs
    expected = {name: judge[name] for name in ("delta", "gamma", "vega", "rho", "theta")}
    assert_greeks(price(record, greeks=True, paths=2**20), expected, 0.02)


def test_each_asset_has_its_own_greeks():
    record = FAMILIES["geometric"] | {"weights": [0.5, 0.3, 0.2]}
    judge = price(record, engine="tree", greeks=True).outputs
    result = price(record, greeks=True)
    assert [np.shape(result.outputs[name]) for name in ("delta", "gamma", "vega", "rho")] == [
        (3,)
    ] * 3 + [()]
    assert_greeks(result, {name: judge[name] for name in ("delta", "gamma", "vega", "rho")}, 0.02)


def test_vega_at_zero_volatility_is_one_sided():
    result = price(EUROPEAN, vol=0, strike=36 * math.exp(0.06), greeks=True)
    assert result.vega == pytest.approx(36 / math.sqrt(2 * math.pi), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "exact"),
    [(PUT, judges.put_on_a_grid(PUT)[0]), (MAX_CALL, 13.9016)],
    ids=["put", "max-call"],
)
@pytest.mark.usefixtures("full_width")
def test_the_interval_covers_the_exact_price(record, exact):
    small = record | {"upper_bound": True, "paths": 16384, "outer_paths": 128, "inner_paths": 256}
    intervals = np.array([price(small, seed=seed).interval for seed in range(200)])
    assert np.mean((intervals[:, 0] <= exact) & (exact <= intervals[:, 1])) >= 0.93
    assert np.diff(intervals).mean() < 0.015 * exact


def test_the_upper_bound_holds_however_poor_the_rule():
    exact, poor = (
        judges.put_on_a_grid(PUT)[0],
        price(PUT, degree=0, control="none", upper_bound=True),
    )
    assert poor.lower + 4 * poor.lower_stderr < exact < poor.upper


def test_an_americans_interval_covers_continuous_exercise():
    result = price(AMERICAN, upper_bound=True, outer_paths=128, inner_paths=256)
    exact = judges.vanilla(AMERICAN, ql.QdFpAmericanEngine(judges.black_process(AMERICAN))).NPV()
    assert result.interval[0] < exact < result.interval[1] < result.interval[0] + 0.02


@pytest.mark.slow
@pytest.mark.parametrize("model", ["exp_ou", "merton", "kou"])
def test_bounds_under_other_models_cover_the_tree(model):
    record = PUT | MODELS[model]
    result, exact = (
        price(record, upper_bound=True, outer_paths=256),
        price(record, engine="tree").price,
    )
    assert result.lower - 4 * result.lower_stderr < exact < result.upper + 4 * result.upper_stderr


@pytest.mark.slow
@pytest.mark.parametrize("family", ["heston", "mrsv", "ngarch", "asian", "swaption"])
def test_the_duality_gap_is_small_under_every_kind_of_state(family):
    result = price(FAMILIES[family], upper_bound=True, paths=2**16, outer_paths=128)
    assert 0 < result.upper - result.lower < 0.02 * result.price


@pytest.mark.slow
def test_a_poor_rules_bounds_on_a_cancellable_swap_hold_a_better_rules_value():
    poor, better = price(CANCELLABLE, degree=1, upper_bound=True), price(CANCELLABLE, degree=3)
    assert poor.lower < better.price < poor.upper < poor.lower + 0.1 * better.option_value


@pytest.mark.slow
def test_tolerance_is_reached_and_the_result_repeats():
    result = price(PUT, tolerance=3e-4, greeks=True)
    assert 2.5e-4 < result.stderr <= 3e-4
    assert not result.warnings
    again = price(PUT, paths=result.paths, replications=result.replications, greeks=True)
    assert (again.price, again.outputs) == (result.price, result.outputs)
    assert price(PUT, tolerance=2e-4, sampler="sobol").stderr <= 2e-4


def test_a_tolerance_beyond_the_cap_says_so():
    result = price(PUT, tolerance=1e-9, max_paths=100_000)
    assert result.paths * result.replications == 100_000
    assert result.warnings[-1].startswith("tolerance: 1e-09 was not reached")


@pytest.mark.parametrize("method", ["greeks", "bounds", "sobol", "icls", "ridge", "local"])
def test_replications_priced_apart_combine_to_the_same_result(method):
    record = METHODS[method] | {"paths": 512, "replications": 3}
    request, whole = parse_record(record, POLYNOMIAL), price(record)
    parts = [engine.run_replications(request, own) for own in (range(1), range(1, 3))]
    combined = engine.combine(request, parts)
    assert (combined.price, combined.stderr, combined.outputs) == (
        whole.price,
        whole.stderr,
        whole.outputs,
    )


def test_five_hundred_assets_price():
    record = MAX_CALL | {"spot": [100] * 500, "correlation": 0.3, "paths": 8192}
    result, european = price(record), price(record, exercise="european", dates=None)
    assert result.regressors < 32
    assert european.price + 4 * european.stderr < result.price


def test_greeks_at_expiry_are_refused():
    with pytest.raises(gl.InputError, match=r"^greeks: "):
        price(AMERICAN, maturity=0, greeks=True)
