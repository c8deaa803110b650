"""Prices against references, grids and formulas, and the identities that they must keep."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from gpu_lsmc.tools.selftest.families import MODELS
from tests.support.contracts import price
from tests.support.grids import value_of
from tests.support.marks import slow_unless

TESTS = Path(__file__).parents[1]
CASES = json.loads((TESTS / "stateful_references.json").read_text("utf-8"))
NAMED = {case["contract"].pop("id"): case for case in CASES}
MARKET = {"spot": 36, "vol": 0.2, "rate": 0.06, "maturity": 1}
PUT = MARKET | {"type": "put", "strike": 40}
NOTE = NAMED["autocall_memory_final_barrier"]["contract"]
BOND = NAMED["convertible_out_of_the_money_long"]["contract"]
SMALL = {"paths": 2**15, "side_runs": False}


def assert_covers(result, exact):
    """Its uncertainty is a 95% interval, so twice that should never miss."""
    assert abs(result.price - exact) <= 2 * result.uncertainty + 1e-4 * abs(exact)


@pytest.mark.parametrize(
    "name",
    slow_unless(
        ("american_down_out_call_rebate", "autocall_no_memory", "convertible_call_and_put_weekly"),
        NAMED,
    ),
)
def test_the_references_hold_at_the_defaults(name):
    result = price(NAMED[name]["contract"])
    assert NAMED[name]["low"] <= result.price <= NAMED[name]["high"]
    assert not result.warnings


def random_contract(kind, random):
    maturity = float(random.choice([0.25, 1, 3, 8]))
    vol = random.uniform(0.1, 0.6)
    record = {"spot": 100, "vol": vol, "maturity": maturity, "rate": random.uniform(-0.01, 0.1)}
    record["dividend_yield"], reach = random.uniform(0, 0.08), vol * math.sqrt(maturity)
    side = {"type": random.choice(["put", "call"]), "exercise": "bermudan", "dates": 6}
    if kind == "barrier":
        way = random.choice([-1, 1])
        level = 100 * math.exp(way * reach * random.uniform(0.2, 1.2))
        record |= {"upper_barrier" if way > 0 else "lower_barrier": level, "rebate": 2}
        record |= {"knock": random.choice(["in", "out"]), "strike": random.uniform(85, 115)}
        return record | side | {"monitoring_dates": random.choice([None, 18])}
    if kind == "lookback":
        return record | side | {"lookback": "floating", "monitoring_dates": 18}
    if kind == "note":
        record |= {"type": "note", "observations": 6, "coupon": 2 * maturity, "knock_in": 0.7}
        record |= {"coupon_barrier": 0.85, "coupon_memory": True, "missed_coupons": 1}
        return record | {"redemption": "issuer", "monitoring_dates": 18, "initial_prices": 108}
    record |= {"type": "convertible", "conversion_ratio": random.uniform(0.6, 1.2), "coupon": 2}
    record |= {"call_price": 105, "call_trigger": 120, "decisions_per_year": 12}
    return record | {"hazard_rate": 0.03, "recovery": 0.4, "puts": [[maturity / 3, 98]]}


@pytest.mark.parametrize(
    "kind", slow_unless(["note"], ["barrier", "lookback", "note", "convertible"])
)
def test_random_contracts_lie_within_their_uncertainty(kind):
    random = np.random.default_rng(18)
    for _ in range(4):
        record = random_contract(kind, random)
        assert_covers(price(record, paths=2**16), value_of(record))


@pytest.mark.slow
@pytest.mark.parametrize("exercise", [{"exercise": "bermudan", "dates": 50}, {}])
def test_a_put_as_a_script_is_the_built_in_one(exercise):
    script = {"type": None, "script": "on exercise { holder may { pay K - S; end } }"}
    own, written = price(PUT | exercise), price(PUT | exercise | script)
    assert abs(own.price - written.price) <= own.uncertainty + written.uncertainty < 3e-3


@pytest.mark.parametrize("model", slow_unless(["bates"], MODELS))
def test_knock_in_plus_knock_out_is_the_european(model):
    """Path by path, on NumPy, as ten models would take minutes to compile."""
    plain = PUT | MODELS[model] | {"exercise": "european", "maturity": 0.25, "backend": "numpy"}
    plain |= {"side_runs": False, "paths": 2**13}
    record = plain | {"lower_barrier": 32, "upper_barrier": 41, "control": "none"}
    knocked_in, knocked_out = (price(record, knock=knock) for knock in ("in", "out"))
    whole = price(record, lower_barrier=1e-9, upper_barrier=1e9)
    assert min(knocked_in.price, knocked_out.price) > 0.1 * whole.price
    assert knocked_in.price + knocked_out.price == pytest.approx(whole.price, rel=1e-12)
    european = price(plain)
    assert abs(whole.price - european.price) < 4 * math.hypot(whole.stderr, european.stderr)


@pytest.mark.parametrize("model", slow_unless(["kou"], MODELS))
def test_the_hedge_cuts_the_noise_and_not_the_price(model):
    record = NOTE | MODELS[model] | {"spot": 42, "dividend_yield": None, "maturity": 0.5}
    record |= {"observations": 4, "autocall_levels": 1, "knock_in": 0.85, "backend": "numpy"}
    hedged, bare = (price(record | SMALL, control=control) for control in ("auto", "none"))
    assert abs(hedged.price - bare.price) < 4 * bare.stderr
    assert hedged.stderr < 0.8 * bare.stderr


@pytest.mark.parametrize("seed", range(3))
def test_a_call_right_never_adds_value_to_the_holder(seed):
    random = np.random.default_rng(seed)
    for kind, uncallable in (
        ("note", {"redemption": "none"}),
        ("convertible", {"call_price": None, "call_trigger": None}),
    ):
        record = random_contract(kind, random) | {"paths": 2**13, "side_runs": False}
        called, kept = (price(record | own, backend="numpy") for own in ({}, uncallable))
        assert called.price <= kept.price + 3 * math.hypot(called.stderr, kept.stderr)


def black(sign, spot, strike, years, vol=0.2, rate=0.06):
    deviation = vol * np.sqrt(years)
    d = (np.log(spot / strike) + rate * years) / deviation + deviation / 2
    paid = strike * np.exp(-rate * years) * norm.cdf(sign * (d - deviation))
    return sign * (spot * norm.cdf(sign * d) - paid)


def test_a_chooser_is_a_call_and_a_shorter_put():
    """Rubinstein (1991). The choice changes the mode, and the contract goes on."""
    script = """
        is_put = 0
        on [0.4] { holder may { is_put = 1 } }
        on maturity { pay max(where(is_put, 38 - S, S - 38), 0) }
    """
    exact = black(1, 36, 38, 1) + black(-1, 36, 38 * math.exp(-0.06 * 0.6), 0.4)
    assert_covers(price(MARKET, script=script, paths=2**15, backend="numpy"), exact)


@pytest.mark.slow
def test_the_example_shout_matches_a_tree():
    """After a shout, the holder has the locked gain and a call that is struck at the price."""
    steps, strike = 3600, 36
    up = math.exp(0.2 / math.sqrt(steps))
    chance = (math.exp(0.06 / steps) - 1 / up) / (up - 1 / up)
    values = np.maximum(36 * up ** np.arange(-steps, steps + 1.0, 2) - strike, 0)
    for step in range(steps - 1, -1, -1):
        values = math.exp(-0.06 / steps) * (chance * values[1:] + (1 - chance) * values[:-1])
        if step and step % (steps // 12) == 0:
            spots, left = 36 * up ** np.arange(-step, step + 1.0, 2), 1 - step / steps
            shouted = (spots - strike) * math.exp(-0.06 * left) + black(1, spots, spots, left)
            values = np.where(spots > strike, np.maximum(values, shouted), values)
    script = (TESTS.parent / "examples" / "shout.txt").read_text("utf-8")
    result = price(MARKET, script=script, strike=strike, exercise="bermudan", dates=12)
    assert_covers(result, values[0])
    assert result.uncertainty < 2e-3 * result.price


@pytest.mark.slow
def test_a_continuous_barrier_on_a_geometric_mean_is_one_on_one_asset():
    vols, correlation = np.array([0.2, 0.35]), 0.4
    variance = (vols @ vols + 2 * correlation * vols.prod()) / 4
    terms = {"type": "call", "strike": 100, "lower_barrier": 88, "rate": 0.05, "maturity": 1}
    terms |= {"exercise": "european"}
    alone = {"spot": 100, "vol": variance**0.5, "dividend_yield": (vols @ vols / 2 - variance) / 2}
    pair = {"spot": [125, 80], "vol": vols, "correlation": correlation, "underlying": "geometric"}
    assert_covers(price(terms | pair, paths=2**16), value_of(terms | alone))


@pytest.mark.slow
def test_a_barrier_on_a_formula_is_that_on_the_put():
    record = NAMED["american_up_out_put"]["contract"] | {"lower_barrier": 41, "paths": 2**13}
    put, formula = price(record), price(record, type=None, payoff="K - S")
    assert formula.price == pytest.approx(put.price, rel=1e-9)
    assert_covers(put, value_of(record))


def bumped(record, field, size):
    up, down = (value_of(record | {field: record[field] + by}) for by in (size, -size))
    return (up - down) / (2 * size), (up + down - 2 * value_of(record)) / size**2


@pytest.mark.parametrize(
    "name",
    slow_unless(
        ["autocall_no_memory"],
        [
            "autocall_no_memory",
            "american_down_out_call_rebate",
            "lookback_bermudan_floating_call",
            "convertible_out_of_the_money_long",
        ],
    ),
)
def test_greeks_match_bumped_grids(name):
    record = NAMED[name]["contract"]
    fixed = {"note": {"initial_prices": 100}, "call": {"past_extreme": 90}}.get(record["type"], {})
    record = record | (fixed if "lower_barrier" not in record else {})
    result = price(record, greeks=True, paths=2**16)
    exact = dict(zip(("delta", "gamma"), bumped(record, "spot", record["spot"] / 100), strict=True))
    exact |= {"vega": bumped(record, "vol", 0.005)[0], "rho": bumped(record, "rate", 0.0002)[0]}
    spot, rate = record["spot"], record["rate"]
    drift = (rate - record["dividend_yield"]) * spot * exact["delta"]
    exact["theta"] = (
        rate * value_of(record) - drift - (record["vol"] * spot) ** 2 * exact["gamma"] / 2
    )
    for greek, value in exact.items():
        uncertainty = result.outputs[f"{greek}_uncertainty"]
        assert result.outputs[greek] == pytest.approx(
            value, abs=2 * uncertainty + 0.01 * abs(value)
        )
        assert uncertainty < (0.5 if greek in ("gamma", "theta") else 0.1) * abs(value)


def test_a_bump_stops_short_of_a_near_barrier():
    record = NAMED["american_down_out_call_rebate"]["contract"] | {"spot": 85.6, "rebate": 0}
    result = price(record, greeks=True, paths=2**17, side_runs=False)
    exact = bumped(record, "spot", 0.2)[0]
    assert result.delta == pytest.approx(exact, abs=4 * result.delta_stderr)
    assert result.delta_stderr < 0.03 * exact


def test_cash_flows_and_endings_match_the_normal_law():
    record = MARKET | {"type": "note", "observations": 2, "coupon": 5, "autocall_levels": 1.05}
    result = price(record | SMALL, cash_flows=True, backend="numpy")
    called = norm.cdf((0.04 * 0.5 - math.log(1.05)) / (0.2 * math.sqrt(0.5)))
    assert result.cash_flow_times == [0.5, 1]
    assert result.endings["autocalled"] == pytest.approx([called, 0], abs=0.01)
    assert result.endings["maturity"] == pytest.approx([0, 1 - called], abs=0.01)
    errors = np.subtract(result.expected_cash_flows, [5 + 100 * called, 105 * (1 - called)])
    assert (np.abs(errors) < 4 * np.array(result.expected_cash_flows_stderr)).all()


def test_a_convertibles_endings_and_cash_flows_add_up():
    record = BOND | SMALL | {"hazard_rate": 0.05, "recovery": 0.3, "backend": "numpy"}
    result = price(record, cash_flows=True)
    chances = {name: sum(own) for name, own in result.endings.items()}
    assert set(chances) == {"converted", "put", "called", "maturity", "default"}
    assert sum(chances.values()) == pytest.approx(1)
    assert 0.1 < chances["default"] < 1 - math.exp(-0.5)
    assert sum(result.discounted_cash_flows) == pytest.approx(result.price, rel=5e-3)


def test_the_steps_of_a_dated_note_are_judged_too():
    record = MARKET | MODELS["heston"] | {"type": "note", "maturity": None, "backend": "numpy"}
    record |= {"valuation_date": "2027-01-15", "expiry": "2027-04-15", "knock_in": 0.8}
    record |= {"observations": ["2027-03-01", "2027-04-15"], "monitoring_dates": 30}
    result = price(record, paths=256)
    assert result.uncertainty_steps is not None
    assert not any("side run failed" in warning for warning in result.warnings)


@pytest.mark.slow
def test_an_issuer_is_told_which_asset_is_the_worst():
    """The value is from quadrature in two dimensions, and is good to 0.006."""
    record = {"spot": [100, 45], "vol": [0.2, 0.5], "dividend_yield": [0.04, 0.01], "rate": 0.07}
    record |= {"correlation": -0.3, "maturity": 1.5, "type": "note", "observations": 6, "coupon": 6}
    record |= {"coupon_barrier": 0.75, "coupon_memory": True, "redemption": "issuer"}
    record |= {"first_call": 2, "knock_in": 0.55, "monitoring_dates": 6}
    assert_covers(price(record), 97.1956)
