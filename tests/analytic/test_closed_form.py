"""European prices, against QuantLib, published figures and quadrature."""

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

import gpu_lsmc as gl
from gpu_lsmc.analytic import ClosedForm, Tree
from tests.analytic import cases


def european(kind, strike, maturity, model, method=None, **payoff):
    option = gl.Option(kind(strike=strike, **payoff), gl.European(maturity=maturity))
    return gl.price(option, model, method or ClosedForm())


@pytest.mark.parametrize("contract", cases.random_contracts(6, seed=1))
def test_black_scholes_and_its_greeks_match_quantlib(contract):
    row = cases.priced(*contract, exercise="european", engine="closed_form", greeks=True)
    judge, years = cases.quantlib_option(ql.AnalyticEuropeanEngine, *contract), contract[2]
    assert row["price"] == pytest.approx(judge.NPV(), rel=1e-12)
    assert row["stderr"] == row["delta_stderr"] == 0
    ours = [row[name] for name in ("delta", "gamma", "vega", "rho", "theta")]
    scaled = [judge.vega() * years**0.5, judge.rho() * years, judge.theta() / years]
    assert ours == pytest.approx([judge.delta(), judge.gamma(), *scaled], rel=1e-4)


def test_kou_matches_its_paper():
    """Kou (2002), the numerical example after Theorem 2."""
    model = gl.Kou(spot=100, rate=0.05, vol=0.16, **cases.kou_jumps(1, 0.4, 10, 5))
    assert european(gl.Call, 98, 0.5, model).price == pytest.approx(9.14732, abs=1e-5)


def test_displaced_jump_matches_a_fourier_grid():
    jumps = cases.merton_jumps(0.2, -0.3, 0.2)
    model = gl.DisplacedJump(spot=100, rate=0.03, vol=0.3, shift=20, **jumps)
    assert european(gl.Call, 100, 1, model).price == pytest.approx(11.82204, abs=1e-5)
    assert european(gl.Put, 15, 1, model).price == 0
    assert european(gl.Call, 15, 1, model).price == pytest.approx(100 - 15 * np.exp(-0.03))


def test_exp_ou_matches_quadrature():
    model = gl.ExpOU(spot=90, rate=0.06, vol=0.3, reversion=0.8, level=110)
    target, left = np.log(110) - 0.3**2 / 1.6, np.exp(-0.8 * 2)
    law = stats.norm(target + (np.log(90) - target) * left, 0.3 * np.sqrt((1 - left**2) / 1.6))
    value = integrate.quad(lambda x: (100 - np.exp(x)) * law.pdf(x), 0, np.log(100))[0]
    assert european(gl.Put, 100, 2, model).price == pytest.approx(np.exp(-0.12) * value, rel=1e-8)


MARKET = {"spot": 100, "rate": 0.04, "vol": 0.25}


@pytest.mark.parametrize("kind", [gl.Put, gl.Call])
@pytest.mark.parametrize(
    "model",
    [
        gl.GBM(**MARKET, dividend_yield=0.07),
        gl.ExpOU(**MARKET, reversion=3, level=80),
        gl.Merton(**MARKET, dividend_yield=0.02, **cases.merton_jumps(2, -0.2, 0.15)),
        gl.Merton(**MARKET, **cases.merton_jumps(0.5, 0.3, 0)),
        gl.Kou(**MARKET, dividend_yield=0.02, **cases.kou_jumps(1.5, 0.3, 3, 4)),
        gl.Kou(**MARKET | {"vol": 0}, **cases.kou_jumps(3, 1, 8, 4)),
    ],
    ids=lambda model: model.name,
)
def test_the_formula_and_the_tree_agree(kind, model):
    formula = european(kind, 95, 1.5, model, ClosedForm(greeks=True))
    tree = european(kind, 95, 1.5, model, Tree(greeks=True))
    assert tree.price == pytest.approx(formula.price, abs=2e-4)
    for name in ("delta", "gamma", "rho", "theta"):
        assert tree.outputs[name] == pytest.approx(formula.outputs[name], rel=5e-3)


def test_a_geometric_mean_matches_quadrature_and_has_a_greek_for_each_asset():
    model = gl.GBM(
        spot=[100, 80], vol=[0.2, 0.4], dividend_yield=[0.01, 0.03], rate=0.05, correlation=-0.3
    )
    payoff = {"underlying": "geometric", "weights": [0.7, 0.4]}
    mean = np.array([0.7, 0.4]) @ (np.log([100, 80]) + np.array([0.02, -0.06]))
    law = stats.norm(mean, np.sqrt(0.14**2 + 0.16**2 - 0.6 * 0.14 * 0.16))
    value = integrate.quad(lambda x: (np.exp(x) - 140) * law.pdf(x), np.log(140), 9)[0]
    formula = european(gl.Call, 140, 1, model, ClosedForm(greeks=True), **payoff)
    tree = european(gl.Call, 140, 1, model, Tree(greeks=True), **payoff)
    assert formula.price == pytest.approx(np.exp(-0.05) * value, rel=1e-8)
    for name in ("delta", "gamma", "vega"):
        assert len(formula.outputs[name]) == len(formula.outputs[f"{name}_stderr"]) == 2
        assert tree.outputs[name] == pytest.approx(formula.outputs[name], rel=1e-3)
