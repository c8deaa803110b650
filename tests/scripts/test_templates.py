"""Barriers, lookbacks, notes and convertibles: their edges, and trades under way."""

import math
import pickle
from datetime import date

import pytest

import gpu_lsmc as gl
from gpu_lsmc.engines.records import as_record, parse_record
from tests.support.contracts import price

QUICK = {"spot": 100, "vol": 0.25, "rate": 0.05, "maturity": 1, "backend": "numpy"}
QUICK |= {"paths": 64, "side_runs": False}
STILL = QUICK | {"vol": 0, "rate": 0}
PUT = QUICK | {"type": "put", "strike": 110, "exercise": "european"}
NOTE = STILL | {"type": "note", "observations": 4, "coupon": 2}
BOND = STILL | {"type": "convertible", "conversion_ratio": 0.5, "coupon": 3}
DATED = {"maturity": None, "valuation_date": "2027-01-15", "expiry": "2028-01-15"}


@pytest.mark.parametrize(
    ("changes", "expected", "warning"),
    [
        ({"lower_barrier": 100, "rebate": 3}, 3, "lower_barrier: the underlying is already"),
        ({"upper_barrier": 90, "rebate": 3, "exercise": "american"}, 3, "upper_barrier"),
        ({"upper_barrier": 120, "rebate": 3, "barrier_hit": True}, 0, "barrier_hit"),
        ({"upper_barrier": 90, "knock": "in", "rebate": 3, "vol": 0, "rate": 0}, 10, "upper_bar"),
        ({"upper_barrier": 90, "monitoring_dates": 2, "rebate": 3, "vol": 0, "rate": 0}, 3, "only"),
        ({"lower_barrier": 101, "maturity": 0, "rebate": 4}, 4, "lower_barrier"),
    ],
)
def test_a_barrier_that_is_already_crossed(changes, expected, warning):
    result = price(PUT | changes)
    assert result.price == pytest.approx(expected, abs=1e-9)
    assert [warning in text for text in result.warnings] == [True]


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        (PUT | STILL | {"lower_barrier": 80, "knock": "in", "rebate": 2}, 2),
        (PUT | STILL | {"lower_barrier": 80, "knock": "in", "rebate": 2, "barrier_hit": True}, 10),
        (PUT | STILL | {"lookback": "fixed", "past_extreme": 70}, 40),
        (PUT | STILL | {"lookback": "floating", "strike": None, "past_extreme": 125}, 25),
        (NOTE, 108),
        (NOTE | {"autocall_levels": 1, "first_call": 3}, 106),
        (NOTE | {"autocall_levels": [1.1, 1, 0.9]}, 104),
        (NOTE | {"redemption": "issuer", "first_call": 2, "face": 1000}, 1004),
        (NOTE | {"coupon_memory": True, "missed_coupons": 3}, 114),
        (NOTE | {"initial_prices": 200, "coupon_barrier": 0.6, "knock_in": 0.4}, 100),
        (NOTE | {"initial_prices": 200, "knock_in": 0.4, "barrier_hit": True}, 58),
        (NOTE | {"initial_prices": 200, "knock_in": 0.6, "put_strike": 0.8}, 70.5),
        (
            NOTE
            | {"spot": [90, 30], "correlation": 0, "initial_prices": [100, 60], "knock_in": 0.7},
            58,
        ),
        # Two observations have lapsed, today's among them, and still count for first_call.
        (
            NOTE
            | DATED
            | {"observations": "2026-07-15|2027-01-15|2027-07-15|2028-01-15", "first_call": 3}
            | {"autocall_levels": [9, 9, 1]},
            102,
        ),
        (BOND, 106),
        (BOND | {"conversion_ratio": 2}, 206),
        (BOND | {"call_price": 101, "call_from": 0.25, "decisions_per_year": 4}, 102.5),
        (BOND | {"call_price": 101, "call_trigger": 120}, 106),
        (BOND | {"puts": [[0.625, 110]]}, 113.75),
        (BOND | {"maturity": 0.75, "call_price": 90, "decision_dates": [0.125]}, 92.25),
        (BOND | {"coupon_dates": [-0.5, 1], "call_price": 90, "decision_dates": [0.25]}, 91.5),
        # A leap day makes this 2.003 years, which must not bring a coupon tomorrow.
        (BOND | DATED | {"expiry": "2029-01-15"}, 112),
        (BOND | {"coupon": 0, "hazard_rate": 0.1, "recovery": 0.4}, 40 + 60 * math.exp(-0.1)),
    ],
)
def test_with_no_volatility_the_value_is_the_sum_of_the_cash(record, expected):
    assert price(record).price == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (PUT | {"lower_barrier": 120, "upper_barrier": 90}, "lower_barrier: must be below"),
        (PUT | {"lower_barrier": -1}, "lower_barrier"),
        (PUT | {"upper_barrier": 120, "rebate": -1}, "rebate"),
        (
            PUT | {"upper_barrier": 120, "monitoring_dates": [0.5, 0.25]},
            "monitoring_dates: must inc",
        ),
        (
            PUT | {"upper_barrier": 120, "monitoring_dates": [0.5, 2]},
            "monitoring_dates: 2.0 is after",
        ),
        (PUT | {"upper_barrier": 120, "monitoring_dates": 0}, "monitoring_dates"),
        (PUT | {"upper_barrier": 120, "monitoring_dates": 0.5}, "monitoring_dates"),
        (PUT | {"upper_barrier": 120, "strike": None}, "strike"),
        (PUT | {"upper_barrier": 120, "lookback": "fixed"}, "lookback"),
        (PUT | {"upper_barrier": 120, "spot": [90, 100], "correlation": 0}, "underlying"),
        (PUT | {"knock": "in"}, "knock"),
        (PUT | {"lookback": "floating"}, "strike"),
        (PUT | {"lookback": "fixed", "strike": None}, "strike"),
        (PUT | {"cash_flows": True}, "cash_flows"),
        (NOTE | {"observations": [0.5, 0.5, 1]}, "observations: must increase"),
        (NOTE | {"observations": [0.25, 0.5]}, "observations: the last"),
        (NOTE | {"observations": "2027-03-19|2027-06-18"}, "observations: has dates"),
        (NOTE | {"autocall_levels": [1, 1]}, "autocall_levels"),
        (NOTE | {"autocall_levels": 100}, "autocall_levels"),
        (NOTE | {"redemption": "auto"}, "autocall_levels"),
        (NOTE | {"redemption": "issuer", "first_call": 5}, "first_call"),
        (NOTE | {"missed_coupons": 1}, "missed_coupons"),
        (NOTE | {"monitoring_dates": 12}, "monitoring_dates"),
        (NOTE | {"initial_prices": [1, 2]}, "initial_prices"),
        (NOTE | {"exercise": "american"}, "exercise"),
        (NOTE | {"maturity": 0}, "maturity"),
        (BOND | {"puts": [[0.5, 100], [0.25, 100]]}, "puts: must increase"),
        (BOND | {"puts": [[0.5]]}, "puts"),
        (BOND | {"call_price": 100, "call_from": 3}, "call_from"),
        (BOND | {"call_trigger": 130}, "call_trigger"),
        (BOND | {"hazard_rate": 0.02}, "recovery"),
        (BOND | {"hazard_rate": 0.02, "recovery": 40}, "recovery"),
        (BOND | {"coupon_dates": [0.5, 1], "coupons_per_year": 4}, "coupons_per_year"),
        (BOND | {"spot": [1, 2], "correlation": 0}, "spot"),
    ],
)
def test_an_impossible_contract_names_its_field(record, field):
    with pytest.raises(gl.InputError, match=f"^{field}"):
        price(record)


def test_a_coupon_that_looks_like_a_rate_gets_a_warning():
    assert price(BOND, coupon="4%").warnings[0].startswith("coupon: is cash")


@pytest.mark.parametrize(
    "payoff",
    [
        gl.Barrier(type="call", strike=90, upper_barrier=130, monitoring_dates=[0.5, 1]),
        gl.Barrier(payoff="abs(S - 100)", lower_barrier=80),
        gl.Lookback(type="put"),
        gl.Note(observations=[date(2027, 7, 15), date(2028, 1, 15)], knock_in="60%"),
        gl.Convertible(conversion_ratio=1, puts=[["2027-07-15", 100]]),
        gl.Script("on maturity { pay cap }", parameters={"cap": 2}),
    ],
    ids=lambda payoff: type(payoff).__name__,
)
def test_a_class_is_its_record_and_pickles(payoff):
    option = gl.Option(payoff, gl.European(valuation_date="2027-01-15", expiry="2028-01-15"))
    model = gl.GBM(spot=100, vol=0.2, rate=0.03)
    assert parse_record(as_record(option, model)).option == option
    assert pickle.loads(pickle.dumps(option)) == option
