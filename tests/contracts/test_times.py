"""Periods, times of day, and dividends and curves on calendar dates."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import gpu_lsmc as gl

CALL = {"type": "call", "spot": 100, "strike": 100, "vol": 0.2, "rate": 0.04}
TODAY = {"valuation_date": "2027-01-01"}


def priced(engine="grid", **fields):
    return gl.price_book([CALL | fields], engine=engine)[0]


@pytest.mark.parametrize(
    ("period", "years"),
    [
        *(("73d", 0.2), ("3m", 0.25), ("2 Weeks", 14 / 365), ("1.5y", 1.5), ("6h", 1 / 1460)),
        *(("36 days 12:00:00", 0.1), (timedelta(73), 0.2), (pd.Timedelta(hours=876), 0.1)),
        *((np.timedelta64(73, "D"), 0.2), (np.timedelta64(73, "D").astype("m8[ns]"), 0.2)),
        (np.timedelta64(6, "M"), 0.5),
    ],
)
def test_a_period_is_read_as_such_everywhere(period, years):
    known = priced("baw", maturity=years)["price"]
    assert gl.American(maturity=period).horizon == pytest.approx(years, rel=1e-12)
    assert gl.Bermudan(exercise_times=np.array([period])).horizon == pytest.approx(years, rel=1e-12)
    assert priced("baw", maturity=period)["price"] == pytest.approx(known)
    frame = pd.DataFrame([CALL | {"maturity": period}] * 5) if "M'" not in repr(period) else None
    assert frame is None or list(gl.price_book(frame, engine="baw")["price"]) == pytest.approx(
        [known] * 5
    )
    assert gl.american_prices(**CALL, maturity=[period]) == pytest.approx([known])


def test_a_timedelta_is_no_other_number():
    days = np.timedelta64(5, "D")
    assert "strike: " in priced(maturity=1, strike=days)["error"]
    with pytest.raises(gl.InputError, match="rate: must be numbers"):
        gl.american_prices(**CALL | {"rate": days}, maturity=1)
    for unusable in (np.timedelta64("NaT"), np.timedelta64(5), "soon"):
        with pytest.raises(gl.InputError, match="maturity: "):
            gl.american_prices(**CALL, maturity=unusable)


@pytest.mark.parametrize(
    "times",
    [
        {"valuation_date": "2027-01-15 09:30", "expiry": "2027-01-15 16:00"},
        {"valuation_date": "1/15/2027 9:30 AM", "expiry": "2027-01-15", "expiry_time": "16:00"},
        {"valuation_date": "2027-01-15T14:30:00Z", "expiry": "Jan 15, 2027 at 4:00 PM EST"},
        {"valuation_date": "2027-01-14 22:00", "expiry": "2027-01-15 04:30"},
        {"valuation_date": 46402 + 9.5 / 24, "expiry": 46402 + 16 / 24},
        {
            "valuation_date": 1800023400,
            "expiry": datetime(2027, 1, 15, 16, tzinfo=ZoneInfo("America/New_York")),
        },
    ],
)
def test_an_option_that_expires_in_hours_has_their_value(times):
    years = 6.5 / 24 / 365
    growth = np.exp(0.04 * years)
    known = ql.blackFormula(ql.Option.Call, 100, 100 * growth, 0.2 * years**0.5, 1 / growth)
    assert priced("fixed_point", **times)["price"] == pytest.approx(known, rel=1e-9)


def test_hours_count_only_if_both_ends_have_them():
    days = priced(valuation_date="2027-01-15", expiry="2027-02-15")["price"]
    assert priced(valuation_date="2027-01-15 09:30", expiry="2027-02-15")["price"] == days
    assert priced(valuation_date="2027-01-15", expiry="2027-02-15 16:00")["price"] == days
    assert priced(valuation_date="2027-01-15", expiry="2027-01-15")["price"] == 0


@pytest.mark.parametrize(
    ("today", "expiry", "message"),
    [
        ("2027-01-15 09:30", "2027-01-15", "give expiry_time"),
        ("2027-01-15", "2027-01-15 16:00", "give valuation_date a time of day"),
        ("2027-01-15 16:30", "2027-01-15 16:00", "is before the valuation date"),
    ],
)
def test_an_expiry_today_needs_both_times(today, expiry, message):
    assert message in priced(valuation_date=today, expiry=expiry)["error"]


@pytest.mark.parametrize(
    "when", ["2027-03-15", 20270315, 46461, date(2027, 3, 15), "73d", np.datetime64("2027-03-15")]
)
@pytest.mark.parametrize("life", [{"expiry": "2028-01-01"}, {"maturity": 1}])
def test_an_ex_date_is_its_years(when, life):
    known = priced(maturity=1, dividends=[[0.2, 3]])
    today = {} if when == "73d" and "maturity" in life else TODAY
    lapsed = [["2027-01-01", 9]] if today else []
    row = priced(**today, **life, dividends=[*lapsed, [when, 3]])
    assert (row["price"], row["warnings"]) == (pytest.approx(known["price"]), [])


def test_simulation_takes_dates_too_and_a_saved_rule_keeps_them(tmp_path):
    exercise = gl.Bermudan(valuation_date="2027-01-01 10:00", expiry="2028-01-01 10:00", dates=4)
    option, method = (
        gl.Option(gl.Put(100), exercise),
        gl.LSMC(paths=1000, backend="numpy", basis="polynomial"),
    )
    rows = {
        "dividends": [["2027-03-15", 3]],
        "rate_curve": [["2027-03-15", 0.03], ["2028-01-01", 0.05]],
    }
    years = {
        name: [[(days - 10 / 24) / 365, x] for days, (_, x) in zip((73, 365), own, strict=False)]
        for name, own in rows.items()
    }
    dated, plain = (gl.GBM(spot=100, vol=0.2, **each) for each in (rows, years))
    assert gl.price(option, dated, method).price == pytest.approx(
        gl.price(option, plain, method).price
    )
    policy = gl.Policy.fit(option, dated, method)
    policy.save(tmp_path / "rule.json")
    assert gl.Policy.load(tmp_path / "rule.json").option == option
    with pytest.raises(gl.InputError, match="has dates, which need an option"):
        gl.simulate(dated, [1])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"dividends": [[92, 3]]}, "3 in 92 years is after expiry"),
        ({"dividends": [[3, 0.25]]}, "0.25 in 3 years is after expiry"),
        ({"dividends": [[0.8, 0.25]], "maturity": 0.5}, "0.25 in 0.8 years is after expiry"),
        ({"dividends": [[0.25, 3], [182, 3]]}, "3 in 182 years is after expiry"),
        ({"dividends": [[20211001, 3]], **TODAY}, "every ex-date is today or earlier"),
    ],
)
def test_a_dividend_that_is_not_priced_gets_a_warning(fields, message):
    book = [CALL | {"maturity": 1} | fields | {"strike": strike} for strike in range(90, 96)]
    for row in gl.price_book(book, engine="grid"):
        assert message in row["warnings"][0]


def test_a_schedule_may_run_past_a_short_expiry():
    assert priced(maturity=0.05, dividends=[[0.2, 0.5], [0.45, 0.5]])["warnings"] == []


def test_a_date_needs_today():
    assert "dividends: has dates, so val" in priced(maturity=1, dividends=[[20270315, 3]])["error"]
    assert "valuation_date: has no meaning" in priced(maturity=1, **TODAY)["error"]
    backward = [["2027-06-01", 1], ["2027-03-01", 1]]
    assert (
        "must be after today, and increase"
        in priced(maturity=1, dividends=backward, **TODAY)["error"]
    )


def test_dates_and_periods_need_no_quotes():
    known = priced(maturity=1, dividends=[[0.2, 3], [0.5, 1]])["price"]
    typed = priced(maturity=1, dividends="[[2027-03-15, 3], [6m, 1]]", **TODAY)
    assert typed["price"] == pytest.approx(known)
