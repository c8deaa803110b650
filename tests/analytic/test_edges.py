"""Every engine gives the right value or says which engine can, and ignores no field."""

import math
import subprocess
import sys

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.analytic import ENGINES, ClosedForm, Hermite, QuasiAnalytic, Tree
from gpu_lsmc.base.fields import Number
from gpu_lsmc.engines.records import parse_record
from tests.analytic import cases

EDGES = [
    ("put", 110, 1, 0, 0, 0.2),
    ("put", 110, 1, -0.02, 0.01, 0.2),
    ("put", 110, 1, -0.01, -0.04, 0.2),
    ("put", 110, 1, 0, -0.04, 0.2),
    ("put", 110, 1, 1e-7, 0, 0.2),
    ("put", 110, 1, 0.02, 0.1, 0.2),
    ("put", 110, 1, 0.05, -0.03, 0.2),
    ("call", 90, 1, 0.05, 0, 0.2),
    ("call", 90, 1, 0, 0.05, 0.2),
    ("call", 90, 1, -0.02, 0.03, 0.2),
    ("call", 90, 1, -0.05, 0, 0.2),
    ("put", 105, 5, 0.03, 0.1, 1e-4),
    ("put", 100, 1, 0.05, 0.05, 1e-4),
    ("put", 100, 1, 0.05, 0, 0.02),
    ("put", 101, 1e-9, 0.05, 0, 0.2),
    ("put", 100, 1, 0.05, 0, 2.5),
]
# The contract and its value, worked by hand. In the third the holder waits ln(2) / 0.05 years.
CERTAIN = [
    (("put", 110, 0, 0.05, 0, 0.2), 10),
    (("call", 90, 2, 0.05, 0, 0), 100 - 90 * math.exp(-0.1)),
    (("put", 100, 20, 0.05, 0.1, 0), 25),
    (("put", 100, 20, 0.05, 0.1, 1e-12), 25),
    (("put", 0, 1, 0.05, 0, 0.2), 0),
    (("call", 0, 1, 0.05, 0.03, 0.2), 100),
]


@pytest.fixture(scope="module")
def tree_values():
    return [cases.priced(*contract, engine="tree")["price"] for contract in EDGES]


@pytest.mark.slow
@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("engine", cases.APPROXIMATIONS)
def test_awkward_markets_give_a_near_price_or_point_to_an_exact_engine(
    tree_values, engine, extended
):
    for contract, value in zip(EDGES, tree_values, strict=True):
        row = cases.priced(*contract, engine=engine, extended=extended)
        if row["status"] == "error":
            assert "engine=fixed_point" in row["error"]
        else:
            assert row["price"] == pytest.approx(value, 0.12 if row["warnings"] else 0.04, 2e-3)


@pytest.mark.parametrize("engine", ["tree", "baw", "kim", "zhang_li"])
@pytest.mark.parametrize(("contract", "value"), CERTAIN)
def test_certain_payoffs(engine, contract, value):
    assert cases.priced(*contract, engine=engine)["price"] == pytest.approx(value, abs=1e-4)


def test_no_reason_to_exercise_means_the_european_and_no_boundary():
    contract = ("call", 90, 1, 0.05, 0, 0.2)
    row = cases.priced(*contract, engine="li", greeks=True)
    exact = cases.priced(*contract, engine="closed_form", exercise="european", greeks=True)
    assert row["boundary"] is None
    assert (row["price"], row["delta"]) == (exact["price"], exact["delta"])


@pytest.mark.parametrize("engine", ["tree", "baw", "closed_form", "hermite"])
def test_greeks_at_expiry(engine):
    method = {"engine": engine, "greeks": True}
    method["exercise"] = "american" if engine == "baw" else "european"
    row = cases.priced("put", 110, 0, 0.05, 0, 0.2, **method)
    greeks = [row[name] for name in ("delta", "gamma", "vega", "rho", "theta")]
    assert greeks == pytest.approx([-1, 0, 0, 0, 0], abs=1e-6)
    assert "kink" in cases.priced("put", 100, 0, 0.05, 0, 0.2, **method)["error"]


@pytest.mark.parametrize("engine", ENGINES)
def test_wild_contracts_stay_within_no_arbitrage_bounds(engine):
    generator, count = np.random.default_rng(6), 12 if engine == "tree" else 60
    american = ENGINES[engine] in (Tree, QuasiAnalytic, gl.FixedPoint, gl.Grid)
    records = [
        {
            "type": generator.choice(["put", "call"]),
            "strike": 100 * 10 ** generator.normal(0, 0.5),
            "maturity": 10 ** generator.uniform(-6, 2),
            "rate": generator.choice([0, -0.05, 1e-8, 0.03, 0.5]),
            "dividend_yield": generator.choice([0, -0.05, 1e-8, 0.03, 0.5]),
            "vol": 10 ** generator.uniform(-7, 0.7),
        }
        for _ in range(count)
    ]
    exercise = "american" if american else "european"
    rows = gl.price_book(records, spot=100, engine=engine, exercise=exercise, extended=True)
    assert sum(row["status"] == "ok" for row in rows) > count / 3
    for record, row in zip(records, rows, strict=True):
        if row["status"] == "error":
            assert "engine=" in row["error"] or row["error"].startswith("steps:")
            continue
        times = np.array([0] * american + [record["maturity"]])
        asset = 100 * np.exp(-record["dividend_yield"] * times)
        cash = record["strike"] * np.exp(-record["rate"] * times)
        gets, pays = (asset, cash) if record["type"] == "call" else (cash, asset)
        slack = 1e-6 * gets.max()
        assert max((gets - pays).max() - slack, 0) <= row["price"] <= gets.max() + slack


PUT = {"type": "put", "spot": 100, "strike": 100, "maturity": 1, "rate": 0.05, "vol": 0.2}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"engine": "closed_form"}, "exercise: .* use engine=tree"),
        ({"engine": "baw", "exercise": "european"}, "exercise: .* use engine=closed_form"),
        ({"engine": "kim", "exercise": "bermudan", "dates": 4}, "exercise: .* use engine=tree"),
        ({"engine": "tree", "underlying": "max"}, "underlying: .* use engine=lsmc"),
        ({"engine": "baw", "steps": 3}, "steps: has no meaning with engine=baw"),
        ({"engine": "geske_johnson", "steps": 4}, "steps: must be 2 to 3"),
        ({"engine": "tree", "steps": 1}, "steps: must be 16 to"),
        ({"engine": "tree", "extended": True}, "extended: has no meaning"),
        ({"engine": "tree", "paths": 1000}, "paths: has no meaning"),
        ({"engine": "hermite", "moments": 5}, "moments: must be 4 or 6"),
    ],
)
def test_what_an_engine_cannot_honour_is_named(fields, message):
    with pytest.raises(gl.InputError, match=message):
        parse_record(PUT | fields)


def test_a_books_flag_is_dropped_only_if_it_is_the_methods():
    assert parse_record(PUT | {"engine": "baw"}, {"steps": 3}).method.steps is None
    with pytest.raises(gl.InputError, match="exercise"):
        parse_record(PUT | {"engine": "baw"}, {"exercise": "european"})


def test_fields_models_and_payoffs_added_later_are_refused():
    class Borrowed(gl.GBM):
        borrow_fee: Number = 0.0

    class Capped(gl.Put):
        pass

    option = gl.Option(gl.Put(strike=100), gl.European(maturity=1))
    model = Borrowed(spot=100, rate=0.05, vol=0.2)
    assert gl.price(option, model, ClosedForm()).price == pytest.approx(5.5735, abs=1e-4)
    with pytest.raises(gl.InputError, match="borrow_fee: engine=closed_form cannot honour"):
        gl.price(option, model.replace(borrow_fee=0.01), ClosedForm())
    with pytest.raises(gl.InputError, match="payoff: engine=tree"):
        gl.price(gl.Option(Capped(strike=100), option.exercise), model, Tree())
    with pytest.raises(gl.InputError, match="model: engine=hermite"):
        gl.price(option, gl.ExpOU(spot=100, rate=0, vol=0.2, reversion=1, level=90), Hermite())


def test_importing_the_package_leaves_scipy_alone():
    code = "import sys, gpu_lsmc.analytic, gpu_lsmc.engines.records; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
