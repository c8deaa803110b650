"""A chain's own forward, the screening of its quotes, and its smile."""

import json

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.cli import main
from tests.analytic import cases
from tests.books import vendors


def smile_at(strike):
    return 0.3 - 0.002 * (strike - 100)


def american_chain(incomes):
    """QuantLib's prices, with a skew, and a yield for each maturity."""
    return [
        {"type": side, "strike": strike, "maturity": years}
        | {"quote": cases.true_american(side, strike, years, 0.05, income, smile_at(strike))}
        for years, income in incomes.items()
        for strike in (85, 95, 100, 105, 115)
        for side in ("call", "put")
    ]


def test_americans_imply_the_yield_behind_them():
    incomes = {0.1: 0.0, 0.6: 0.08, 2: 0.02}
    for row in gl.implied_vols(american_chain(incomes), spot=100, rate=0.05, imply_yield=True):
        income = incomes[row["maturity"]]
        assert row["implied_yield"] == pytest.approx(income, abs=1e-6)
        assert row["implied_forward"] == pytest.approx(
            100 * np.exp((0.05 - income) * row["maturity"])
        )
        assert row["implied_vol"] == pytest.approx(smile_at(row["strike"]), abs=1e-5)


def test_one_bad_pair_does_not_move_the_yield_and_no_pair_is_an_error():
    chain = american_chain({0.6: 0.08}) + american_chain({1: 0})[::2]
    chain[4]["quote"] += 0.5
    rows = gl.implied_vols(chain, spot=100, rate=0.05, imply_yield=True)
    assert rows[0]["implied_yield"] == pytest.approx(0.08, abs=1e-6)
    assert "no sound call and put at one strike" in rows[-1]["error"]


def test_a_cost_of_borrowing_is_implied_beside_cash_dividends():
    market = {"spot": 100, "rate": 0.05, "maturity": 0.7, "dividends": [[0.3, 2]]}
    chain = [
        {"type": side, "strike": strike} for strike in (95, 100, 105) for side in ("call", "put")
    ]
    priced = gl.price_book(chain, **market, vol=0.3, dividend_yield=0.015, engine="grid")
    quoted = [own | {"quote": row["price"]} for own, row in zip(chain, priced, strict=True)]
    for row in gl.implied_vols(quoted, **market, imply_yield=True):
        assert (row["implied_yield"], row["implied_vol"]) == pytest.approx((0.015, 0.3), abs=1e-5)
        forward = 100 * np.exp(0.035 * 0.7) - 2 * np.exp(0.035 * 0.4)
        assert row["implied_forward"] == pytest.approx(forward)


def test_underlyings_have_their_own_forwards():
    chain = [
        {
            "ticker": name,
            "type": q.side,
            "strike": q.strike,
            "maturity": q.days / 365,
            "quote": q.mid,
        }
        for name, income in (("A", 0.0), ("B", 0.07))
        for q in vendors.quotes(income=income)
    ]
    rows = gl.implied_vols(chain, imply_yield=True, **vendors.NO_MARKET)
    assert [row["implied_yield"] for row in rows] == pytest.approx([0] * 12 + [0.07] * 12, abs=1e-5)


def test_a_vendors_forward_checks_the_fields_and_serves_only_europeans(tmp_path):
    text, path = vendors.LAYOUTS["thousandths"].text(), tmp_path / "chain.csv"
    path.write_text(text)
    rows = gl.implied_vols(path, spot=250, rate=0.03, dividend_yield=0)
    assert all(row["warnings"][0].startswith("forward: the book has") for row in rows)
    path.write_text(text.replace(",E\n", ",A\n"))
    assert "spot: is required" in gl.implied_vols(path, rate=0.03)[0]["error"]


def spread_chain():
    strikes = np.arange(200.0, 301, 10)
    return [
        {
            "type": side,
            "strike": q.strike,
            "maturity": q.days / 365,
            "volume": 1,
            "open_interest": 0,
        }
        | {"bid": q.mid - 0.02, "ask": q.mid + 0.02}
        for side in ("call", "put")
        for q in (vendors.Quote(side, strike, vendors.EXPIRIES[1]) for strike in strikes)
    ]


@pytest.mark.parametrize(
    ("row", "spoil", "reason"),
    [
        (3, lambda q: {"bid": 0}, "has no bid or no ask"),
        (3, lambda q: {"bid": q["ask"], "ask": q["bid"]}, "no less than the bid"),
        (4, lambda q: {"volume": 0}, "no volume and no open interest"),
        (5, lambda q: {"bid": q["bid"] + 1, "ask": q["ask"] + 1}, "arbitrage against the strikes"),
        (16, lambda q: {"bid": q["bid"] - 2, "ask": q["ask"] - 2}, "arbitrage against the strikes"),
        (10, lambda q: {"bid": 12, "ask": 12.1}, "arbitrage against the strikes"),
        (0, lambda q: {"bid": 50, "ask": 50.1}, "no-arbitrage range"),
    ],
)
def test_screening_leaves_out_the_bad_quote_alone(row, spoil, reason):
    chain = spread_chain()
    chain[row] |= spoil(chain[row])
    rows = gl.implied_vols(chain, screen=True, **vendors.NO_MARKET)
    bad = rows.pop(row)
    assert (bad["status"], bad["implied_vol"], bad["error"]) == ("screened", None, None)
    assert reason in bad["screened"]
    assert [each["implied_vol"] for each in rows] == pytest.approx([vendors.VOL] * 21, abs=1e-5)


def test_cheap_short_and_inverted_quotes_are_screened():
    chain = spread_chain()
    rows = gl.implied_vols(chain, min_quote=5, **vendors.NO_MARKET)
    assert [bool(row["screened"]) for row in rows] == [q["ask"] - 0.02 < 5 for q in chain]
    assert {
        row["screened"] for row in gl.implied_vols(chain, min_days=300, **vendors.NO_MARKET)
    } == {"expires within 300 days"}
    cheaper = chain[16] | {"exercise": "american", "bid": chain[16]["bid"] - 0.1}
    rows = gl.implied_vols([*chain, cheaper], screen=True, **vendors.NO_MARKET)
    assert [row["screened"] for row in rows if row["screened"]] == [
        "is quoted below the European on the same terms"
    ]


def test_a_last_price_stands_in_with_a_warning():
    quote = {"type": "put", "strike": 250, "maturity": 1, "last": 20}
    fresh, stale = gl.implied_vols(
        [quote | {"bid": 21, "ask": 22}, quote | {"bid": 0, "ask": 0}], **vendors.NO_MARKET
    )
    assert fresh["implied_vol"] > stale["implied_vol"]
    assert (fresh["warnings"], len(stale["warnings"])) == ([], 1)


def test_the_command_screens_implies_and_plots(tmp_path, capsys):
    chain = spread_chain()
    chain[3]["bid"] = 0
    (book := tmp_path / "chain.json").write_text(json.dumps(chain))
    flags = ["--spot=250", "--rate=0.03", "--exercise=european", "--screen", "--imply-yield"]
    assert main(["implied-vol", str(book), *flags, "--plot", str(tmp_path / "smile.png")]) == 0
    assert "1 of 22 quotes were screened out" in capsys.readouterr().err
    assert (tmp_path / "smile.png").read_bytes().startswith(b"\x89PNG")


def test_the_smile_has_a_line_for_each_expiry_and_side():
    rows = gl.implied_vols(american_chain({0.2: 0, 1: 0}), spot=100, rate=0.05)
    lines = gl.plots.smile(rows).axes[0].lines
    assert len(lines) == 4
    np.testing.assert_allclose(
        lines[0].get_ydata(), 100 * smile_at(lines[0].get_xdata()), atol=1e-3
    )
    with pytest.raises(gl.InputError, match="no row has an implied volatility"):
        gl.plots.smile([])
