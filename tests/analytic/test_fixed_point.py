"""The fixed-point engine against QuantLib's, against grids where that has no answer, and alike on
every backend."""

import numpy as np
import pandas as pd
import pytest

import gpu_lsmc as gl
from gpu_lsmc.analytic import selection
from gpu_lsmc.analytic.fixed_point import scheme
from gpu_lsmc.base.errors import BackendError
from tests.analytic import cases

NAMES = ("type", "strike", "maturity", "rate", "dividend_yield", "vol")
GREEKS = ("delta", "gamma", "vega", "rho", "theta")


def far_contracts(count, seed):
    """From an hour to ten years, and from 3% to 150% volatility."""
    generator = np.random.default_rng(seed)
    for k in range(count):
        maturity, rate, income, vol = np.exp(
            generator.uniform(np.log([1e-4, 1e-3, 1e-3, 0.03]), np.log([10, 0.15, 0.15, 1.5]))
        )
        strike = 100 * np.exp(generator.normal() * min(vol * maturity**0.5, 0.4))
        income = generator.choice([0, rate, income, income, -income / 3])
        yield (
            ("put", strike, maturity, rate, income, vol)
            if k % 2
            else ("call", strike, maturity, income, rate, vol)
        )


def double_boundaries(count, seed):
    """Puts with yield < rate < 0, and their mirror images, on either side of the region."""
    generator = np.random.default_rng(seed)
    for k in range(count):
        rate, gap, maturity, vol = generator.uniform(
            [-0.02, 0.002, 0.2, 0.03], [-0.002, 0.03, 8, 0.25]
        )
        ratio = generator.uniform(0.7, 1.1) * (1 if k % 3 else rate / (rate - gap))
        if k % 2:
            yield "put", 100 / ratio, maturity, rate, rate - gap, vol
        else:
            yield "call", 100 * ratio, maturity, rate - gap, rate, vol


def priced(contracts, engine="fixed_point", **fields):
    book = pd.DataFrame(contracts, columns=NAMES)
    found = gl.price_book(book, spot=100, engine=engine, **fields)
    assert found["error"].isna().all()
    return found


@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_it_is_within_1e5_of_quantlibs_high_precision(count):
    contracts = [*far_contracts(count, count), *cases.random_contracts(count // 4, 1)]
    known = [cases.true_american(*contract) for contract in contracts]
    np.testing.assert_allclose(priced(contracts)["price"], known, rtol=0, atol=1e-5)


def test_a_double_boundary_matches_two_grids():
    contracts = list(double_boundaries(24, 2))
    found = priced(contracts)
    gridded = priced(contracts, "grid", steps=1024)["price"]
    np.testing.assert_allclose(found["price"], gridded, rtol=0, atol=1e-4)
    np.testing.assert_allclose(
        found["price"][:6], priced(contracts[:6], "tree")["price"], atol=1e-3
    )
    european = priced(contracts, "closed_form", exercise="european")["price"]
    assert (found["price"] - european > 0.01).sum() > 8  # Or the grids would prove little.
    assert 4 < found["far_boundary"].notna().sum() < 20  # Some regions have closed by today.


def test_exercise_pays_just_between_the_two_boundaries():
    put = ("put", 100, 2, -0.01, -0.03, 0.08)
    row = cases.priced(*put, engine="fixed_point")
    lower, upper = row["far_boundary"], row["boundary"]
    assert 100 / 3 < lower < upper < 100
    for spot, held in ((0.98 * lower, 1), (1.02 * lower, 0), (0.98 * upper, 0), (1.02 * upper, 1)):
        gain = cases.priced(*put, spot=spot, engine="grid", steps=512)["price"] - (100 - spot)
        assert (gain > 1e-4) == held


def test_a_long_put_is_the_perpetual():
    rate, vol = 0.2, 0.1
    power = 2 * rate / vol**2
    boundary = 100 * power / (1 + power)
    row = cases.priced("put", 100, 150, rate, 0, vol, engine="fixed_point")
    assert row["boundary"] == pytest.approx(boundary, abs=1e-5)
    assert row["price"] == pytest.approx((100 - boundary) * (boundary / 100) ** power, abs=1e-5)


def test_greeks_are_quantlibs_slopes_and_obey_the_pricing_equation():
    contracts = cases.random_contracts(6, 3)
    found = priced(contracts, greeks=True)
    for contract, (_, row) in zip(contracts, found.iterrows(), strict=True):

        def slope(place, bump, contract=contract):
            moved = (
                [*contract[:place], contract[place] + x, *contract[place + 1 :]]
                for x in (bump, -bump)
            )
            up, down = (cases.true_american(*each) for each in moved)
            return (up - down) / (2 * bump)

        up, down = (cases.true_american(*contract, spot=100 + x) for x in (0.1, -0.1))
        gamma = (up - 2 * cases.true_american(*contract) + down) / 0.01
        known = [(up - down) / 0.2, gamma, slope(5, 1e-3), slope(3, 1e-4), -slope(2, 1e-3)]
        assert [row[name] for name in GREEKS] == pytest.approx(known, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    "backend", ["cpu", pytest.param("cuda", marks=[pytest.mark.gpu, pytest.mark.slow])]
)
def test_backends_agree(backend):
    contracts = [*far_contracts(150, 4), *double_boundaries(9, 5)]
    ours, known = (priced(contracts, backend=name) for name in (backend, "numpy"))
    assert set(ours["backend"]) == {backend}
    for name in ("price", "boundary", "far_boundary"):
        np.testing.assert_allclose(ours[name], known[name], rtol=1e-8, atol=1e-10)


def test_a_price_does_not_depend_on_its_neighbours():
    contracts = [*far_contracts(40, 6), *double_boundaries(6, 7)]
    together = priced(contracts)["price"].tolist()
    assert priced(contracts[::-1])["price"].tolist()[::-1] == together
    assert [priced([contract])["price"][0] for contract in contracts[::5]] == together[::5]


def test_a_boundary_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr(scheme, "MOST_SWEEPS", 2)
    row = cases.priced("put", 100, 1, 0.05, 0, 0.2, engine="fixed_point", backend="numpy")
    assert "does not settle on this contract; use engine=grid" in row["error"]


def test_arrays_take_it_too():
    market = {"spot": 100, "strike": 110, "rate": 0.05, "vol": 0.2, "method": gl.FixedPoint()}
    price = gl.american_prices("put", maturity=1, **market)
    assert price == pytest.approx(cases.true_american("put", 110, 1, 0.05, 0, 0.2), abs=1e-5)


def test_a_missing_gpu_stops_the_book(monkeypatch):
    def refuse(name):
        raise BackendError("backend: cuda needs an NVIDIA driver")

    monkeypatch.setattr(selection, "open_backend", refuse)
    for count in (1, 20):
        with pytest.raises(BackendError):
            priced(cases.random_contracts(count, 0), backend="cuda")


@pytest.mark.slow
@pytest.mark.gpu
def test_a_device_that_miscalculates_is_refused(monkeypatch):
    from gpu_lsmc.backends.cuda.launching import Device

    download = Device.download
    monkeypatch.setattr(Device, "download", lambda *given: download(*given) * (1 + 1e-5))
    monkeypatch.setattr(selection, "_agrees", selection._agrees.__wrapped__)
    with pytest.raises(BackendError, match="refused on this device"):
        priced(cases.random_contracts(1, 0), backend="cuda")
