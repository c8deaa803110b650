"""The grid with cash dividends and curves, against QuantLib's, quadrature and closed forms."""

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import gpu_lsmc as gl
from tests.analytic import cases
from tests.support import judges

PUT = {"type": "put", "spot": 100, "strike": 100, "maturity": 1, "rate": 0.05, "vol": 0.25}
GREEKS = ("delta", "gamma", "vega", "rho", "theta")


def paying(count, seed):
    """Each kind of exercise under both kinds of dividend, on QuantLib's whole days."""
    generator = np.random.default_rng(seed)
    for k in range(count):
        days = 4 * int(generator.integers(5, 220))
        paid = np.unique(generator.integers(1, days, generator.integers(1, 6))).tolist()
        exercise = ("american", "european", "bermudan")[k % 3]
        yield {
            "type": ("put", "call")[k % 2],
            "spot": 100,
            "strike": generator.uniform(70, 130),
            "maturity": days / 360,
            "rate": generator.uniform(-0.01, 0.08),
            "dividend_yield": generator.choice([0, 0.02]).item(),
            "vol": generator.uniform(0.1, 0.5),  # Higher, QuantLib cuts off the fall to zero.
            "dividends": [[day / 360, generator.uniform(0.2, 6)] for day in paid],
            "dividend_model": ("spot", "escrowed")[k // 6 % 2],
            "exercise": exercise,
            "dates": 4 if exercise == "bermudan" else None,
        }


def priced(record, **fields):
    (row,) = gl.price_book([record], **{"engine": "grid"} | fields)
    assert (row["error"], row["warnings"]) == (None, [])
    return row


def quantlib(record, rates=None, vols=None):
    """Its American is of first order in time, so two sizes are extrapolated."""
    process, rows = judges.black_process(record, rates, vols), record.get("dividends", ())
    dividends = ql.DividendVector(
        [judges.day(time) for time, _ in rows], [cash for _, cash in rows]
    )
    escrowed = int(record.get("dividend_model") == "escrowed")
    coarse, fine = (
        judges.vanilla(
            record,
            ql.FdBlackScholesVanillaEngine(
                process, dividends, steps, 1200, 2, ql.FdmSchemeDesc.Douglas(), False, 0, escrowed
            ),
        ).NPV()
        for steps in (800, 1600)
    )
    return 2 * fine - coarse if record["exercise"] == "american" else fine


@pytest.mark.parametrize("count", [12, pytest.param(72, marks=pytest.mark.slow)])
def test_dividends_match_quantlib(count):
    records = list(paying(count, count))
    found = [row["price"] for row in gl.price_book(records, engine="grid")]
    np.testing.assert_allclose(found, list(map(quantlib, records)), rtol=0, atol=5e-4)


@pytest.mark.parametrize(
    ("vol", "cash", "strike"), [(0.2, 20, 100), (0.9, 60, 40), (0.02, 30, 72), (0.3, 120, 20)]
)
@pytest.mark.parametrize("side", ["put", "call"])
def test_one_large_dividend_matches_quadrature(side, vol, cash, strike):
    """The spot falls to zero where the dividend exceeds it."""

    def after(shock):
        spot = max(100 * np.exp((0.05 - vol**2 / 2) * 0.4 + vol * 0.4**0.5 * shock) - cash, 1e-12)
        deviation, bond = vol * 0.6**0.5, strike * np.exp(-0.05 * 0.6)
        d1 = np.log(spot / bond) / deviation + deviation / 2
        call = spot * norm.cdf(d1) - bond * norm.cdf(d1 - deviation)
        return norm.pdf(shock) * (call if side == "call" else call - spot + bond)

    known = np.exp(-0.05 * 0.4) * quad(after, -9, 9, limit=200)[0]
    record = PUT | {"type": side, "vol": vol, "strike": strike, "dividends": [[0.4, cash]]}
    assert priced(record, exercise="european")["price"] == pytest.approx(known, abs=3e-4)


def test_a_quote_through_a_large_dividend_implies_its_volatility():
    call = {"type": "call", "spot": 100, "strike": 100, "rate": 0, "quote": 5.66661}
    dated = {
        "valuation_date": "2028-01-01",
        "expiry": "2029-01-01",
        "dividends": [["2028-07-01", 20]],
    }
    for terms in (dated, {"maturity": "366d", "dividends": [[182 / 365, 20]]}):
        assert gl.implied_vols([call | terms])[0]["implied_vol"] == pytest.approx(0.2, abs=5e-6)


def test_curves_and_a_lockout_match_quantlib():
    times, rates, vols = [0.25, 0.5, 1, 2], [0.01, 0.03, 0.06, 0.05], [0.4, 0.32, 0.27, 0.3]
    dates = [judges.day(time) for time in times]
    discounts = [1, *np.exp(-np.multiply(times, rates))]
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve([judges.day(0), *dates], discounts, judges.DAYS)
    )
    smile = ql.BlackVarianceCurve(judges.day(0), dates, vols, judges.DAYS)
    curves = {"rate_curve": np.transpose([times, rates]), "vol_curve": np.transpose([times, vols])}
    for more in ({}, {"lockout": 0.75}, {"type": "call", "dividends": [[0.6, 5]]}):
        record = PUT | {"maturity": 1.5, "exercise": "american"} | more
        found = priced(record | {"rate": None, "vol": None} | curves)["price"]
        assert found == pytest.approx(quantlib(record, curve, smile), abs=5e-4)


def test_flat_americans_match_the_fixed_point_with_their_greeks():
    names = ("type", "strike", "maturity", "rate", "dividend_yield", "vol")
    book = [dict(zip(names, each, strict=True)) for each in cases.random_contracts(60, 8)]
    ours, known = (
        gl.price_book(book, spot=100, engine=e, greeks=True) for e in ("grid", "fixed_point")
    )
    for row, exact in zip(ours, known, strict=True):
        assert row["price"] == pytest.approx(exact["price"], abs=1e-3)
        if abs((exact["boundary"] or 0) / 100 - 1) > 0.03:
            for name, floor in zip(GREEKS, (1e-3, 1e-4, 0.05, 0.2, 0.01), strict=True):
                assert row[name] == pytest.approx(exact[name], rel=5e-3, abs=floor)


@pytest.mark.parametrize("model", ["spot", "escrowed"])
def test_greeks_are_the_slopes_of_moved_curves_and_dates(model):
    def value(spot=0, vol=0, rate=0, years=0, **fields):
        def aged(rows, total):
            first = total(rows[0][1])
            return [[t - years, (total(x) * t - first * years) / (t - years)] for t, x in rows]

        vols = aged([[0.5, 0.3 + vol], [2, 0.2 + vol]], np.square)
        record = {"type": "put", "spot": 100 + spot, "strike": 105, "maturity": 1.2 - years}
        record["vol_curve"] = [[time, variance**0.5] for time, variance in vols]
        record["rate_curve"] = aged([[0.3, 0.02 + rate], [1, 0.05 + rate]], float)
        record |= {"dividends": [[0.4 - years, 3]], "dividend_model": model}
        return priced(record, **fields)

    def moved(name, bump):
        return [value(**{name: x}, steps=512)["price"] for x in (bump, 0, -bump)]

    bumps = {"spot": 1, "vol": 2e-3, "rate": 1e-3, "years": 5e-3}
    found = {name: moved(name, bump) for name, bump in bumps.items()}
    delta, *others = ((up - down) / (2 * bumps[name]) for name, (up, _, down) in found.items())
    row = value(greeks=True)
    known = [delta, np.diff(found["spot"], 2)[0], *others]
    assert [row[name] for name in GREEKS] == pytest.approx(known, rel=2e-3)


def test_it_agrees_with_simulation_on_when_a_dividend_falls():
    """On an exercise date the holder goes first, and at expiry the dividend does."""
    record = PUT | {
        "type": "call",
        "exercise": "bermudan",
        "dates": 2,
        "dividends": [[0.5, 8], [1, 8]],
    }
    (simulated,) = gl.price_book([record], paths=8192)
    assert priced(record)["price"] == pytest.approx(simulated["price"], abs=0.02)


def test_no_volatility_and_no_time_are_exact():
    call = PUT | {"type": "call", "strike": 90, "vol": 0, "dividends": [[0.5, 10]]}
    assert priced(call)["price"] == pytest.approx(100 - 90 * np.exp(-0.025), abs=1e-9)
    assert priced(PUT | {"strike": 110, "maturity": 0})["price"] == 10


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def test_backends_agree(backend):
    records = [
        *paying(20, 1),
        PUT | {"vol": None, "vol_curve": [[0.5, 0.3], [1, 0.25]], "lockout": 0.3},
    ]
    ours, known = (
        [row["price"] for row in gl.price_book(records, engine="grid", steps=32, backend=name)]
        for name in (backend, "numpy")
    )
    np.testing.assert_allclose(ours, known, rtol=1e-8)


def test_a_price_does_not_depend_on_its_neighbours():
    records = [*paying(12, 2), *(PUT | {"maturity": 0.2 * k, "lockout": 0.1} for k in range(1, 7))]
    together = [row["price"] for row in gl.price_book(records, engine="grid")]
    assert [priced(record)["price"] for record in records] == together


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"dividends": [[0.5, 120]], "dividend_model": "escrowed"}, "dividends: are worth more"),
        (
            {"dividends": [[0.5, 1]], "dividend_model": "escrowed", "engine": "lsmc"},
            "needs engine=grid",
        ),
        ({"dividends": [[0.5, 1]], "engine": "tree"}, "use engine=grid"),
        ({"dividends": [[0.5, 1]], "engine": "fixed_point"}, "use engine=grid"),
        (
            {"model": "merton", "jump_intensity": 1, "jump_mean": 0, "jump_vol": 0.1},
            "use engine=lsmc",
        ),
        ({"steps": 16, "vol": 0.01, "rate": 0.3, "maturity": 30}, "steps: 16 leave"),
    ],
)
def test_what_it_cannot_price_is_refused(fields, message):
    assert message in gl.price_book([PUT | fields], engine="grid")[0]["error"]
