"""The quasi-analytic Americans and their extension."""

import numpy as np
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.analytic import QuasiAnalytic, Tree, american_prices
from gpu_lsmc.analytic.american.extension import extend
from gpu_lsmc.analytic.american.flat import barrier_put
from gpu_lsmc.analytic.american.puts import Puts, Solution
from tests.analytic import cases

CONTRACTS = cases.random_contracts(120, seed=3)
NAMES = ("type", "strike", "maturity", "rate", "dividend_yield", "vol")


def book(contracts, **method):
    return gl.price_book([dict(zip(NAMES, c, strict=True)) for c in contracts], spot=100, **method)


@pytest.fixture(scope="module")
def truth():
    return np.array([cases.true_american(*contract) for contract in CONTRACTS])


def errors(truth, **method):
    """Relative errors, and which of them came with no warning."""
    rows = book(CONTRACTS, **method)
    found = np.abs(np.array([row["price"] for row in rows], dtype=float) / truth - 1)
    quiet = np.array([row["status"] == "ok" and not row["warnings"] for row in rows])
    return found[truth > 0.5], quiet[truth > 0.5]


@pytest.mark.parametrize(
    ("engine", "judge"),
    [
        ("baw", ql.BaroneAdesiWhaleyApproximationEngine),
        ("ju_zhong", ql.JuQuadraticApproximationEngine),
        ("bjerksund_stensland", ql.BjerksundStenslandApproximationEngine),
    ],
)
def test_quantlibs_versions_agree(engine, judge):
    """QuantLib finds the boundary to 1e-6 of the strike."""
    rows = book(CONTRACTS, engine=engine)
    pairs = [
        (row["price"], cases.quantlib_option(judge, *contract).NPV())
        for row, contract in zip(rows, CONTRACTS, strict=True)
        if row["status"] == "ok"
    ]
    assert len(pairs) > 110
    np.testing.assert_allclose(*np.transpose(pairs), atol=3e-4)


@pytest.mark.parametrize("steps", [2, 3])
@pytest.mark.parametrize("kind", [gl.Put, gl.Call])
def test_geske_johnson_is_the_bermudan(kind, steps):
    model, payoff = gl.GBM(spot=100, rate=0.07, dividend_yield=0.05, vol=0.3), kind(strike=104)
    method = QuasiAnalytic(engine="geske_johnson", steps=steps)
    ours = gl.price(gl.Option(payoff, gl.American(maturity=2)), model, method)
    tree = gl.price(gl.Option(payoff, gl.Bermudan(maturity=2, dates=steps)), model, Tree())
    assert ours.price == pytest.approx(tree.price, abs=2e-5)


@pytest.mark.parametrize("engine", ["kim", "chung_shih"])
def test_more_steps_converge(truth, engine):
    coarse, fine = (np.nanmean(errors(truth, engine=engine, steps=n)[0]) for n in (3, 16))
    assert fine < min(coarse / 4, 1e-3)


@pytest.mark.parametrize("engine", cases.APPROXIMATIONS)
def test_extension_helps_and_large_errors_are_flagged(truth, engine):
    plain, extended = (errors(truth, engine=engine, extended=flag) for flag in (False, True))
    assert np.mean(extended[0]) < 0.01
    if engine not in cases.EXPANSIONS:
        assert np.mean(extended[0]) < np.nanmean(plain[0])
    for found, quiet in (plain, extended):
        assert found[quiet].max(initial=0) < 0.04


@pytest.mark.parametrize("engine", cases.EXPANSIONS)
@pytest.mark.parametrize(
    ("dividend_yield", "boundary"),
    [(0, 97.24), (0.0599, 94.67), (0.06, 94.65), (0.0601, 94.64), (0.1, 61.24)],
)
def test_expansions_hold_near_expiry(engine, dividend_yield, boundary):
    """The boundary is where QuantLib's precise price leaves the payoff.

    Evans, Kuske and Keller stop at the leading term. The next is about a tenth of it here.
    """
    contract = ("put", 104, 0.01, 0.06, dividend_yield, 0.3)
    row = cases.priced(*contract, engine=engine)
    assert row["price"] == pytest.approx(cases.true_american(*contract), abs=1e-3)
    depth = 104 * 0.06 / max(0.06, dividend_yield) - boundary
    share = 0.02 if engine == "zhang_li" else 0.15
    assert row["boundary"] == pytest.approx(boundary, abs=share * depth)
    long = cases.priced("put", 104, 2, 0.06, dividend_yield, 0.3, engine=engine)
    assert long["error"].startswith("maturity:")
    assert "extended=true" in long["error"]


def test_extending_a_barrier_with_itself_changes_nothing():
    puts = Puts(*np.array([[3.0], [0.07], [0.02], [0.25], [0.07]]))
    barrier, tail, spots = np.array([0.9]), np.array([0.4]), np.linspace(0.91, 2, 9)[:, None]
    short = Solution(barrier, lambda spot: barrier_put(puts.expiring(tail), barrier, spot))
    extended = extend(puts, tail, short, barrier).value(spots)
    np.testing.assert_allclose(extended, barrier_put(puts, barrier, spots), atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("engine", cases.APPROXIMATIONS)
@pytest.mark.parametrize(("type", "side"), [("put", -1), ("call", 1)])
def test_boundary_and_greeks(engine, type, side):
    contract, method = (type, 100, 1, 0.06, 0.05, 0.3), {"engine": engine, "extended": True}
    row = cases.priced(*contract, **method, greeks=True)
    up, down = (cases.true_american(*contract, spot=100 + move) for move in (0.5, -0.5))
    assert row["delta"] == pytest.approx(up - down, abs=0.005)
    assert row["gamma"] == pytest.approx(4 * (up + down - 2 * cases.true_american(*contract)), 0.03)
    beyond = cases.priced(*contract, **method, spot=row["boundary"] * (1 + 0.01 * side))
    assert beyond["price"] == pytest.approx(side * (row["boundary"] * (1 + 0.01 * side) - 100))


@pytest.mark.parametrize("engine", ["kim", "chung_shih"])
@pytest.mark.parametrize(("type", "boundary"), [("put", 62.81), ("call", 176.57)])
def test_many_steps_find_where_quantlibs_price_leaves_the_payoff(engine, type, boundary):
    """Found by extending the square root of its time value, which is linear there, to zero."""
    row = cases.priced(type, 100, 1, 0.06, 0.05, 0.3, engine=engine, steps=24)
    assert row["boundary"] == pytest.approx(boundary, rel=0.005)


@pytest.mark.filterwarnings("ignore:.*in doubt")
@pytest.mark.parametrize("engine", ["baw", "li", "chung_shih", "zhang_li"])
def test_a_price_does_not_depend_on_its_neighbours(engine):
    method = QuasiAnalytic(engine=engine, extended=True)
    columns = dict(zip(NAMES, map(np.array, zip(*CONTRACTS[:6], strict=True)), strict=True))
    together = american_prices(**columns, spot=100, method=method)
    alone = [cases.priced(*c, engine=engine, extended=True)["price"] for c in CONTRACTS[:6]]
    assert together.tolist() == alone


def test_arrays_broadcast_and_name_what_is_wrong():
    market = {"spot": 100, "strike": [[90], [110]], "maturity": [0, 1, 2], "rate": 0.05, "vol": 0.2}
    prices = american_prices("put", **market)
    assert prices.shape == (2, 3)
    assert prices[:, 0].tolist() == [0, 10]
    for change, message in [
        ({"vol": [0.2, -1, 0.2]}, "vol: must be zero or more, and is not at index 1"),
        ({"spot": np.nan}, "spot: must be a finite number"),
        ({"rate": [0.1, 0.2]}, "rate: must be numbers in a shape"),
        ({"vol": 0.001}, r"vol: .*engine=fixed_point \(at index 1\)"),
        ({"method": Tree()}, "method: must be a FixedPoint or a QuasiAnalytic"),
    ]:
        with pytest.raises(gl.PricingError, match=message):
            american_prices("put", **market | change)
    with pytest.raises(gl.InputError, match="type: must be put or call"):
        american_prices(["put", "straddle"], **market)
    with pytest.warns(UserWarning, match="prices are in doubt"):
        american_prices("put", **market, method=QuasiAnalytic(engine="geske_johnson"))
