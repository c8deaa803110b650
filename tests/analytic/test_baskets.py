"""Moment matching, against Paletta's Table 2.2, quadrature and simulation."""

import itertools

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import integrate, stats

import gpu_lsmc as gl
from gpu_lsmc.analytic import ClosedForm, Hermite, ShiftedLognormal
from gpu_lsmc.analytic.baskets.hermite import fit, positive_part
from gpu_lsmc.analytic.baskets.moments import basket_moments
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.contracts.request import Request
from tests.analytic import cases

THREE = [[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]]
METHODS = [ShiftedLognormal(), Hermite(), Hermite(moments=6)]
PAIR = {"spot": [110, 90], "vol": [0.3, 0.2], "rate": 0.03, "correlation": 0.5}


def basket(strike, weights, kind=gl.Call, maturity=1):
    payoff = kind(strike=strike, underlying="basket", weights=weights)
    return gl.Option(payoff, gl.European(maturity=maturity))


@pytest.mark.parametrize(
    ("spot", "vol", "weights", "correlation", "strike", "printed"),
    [
        ([100, 120], [0.2, 0.3], [-1, 1], 0.9, 20, [8.2442, 8.1977, 8.2222]),
        ([150, 100], [0.3, 0.2], [-1, 1], 0.3, -50, [16.6215, 16.4424, 16.4631]),
        ([110, 90], [0.3, 0.2], [0.7, 0.3], 0.9, 104, [12.5911, 12.5695, 12.5888]),
        ([200, 50], [0.1, 0.15], [-1, 1], 0.8, -140, [1.1456, 1.1453]),
        ([95, 90, 105], [0.2, 0.3, 0.25], [1, -0.8, -0.5], THREE, -30, [7.4951, 7.4563]),
        ([100, 90, 95], [0.25, 0.3, 0.2], [0.6, 0.8, -1], THREE, 35, [9.7989, 9.7628]),
    ],
)
def test_table_2_2(spot, vol, weights, correlation, strike, printed):
    """The thesis's six-moment prices of the last three are not ours; docs/analytic.md says how."""
    model = gl.GBM(spot=spot, vol=vol, rate=0.03, correlation=correlation)
    for method, value in zip(METHODS, printed, strict=False):
        call, put = (
            gl.price(basket(strike, weights, kind), model, method).price
            for kind in (gl.Call, gl.Put)
        )
        assert call == pytest.approx(value, abs=1e-4)
        assert call - put == pytest.approx(np.dot(weights, spot) - strike * np.exp(-0.03))


def test_moments_match_the_sum_over_every_ordered_choice():
    jumps = cases.merton_jumps([0.2, 0, 1], [-0.3, 0, 0.1], 0.2)
    market = {"spot": [95, 90, 105], "vol": [0.2, 0.3, 0.25], "rate": 0.03, "correlation": THREE}
    model = gl.DisplacedJump(**market, shift=[10, 0, 20], **jumps)
    deal = Deal.of(Request(basket(0, [1, -0.8, 0.5]), model, Hermite()))
    rate, mean = model.each("jump_intensity"), model.each("jump_mean")
    drift = 0.03 - deal.vol**2 / 2 - rate * np.expm1(mean + 0.02)
    holdings = deal.weights * (deal.spot - deal.shift) * np.exp(drift)
    raw = np.zeros(7)
    for order in range(7):
        for choice in itertools.product(range(3), repeat=order):
            u = np.bincount(np.array(choice, dtype=int), minlength=3)
            exponent = u @ deal.covariance @ u / 2 + rate @ np.expm1(mean * u + 0.02 * u**2)
            raw[order] += np.prod(holdings**u) * np.exp(exponent)
    central = [np.poly([raw[1]] * k)[::-1] @ raw[: k + 1] for k in range(2, 7)]
    found = basket_moments(deal, deal.spot[None], 6)
    assert found.mean[0] == pytest.approx(raw[1] + 20 * np.exp(0.03))
    ours = np.append(1, found.standard[0]) * found.deviation[0] ** np.arange(2, 7)
    np.testing.assert_allclose(ours, central, rtol=1e-9)


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("offset", [1, 0], ids=["variant A", "variant B"])
def test_one_fit_solves_both_variants(order, offset):
    law = stats.lognorm(0.3, loc=offset - 1, scale=np.exp(-0.045))
    unit = stats.lognorm(0.3, loc=-1 / law.std(), scale=np.exp(-0.045) / law.std())
    phi = law.std() * fit(np.array([[unit.moment(k) for k in range(3, order + 1)]]))[0]
    phi[0] = offset
    for power in range(1, order + 1):
        matched = hermite_e.hermepow(phi, power)[0]
        assert matched == pytest.approx(law.moment(power), rel=1e-7, abs=1e-12)


def test_impossible_moments_are_not_fitted():
    assert np.isnan(fit(np.array([[2.0, 4.0], [0.0, 1.2]]))).all()


def test_a_polynomial_that_is_not_monotone_is_integrated_over_every_piece():
    generator = np.random.default_rng(4)
    rows = generator.normal(size=(8, 6)) / [1, 1, 2, 3, 6, 12]
    rows[0, 2:], rows[1, 4:] = 0, 0
    z = np.linspace(-10, 10, 200_001)
    sums = integrate.trapezoid(hermite_e.hermeval(z, rows.T).clip(0) * stats.norm.pdf(z), z)
    np.testing.assert_allclose(positive_part(rows), sums, atol=1e-7)


def test_a_shifted_lognormal_is_exact_for_one_asset_with_its_greeks():
    option = gl.Option(gl.Put(strike=105), gl.European(maturity=1))
    model = gl.GBM(spot=100, vol=0.25, rate=0.05, dividend_yield=0.02)
    ours, exact = (gl.price(option, model, m(greeks=True)) for m in (ShiftedLognormal, ClosedForm))
    assert ours.price == pytest.approx(exact.price, rel=1e-12)
    assert ours.outputs == pytest.approx(exact.outputs, rel=1e-6)


@pytest.mark.parametrize("vol", [0.2, 0.2 + 1e-5, 0.2 + 1e-4])
def test_an_exchange_option_with_no_skew_is_near_margrabe(vol):
    model = gl.GBM(spot=[100, 100], vol=[0.2, vol], rate=0.03, correlation=0.5)
    exact = 100 * (2 * stats.norm.cdf(np.sqrt(0.04 + vol**2 - 0.2 * vol) / 2) - 1)
    for method, tolerance in zip(METHODS, (0.02, 1e-3, 1e-3), strict=True):
        assert gl.price(basket(0, [1, -1]), model, method).price == pytest.approx(exact, tolerance)


def test_two_sided_jumps_match_a_simulation_with_greeks():
    model = gl.DisplacedJump(**PAIR, shift=20, **cases.kou_jumps(1, 0.4, 25, 10))
    generator, paths = np.random.default_rng(5), 400_000
    vol, growth = np.array([0.3, 0.2]), 0.4 * 25 / 24 + 0.6 * 10 / 11 - 1
    logs = generator.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], paths) * vol - vol**2 / 2
    for share, size in ((0.4, 1 / 25), (0.6, -1 / 10)):
        logs += size * generator.gamma(generator.poisson(share, (paths, 2)))
    growths = np.exp(logs - growth) * [0.7, 0.3]
    gains = growths @ [90, 70] + 20 - 104 * np.exp(-0.03)
    payoffs = gains.clip(0)
    found = gl.price(basket(104, [0.7, 0.3]), model, Hermite(moments=6, greeks=True))
    assert found.price == pytest.approx(payoffs.mean(), abs=4 * payoffs.std() / paths**0.5)
    assert found.delta == pytest.approx((gains > 0) @ growths / paths, abs=0.004)


@pytest.mark.parametrize("method", METHODS)
def test_certain_payoffs_are_exact(method):
    model = gl.GBM(**PAIR)
    assert gl.price(basket(0, [0.5, 0.5], gl.Put), model, method).price == 0
    assert gl.price(basket(15, [1, -1], maturity=0), model, method).price == 5
    still = gl.price(basket(15, [1, -1]), model.replace(vol=0), method)
    assert still.price == pytest.approx(20 - 15 * np.exp(-0.03))


@pytest.mark.parametrize(
    ("strike", "model", "message"),
    [
        (100, gl.GBM(**PAIR | {"vol": 1.0}), "vol: .* tails this heavy"),
        (200, gl.GBM(**PAIR), "strike: .* out of the money"),
        (100, gl.GBM(**PAIR | {"vol": 1e-6, "rate": 0}), "vol: .* lost to rounding"),
        (100, gl.DisplacedJump(**PAIR, shift=0, **cases.kou_jumps(1, 0.4, 3.5, 5)), "jump_up"),
    ],
)
def test_what_moments_cannot_price_is_refused(strike, model, message):
    with pytest.raises(gl.PricingError, match=f"{message}.*engine=lsmc"):
        gl.price(basket(strike, [0.5, 0.5]), model, Hermite())


def test_a_far_strike_is_doubted_and_a_huge_basket_refused():
    assert "out of the money" in gl.price(basket(140, 0.5), gl.GBM(**PAIR), Hermite()).warnings[0]
    model = gl.GBM(spot=[100] * 200, vol=0.2, rate=0.03, correlation=0.3)
    with pytest.raises(gl.PricingError, match="200 assets are too many"):
        gl.price(basket(100, None), model, Hermite())
