"""Early exercise on the grid, against QuantLib and other grids."""

import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.analytic import ClosedForm, Tree, reference_method
from tests.analytic import cases

FIFTY_DATES = gl.Option(gl.Put(strike=100), gl.Bermudan(maturity=1, dates=50))
MARKET = {"rate": 0.06, "vol": 0.2}


@pytest.mark.parametrize("contract", cases.random_contracts(20, seed=2))
def test_americans_match_quantlib(contract):
    row = cases.priced(*contract, engine="tree")
    assert row["price"] == pytest.approx(cases.true_american(*contract), abs=1e-3)
    assert not row["warnings"]


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (gl.ExpOU(spot=90, **MARKET, reversion=0.15, level=100), 12.55649),
        (gl.ExpOU(spot=110, **MARKET, reversion=0.3, level=90), 5.029263),
        (gl.Merton(spot=90, **MARKET, **cases.merton_jumps(0.5, -0.25, 0.2)), 13.38167),
        (gl.Merton(spot=110, **MARKET, **cases.merton_jumps(1, 0.25, 0.2)), 8.738845),
        (gl.Kou(spot=90, **MARKET, **cases.kou_jumps(0.5, 0.5, 2, 3)), 21.39772),
        (gl.Kou(spot=110, **MARKET, **cases.kou_jumps(0.5, 0.5, 4, 6)), 4.98562),
    ],
)
def test_bermudans_match_fourier_and_quadrature_grids(model, value):
    """Scenarios of Paletta's Tables 5.4 to 5.6, valued on grids that share no code with ours."""
    assert gl.price(FIFTY_DATES, model, Tree()).price == pytest.approx(value, abs=2e-4)


def test_bermudan_greeks_match_a_fourier_grid():
    option = gl.Option(gl.Put(strike=40), gl.Bermudan(maturity=1, dates=50))
    found = gl.price(option, gl.GBM(spot=36, **MARKET), Tree(greeks=True))
    assert found.price == pytest.approx(4.477811, abs=1e-5)
    greeks = [found.delta, found.gamma, found.vega, found.rho]
    assert greeks == pytest.approx([-0.695885, 0.086708, 10.9544, -10.4908], rel=2e-3)


def test_american_greeks_satisfy_the_black_scholes_equation():
    row = cases.priced("put", 105, 1, 0.06, 0.02, 0.3, engine="tree", greeks=True)
    generator = 0.04 * 100 * row["delta"] + 0.3**2 / 2 * 100**2 * row["gamma"]
    assert row["theta"] == pytest.approx(0.06 * row["price"] - generator, rel=1e-3)


def test_uneven_dates_are_honoured():
    """With next to no volatility, the holder takes the first date."""
    option = gl.Option(gl.Put(strike=100), gl.Bermudan(exercise_times=[0.13, 0.9, 2]))
    found = gl.price(option, gl.GBM(spot=50, rate=0.1, vol=0.01), Tree())
    assert found.price == pytest.approx(100 * 2.718281828459045**-0.013 - 50, abs=1e-6)


@pytest.mark.parametrize(
    "contract", [("put", 110, 5, -0.01, -0.04, 0.1), ("call", 90, 3, -0.03, 0, 0.15)]
)
def test_negative_rates_match_a_binomial_tree(contract):
    judge = cases.quantlib_option(lambda p: ql.BinomialVanillaEngine(p, "lr", 4001), *contract)
    found = cases.priced(*contract, engine="tree")["price"]
    european = cases.priced(*contract, engine="closed_form", exercise="european")["price"]
    assert found == pytest.approx(judge.NPV(), abs=1e-3)
    assert found > european + 0.1


def test_an_american_call_under_jumps_is_european_without_a_yield():
    model = gl.Kou(spot=100, **MARKET, **cases.kou_jumps(1, 0.4, 10, 5))
    american, european = (
        gl.price(gl.Option(gl.Call(strike=100), exercise(maturity=1)), model, method).price
        for exercise, method in ((gl.American, Tree()), (gl.European, ClosedForm()))
    )
    assert american == pytest.approx(european, abs=1e-4)


def test_too_few_steps_are_reported():
    contract = ("put", 100, 30, 0.15, 0, 0.1)
    rows = [cases.priced(*contract, engine="tree", steps=steps) for steps in (16, 200, 2000)]
    assert rows[0]["error"].startswith("steps: 16 leave this price uncertain")
    assert rows[1]["warnings"][0].startswith("steps: 200 leave this price uncertain")
    assert not rows[2]["warnings"]
    assert rows[2]["price"] == pytest.approx(cases.true_american(*contract), abs=1e-3)


def test_fast_reversion_asks_for_more_steps_even_where_every_grid_exercises():
    model = gl.ExpOU(spot=90, rate=0.06, vol=0.3, reversion=30, level=100)
    found = gl.price(gl.Option(gl.Put(strike=100), gl.American(maturity=2)), model, Tree())
    assert "fast a reversion" in found.warnings[0]


def test_the_reference_method_suits_the_contract():
    model, put = gl.GBM(spot=100, **MARKET), gl.Put(strike=100)
    assert isinstance(reference_method(gl.Option(put, gl.European(maturity=1)), model), ClosedForm)
    assert isinstance(reference_method(FIFTY_DATES, model), Tree)
    basket = gl.Option(put.replace(underlying="basket"), gl.European(maturity=1))
    assert reference_method(basket, model.replace(spot=[90, 110], correlation=0)) is None
