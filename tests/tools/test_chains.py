"""Implied volatility, scoring and hedging, from Python and the command line."""

import json

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc import Hermite, implied_vols, score_prices
from gpu_lsmc.cli import main
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.tools.chains.hedging import Hedging, hedge_request
from tests.analytic import cases

PUT = {"type": "put", "spot": 100, "strike": 110, "maturity": 1, "rate": 0.05}
FLAGS = [f"--{name}={value}" for name, value in PUT.items()]


def command(capsys, *arguments):
    code = main([*map(str, arguments), "--format", "json"])
    out, err = capsys.readouterr()
    return code, json.loads(out or "[]"), err


def chain(count):
    names = ("type", "strike", "maturity", "rate", "dividend_yield")
    contracts = [
        (c[0], 85 + c[1] / 7, *c[2:5], c[5] + 0.1) for c in cases.random_contracts(count, 7)
    ]
    rows = [dict(zip(names, c, strict=False), quote=cases.true_american(*c)) for c in contracts]
    return pd.DataFrame(rows, index=range(10, 10 + count)), [c[-1] for c in contracts]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "engine", "within"), [(60, "chung_shih", 2e-3), (60, None, 1e-5)]
)
def test_quantlibs_prices_give_back_their_vols(count, engine, within):
    quotes, vols = chain(count)
    found = implied_vols(quotes, spot=100, engine=engine, extended=True)
    assert found.index.equals(quotes.index)
    np.testing.assert_allclose(found["implied_vol"], vols, atol=within)


@pytest.mark.parametrize(
    ("fields", "vol", "engine"),
    [
        ({"engine": "ju_zhong"}, 0.017, "ju_zhong"),
        ({"engine": "baw"}, 2.5, "baw"),
        ({"exercise": "european"}, 0.3, "closed_form"),
        ({"exercise": "bermudan", "dates": 4}, 0.22, "grid"),
        ({"rate": -0.01, "dividend_yield": -0.03}, 0.2, "fixed_point"),
        ({}, 0.05, "fixed_point"),
        ({"steps": 64}, 0.2, "tree"),
        ({"engine": "hermite", "exercise": "european"}, 0.2, "hermite"),
        ({"dividends": [[0.3, 2], [0.8, 2]]}, 0.4, "grid"),
        ({"dividends": [[0.3, 2]], "dividend_model": "escrowed", "type": "call"}, 0.4, "grid"),
        ({"rate": None, "rate_curve": [[0.5, 0.02], [1, 0.05]], "lockout": 0.2}, 1.5, "grid"),
    ],
)
def test_round_trips(fields, vol, engine):
    record = PUT | {"strike": 100, "dividend_yield": 0.1} | fields
    quote = gl.price_book([record], vol=vol, engine=engine)[0]["price"]
    (row,) = implied_vols([record | {"bid": quote - 0.01, "ask": quote + 0.01}])
    assert (row["implied_vol"], row["engine"]) == (pytest.approx(vol, abs=1e-6), engine)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"quote": 9.5}, "quote: 9.5 is outside the no-arbitrage range 10 to 110"),
        ({"quote": 111}, "quote: 111 is outside the no-arbitrage range 10 to 110"),
        ({"quote": 105, "exercise": "european"}, "no-arbitrage range 4.63524 to 104.635"),
        ({"quote": 10}, "fixes no volatility"),
        ({"quote": 11, "maturity": 0}, "no-arbitrage range 10 to 10"),
        ({"quote": 109.9999, "engine": "baw"}, "at no vol from"),
        ({"quote": 0.01, "strike": 100, "engine": "baw"}, "use engine=fixed_point"),
        ({"quote": "dear"}, "quote: 'dear' is not a number"),
        ({"bid": 12}, "quote: is required"),
        ({"bid": 12, "ask": 11}, "ask: 11 must be"),
        ({"quote": 12, "vol": 0.2}, "vol: is what is being found"),
        ({"quote": 12, "engine": "lsmc"}, "engine: a simulation"),
    ],
)
def test_a_bad_quote_fails_its_row_alone(fields, message):
    bad, good = implied_vols([PUT | fields, PUT | {"quote": 12, "engine": "baw"}])
    assert message in bad["error"]
    assert (bad["implied_vol"], good["status"]) == (None, "ok")


def test_a_quote_with_next_to_no_vega_gets_a_warning():
    floor = 200 * np.exp(-0.05) - 100
    book = [PUT | {"strike": 200, "quote": floor + more} for more in (1e-3, 0.1)]
    loose, firm = implied_vols(book, exercise="european")
    assert ("fixes that loosely" in loose["warnings"][0], firm["warnings"]) == (True, [])


def test_implied_vol_command(capsys, tmp_path):
    book = tmp_path / "chain.csv"
    book.write_text("strike;Quote\n110;11,97\n110;2,5\n")
    code, rows, err = command(capsys, "implied-vol", book, *FLAGS)
    assert (code, rows[0]["implied_vol"]) == (1, pytest.approx(0.2, abs=2e-3))
    assert "no-arbitrage" in err
    code, alone, _ = command(capsys, "implied-vol", "--quote", 11.97, *FLAGS)
    assert (code, alone[0]["implied_vol"]) == (0, rows[0]["implied_vol"])
    assert command(capsys, "implied-vol", *FLAGS)[0] == 2


def test_scores_by_hand():
    found = score_prices([1.0, 2.5, 2.7], [0.9, 1.8, 3.0], [1.1, 2.2, 3.2])
    expected = {"mve": 0.1 / 3, "rmsve": (0.41 / 3) ** 0.5, "fiba": 1 / 3, "moe": 0}
    assert found == pytest.approx(expected | {"rmsoe": 0.06**0.5, "mroe": (0.15 - 0.3 / 3.1) / 3})
    with pytest.raises(gl.InputError, match=r"ask: .* at index 1"):
        score_prices([1, 1], [1, 2], [1, 1])


def test_score_reads_what_price_writes(capsys, tmp_path):
    book, results = tmp_path / "chain.csv", tmp_path / "results.csv"
    book.write_text("vol,bid,ask\n0.2,11.9,12.1\n0.2,11,11.5\n-1,11,12\n")
    main(["price", str(book), *FLAGS, "--engine", "ju_zhong", "--greeks", "-o", str(results)])
    capsys.readouterr()
    code, (row,), err = command(capsys, "score", results)
    price = pd.read_csv(results)["price"][0]
    assert (code, row["scored"], row["left_out"], row["fiba"]) == (1, 2, 1, 0.5)
    assert row["moe"] == pytest.approx((price - 11.5) / 2)
    assert "id 3: price: is missing" in err
    assert command(capsys, "score", book)[0] == 2


def test_black_scholes_hedging_errors_have_the_known_size(capsys):
    """Kamal and Derman (1999): the deviation is near √(π/4) · vega · vol / √rebalances."""
    flags = [*FLAGS, "--strike=100", "--dividend-yield=0.03", "--vol=0.2", "--paths=4000"]
    flags += ["--engine=closed_form", "--exercise=european", "--rebalances=64"]
    code, (row,), _ = command(capsys, "hedge", *flags)
    vega = cases.quantlib_option(ql.AnalyticEuropeanEngine, "put", 100, 1, 0.05, 0.03, 0.2).vega()
    assert code == 0
    assert abs(row["mean_error"]) < 4 * row["mean_error_stderr"]
    assert row["mean_square_error"] ** 0.5 == pytest.approx(0.8862 * vega * 0.2 / 8, rel=0.1)


def test_an_american_hedge_tightens_with_more_dates(capsys):
    flags = [*FLAGS, "--vol=0.3", "--engine=ju_zhong", "--drift=7%"]
    few, many = (command(capsys, "hedge", *flags, "--rebalances", n)[1][0] for n in (8, 128))
    assert many["mean_square_error"] < few["mean_square_error"] / 8
    assert abs(many["mean_error"]) < 0.1
    assert 0.3 < many["exercised_early"] < 0.7
    for engine in ("tree", "grid"):
        assert "engine: hedging takes" in command(capsys, "hedge", *flags, "--engine", engine)[2]
    exact = command(capsys, "hedge", *flags, "--engine=fixed_point", "--rebalances=8")[1][0]
    assert exact["mean_square_error"] == pytest.approx(few["mean_square_error"], rel=0.02)
    assert command(capsys, "hedge", *flags, "--paths=1")[0] == 2


@pytest.mark.parametrize(
    "jumps", [cases.merton_jumps(1, -0.05, 0.05), cases.kou_jumps(1, 0.4, 30, 20)]
)
def test_a_basket_hedge_is_fair_and_removes_most_of_the_risk(jumps):
    market = {"spot": [110, 90], "vol": [0.3, 0.2], "rate": 0.02, "correlation": 0.9}
    payoff = gl.Call(strike=104, underlying="basket", weights=[0.7, 0.3])
    option = gl.Option(payoff, gl.European(maturity=0.5))
    request = Request(option, gl.DisplacedJump(**market, shift=20, **jumps), Hermite())
    row = hedge_request(request, Hedging(rebalances=13, paths=400))
    assert abs(row["mean_error"]) < 4 * row["mean_error_stderr"]
    assert row["mean_square_error"] ** 0.5 < row["price"] / 3
