"""Dividends, curves, calendar dates, lockouts and averages, against QuantLib."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import ASIAN, CALL, MODELS, PUT
from tests.support import judges
from tests.support.contracts import assert_near, contract, price


def styled(record, exercise):
    return record | {"exercise": exercise, "dates": 12 if exercise == "bermudan" else None}


def finite_differences(record, **curves):
    schedule = ql.DividendSchedule()
    for time, cash in record.get("dividends", ()):
        schedule.append(ql.FixedDividend(cash, judges.day(time)))
    process = judges.black_process(record, **curves)
    return judges.vanilla(
        record, ql.FdBlackScholesVanillaEngine(process, schedule, 1440, 800)
    ).NPV()


@pytest.mark.slow
@pytest.mark.parametrize("exercise", ["european", "bermudan", "american"])
@pytest.mark.parametrize("record", [PUT, PUT | {"type": "call", "spot": 43}], ids=["put", "call"])
def test_cash_dividends_match_finite_differences(record, exercise):
    """The second ex-date is also a Bermudan date."""
    record = styled(record, exercise) | {"dividends": [[0.2, 1.0], [0.75, 1.5]]}
    assert_near(price(record), finite_differences(record), bias=1.5e-3)


def test_dividends_at_and_after_expiry_and_above_the_price():
    european = styled(PUT, "european")
    assert_near(price(european, dividends=[[1.5, 3]]), price(european).price)
    assert_near(price(european, dividends=[[1, 3]]), price(european, strike=43).price)
    assert_near(price(european, dividends=[[0.5, 1e4]]), 40 * math.exp(-0.06))
    american = styled(PUT, "american") | {"type": "call"}
    assert_near(price(american, dividends=[[1, 30]]), price(european, type="call").price, bias=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["merton", "heston", "garch"])
def test_dividends_lower_the_forward_under_any_model(model):
    record = styled(PUT, "european") | MODELS[model] | {"type": "call", "strike": 0}
    assert_near(price(record, dividends=[[0.3, 2]]), 36 - 2 * math.exp(-0.018))


@pytest.mark.parametrize("exercise", ["european", "bermudan", "american"])
def test_curves_match_finite_differences(exercise):
    rates, vols = [[0.25, 0.01], [0.5, 0.03], [1.0, 0.08]], [[0.25, 0.4], [0.5, 0.3], [1.5, 0.25]]
    discounts = ql.DiscountCurve(
        [judges.day(t) for t in (0, 0.25, 0.5, 1)],
        [1, *(math.exp(-t * r) for t, r in rates)],
        judges.DAYS,
    )
    discounts.enableExtrapolation()
    days, levels = [judges.day(t) for t, _ in vols], [vol for _, vol in vols]
    surface = ql.BlackVarianceCurve(judges.day(0), days, levels, judges.DAYS)
    surface.enableExtrapolation()
    record = styled(PUT, exercise) | {"maturity": 2}
    judge = finite_differences(record, rates=ql.YieldTermStructureHandle(discounts), vols=surface)
    result = price(record, rate=None, vol=None, rate_curve=rates, vol_curve=vols)
    assert_near(result, judge, bias=1e-3)


def test_a_lockout_delays_exercise():
    deep = styled(PUT, "american") | {"spot": 20, "lockout": 0.5}
    assert_near(price(deep), 40 * math.exp(-0.03) - 20, bias=1e-4)
    later = styled(PUT, "bermudan") | {"dates": None, "exercise_times": [0.5, 0.75, 1]}
    assert price(PUT, dates=4, lockout=0.5).price == price(later).price
    assert price(deep, lockout=1).price == pytest.approx(
        price(styled(deep, "european"), lockout=None).price
    )


@pytest.mark.parametrize(
    ("name", "judge"),
    [
        ("act/365", ql.Actual365Fixed()),
        ("Actual/360", ql.Actual360()),
        ("act/act", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
    ],
)
def test_day_counts_match_quantlib(name, judge):
    random = np.random.default_rng(0)
    ends = [date(2027, 1, 31), date(2028, 2, 29), date(2028, 3, 30), date(2028, 8, 31)]
    days = sorted([*ends, *(date.fromordinal(n) for n in random.integers(739_000, 742_000, 12))])
    for k, start in enumerate(days):
        for end in days[k:]:
            ours = gl.European(valuation_date=start, expiry=end, day_count=name).horizon
            pair = (ql.Date(d.day, d.month, d.year) for d in (start, end))
            assert ours == pytest.approx(judge.yearFraction(*pair), abs=1e-12)


def test_calendar_dates_price_as_their_times_and_past_ones_lapse():
    calendar = {"valuation_date": "2027-01-01", "maturity": None, "dates": None}
    listed = "2026-07-01|2027-01-01|2027-03-15|2028-01-01"
    expected = price(PUT, dates=None, exercise_times=[73 / 365, 1]).price
    assert price(PUT | calendar, exercise_dates=listed).price == expected
    assert price(PUT | calendar, exercise_dates=listed, engine="tree").price == pytest.approx(
        expected, rel=1e-3
    )
    assert price(PUT | calendar, exercise_dates="2026-07-01|2027-01-01").price == 4


@pytest.mark.parametrize(
    "spelt", ["2027-03-19", "19/03/2027", "3/19/2027", "19 Mar 2027", "19.03.2027"]
)
def test_a_books_dates_may_be_spelt_in_the_usual_ways(tmp_path, spelt):
    book = tmp_path / "book.csv"
    book.write_text(
        f"type,exercise,spot,strike,vol,rate,expiry\nput,european,36,40,20%,6%,{spelt}\n"
    )
    (row,) = gl.price_book(book, valuation_date="2026-03-19")
    assert row["price"] == pytest.approx(price(styled(PUT, "european")).price)


@pytest.mark.parametrize("control", ["auto", "none"])
@pytest.mark.parametrize("side", ["put", "call"])
def test_a_european_asian_matches_linetskys_value(side, control):
    """Linetsky (2004), case 5: the call is worth 0.2464156905. The put follows by parity."""
    record = styled(PUT, "european") | {"underlying": "average", "type": side, "control": control}
    parity = math.exp(-0.05) * (2 * math.expm1(0.05) / 0.05 - 2) * (side == "put")
    result = price(record, spot=2, strike=2, vol=0.5, rate=0.05)
    assert_near(result, 0.2464156905 - parity, bias=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["gbm", "exp_ou", "heston", "kou"])
def test_an_asians_control_keeps_its_price_and_cuts_its_error(model):
    record = styled(ASIAN, "european") | MODELS[model] | {"dividend_yield": 0}
    ours, plain = price(record), price(record, control="none")
    assert abs(ours.price - plain.price) < 4 * math.hypot(ours.stderr, plain.stderr)
    assert ours.stderr < plain.stderr / (10 if model in ("gbm", "exp_ou") else 1.2)


@pytest.mark.slow
def test_a_running_average_is_a_smaller_option_at_another_strike():
    running = styled(ASIAN, "european")
    fresh = running | {"past_average": None, "past_time": None, "strike": (35 * 1.25 - 37 * 0.25)}
    assert price(running).price == pytest.approx(price(fresh).price / 1.25, rel=1e-9)
    assert price(styled(ASIAN, "american"), past_average=90, past_time=0.01).price == 55
    option, model, _ = contract(ASIAN, past_average=None, past_time=None)
    assert option.payoff.intrinsic(model) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"vol": None, "vol_curve": [[0.5, 0.4], [1, 0.2]]}, "vol_curve: total variance falls"),
        ({"vol_curve": [[1, 0.2]]}, "vol: give either vol or vol_curve"),
        ({"rate": None, "rate_curve": [[1, 0.02], [1, 0.03]]}, "rate_curve: its times must"),
        ({"rate": None, "rate_curve": [1, 0.02]}, "rate_curve: .*not a list of lists"),
        ({"dividends": [[0.5, -1]]}, "dividends: the cash"),
        ({"dividends": [[0, 1]]}, "dividends: its times must be after today"),
        ({"dividends": [[0.5, 1]], "engine": "tree"}, "dividends: engine=tree cannot"),
        ({"lockout": 2}, "lockout: must be 0 to the maturity"),
        ({"expiry": "2027-01-01", "valuation_date": "2026-01-01"}, "maturity: give either"),
        ({"maturity": None, "expiry": "2027-01-01"}, "valuation_date: is required"),
        (
            {"maturity": None, "expiry": "2025-01-01", "valuation_date": "2026-01-01"},
            "expiry: .*before",
        ),
        ({"day_count": "act/360"}, "day_count: has no meaning"),
        ({"past_average": 30, "past_time": 1}, "past_time: has no meaning"),
        ({"underlying": "average", "past_time": 1}, "past_average: is required"),
    ],
)
def test_bad_terms_are_refused_by_name(changes, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(CALL | changes)
