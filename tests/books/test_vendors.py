"""Chains and position files as vendors save them: read rightly, or refused, and never misread."""

import json
import logging

import pandas as pd
import pytest

import gpu_lsmc as gl
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.reading.vendors.symbols import parse_symbol
from gpu_lsmc.books.reading.vendors.title_lines import read_title
from gpu_lsmc.cli import main
from tests.books.vendors import LAYOUTS, NO_MARKET, VOL, quotes

PUT = {"type": "put", "spot": 36, "strike": 40, "vol": 0.2, "rate": 0.06, "maturity": 1}
POSITIONS = """Symbol,Type,Qty,Exp Date,DTE,Strike Price,Call/Put,Underlying Last Price,P/L Open
WXY   250417P00250000,Equity Option,-2,2025-04-17,62,250,Put,250.00,(10.00)
WXY,Equity,100,,,0,,250.00,5.00
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "chain.csv").write_text(text)
        return path

    return save


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "gpu_lsmc")
    return caplog


def warnings(log):
    return [record.getMessage() for record in log.records if record.levelno >= logging.WARNING]


def without(record, *names):
    return {name: value for name, value in record.items() if name not in names}


def price(*records, **keywords):
    rows = gl.price_book(list(records), **{"engine": "fixed_point"} | keywords)
    return [row["error"] or row["price"] for row in rows]


def implied(rows):
    return [row["error"] or row["implied_vol"] for row in rows]


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_volatility(name, saved, log):
    layout = LAYOUTS[name]
    rows = gl.implied_vols(saved(layout.text()), **layout.lacks)
    both = {(side, q.strike, q.expiry) for q in layout.rows for side in ("call", "put")}
    assert implied(rows) == pytest.approx([VOL] * len(both), abs=1e-5)
    assert [row["type"] for row in rows] == ["call", "put"] * (len(both) // 2)
    doubts = warnings(log) + [w for row in rows for w in row["warnings"]]
    guess = ["today is taken to be 2025-02-14"] if name == "symbols alone" else []
    assert [text.partition(",")[0] for text in doubts] == guess


@pytest.mark.parametrize("name", ["snapshots", "prefixed", "coins", "thousandths", "serial dates"])
@pytest.mark.parametrize("form", ["frame", "xlsx", "parquet", "json"])
def test_other_formats_give_the_same(name, form, saved, tmp_path):
    layout, path = LAYOUTS[name], tmp_path / f"chain.{form}"
    frame = pd.read_csv(saved(layout.text()), skipinitialspace=True).set_axis(
        range(5, 5 + len(layout.rows))
    )
    writers = {"xlsx": frame.to_excel, "parquet": frame.to_parquet}
    if form == "json":
        frame.to_json(path, orient="records")
    elif form in writers:
        writers[form](path, index=False)
    found = gl.implied_vols(frame if form == "frame" else path, **layout.lacks)
    assert list(pd.DataFrame(found)["implied_vol"]) == pytest.approx([VOL] * 12, abs=1e-5)
    if form == "frame":
        assert found.index.equals(frame.index.repeat(12 // len(frame)))


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("name", ["mirrored", "puts first, unlabelled", "prefixed"])
def test_the_type_chooses_a_side(name, side, saved, log):
    layout = LAYOUTS[name]
    rows = gl.implied_vols(saved(layout.text()), type=side, **layout.lacks)
    assert implied(rows) == pytest.approx([VOL] * len(layout.rows), abs=1e-5)
    assert ({row["type"] for row in rows}, warnings(log)) == ({side}, [])


def test_sides_that_nothing_tells_apart_are_refused(saved):
    text = "Bid,Ask,Strike,Bid,Ask\n1,2,250,3,4\n"
    mislabelled = "Calls,,,Puts\n" + text + "2,3,260,2,3\n"
    for each in (text, mislabelled):
        with pytest.raises(gl.InputError, match="does not show which is which"):
            gl.implied_vols(saved(each), maturity=1, **NO_MARKET)


@pytest.mark.parametrize("name", ["mirrored", "prefixed", "coins"])
def test_a_priced_chain_scores_against_its_own_quotes(name, saved, tmp_path, capsys):
    layout, results = LAYOUTS[name], tmp_path / "results.csv"
    text = (
        layout.text()
        .replace("mark_price", "bid")
        .replace("index_price", "ask")
        .replace(",247,", ",0.9,")
    )
    flags = [
        f"--{n}={v}"
        for n, v in (layout.lacks | {"vol": VOL + 1e-4, "engine": "closed_form"}).items()
    ]
    assert main(["price", str(saved(text)), *flags, "-o", str(results)]) == 0
    assert main(["score", str(results), "--format", "json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert (row["scored"], row["fiba"]) == (12, 1)


def test_it_says_once_how_each_column_was_read(saved, log):
    gl.implied_vols(saved(LAYOUTS["thousandths"].text()), rate=0.03)
    assert log.text.count("'strike_price' as strike, in thousandths") == 1
    assert log.text.count("'exdate' as expiry") == 1


@pytest.mark.parametrize(
    ("text", "known"),
    [
        ("WXY   250417C00232500", ("WXY", "call", 232.5, "2025-04-17")),
        ("O:BRK.B250417P00002500", ("BRK.B", "put", 2.5, "2025-04-17")),
        ("WXY1250417P00250000", ("WXY1", "put", 250, "2025-04-17")),
        (" -wxy250417c232.5", ("WXY", "call", 232.5, "2025-04-17")),
        ("WXY 04/03/2025 250.00 P", ("WXY", "put", 250, "2025-04-03")),
        ("WXY 17APR25 250 C", ("WXY", "call", 250, "2025-04-17")),
        ("WXY US 04/17/25 P250 Equity", ("WXY", "put", 250, "2025-04-17")),
        ("XRP_USDC-7MAR25-0d625-C", ("XRP_USDC", "call", 0.625, "2025-03-07 08:00:00+00:00")),
        ("WXY_041725P250", ("WXY", "put", 250, "2025-04-17")),
        ("25 Apr 250.00 (WXY2517P250)", ("WXY", "put", 250, "2025-04-17")),
        ("WXY251317C00232500", None),
        ("WXY", None),
    ],
)
def test_symbols(text, known):
    symbol = parse_symbol(text)
    assert (symbol and (*symbol[:3], str(symbol.expiry))) == known


@pytest.mark.parametrize(
    ("own", "theirs", "flag"),
    [
        ("type", {"Option Type": "P"}, {"type": "call"}),
        ("type", {"is_call": False}, {"type": "call"}),
        ("maturity", {"expiration": "2026-01-01", "as of": "2025-01-01"}, {"maturity": 2}),
        ("maturity", {"Maturity (months)": 12}, {"maturity": 2}),
        ("maturity", {"expiry": "1y"}, {"maturity": 2}),
        ("vol", {"Volatility": 20}, {"vol": 0.5}),
        ("spot", {"underlyingPrice": 36}, {"spot": 50}),
    ],
)
def test_a_column_under_another_name_comes_before_a_flag(own, theirs, flag, log):
    assert price(without(PUT, own) | theirs, **flag) == price(PUT)
    assert [text.partition(",")[0] for text in warnings(log)] == [f"--{own} is not used"]


@pytest.mark.parametrize(
    "column", [{"q": 0.03}, {"divYield": 0.03}, {"Dividend Yield (%)": 3}, {"q": "3%"}]
)
def test_a_yield_under_another_name_is_priced(column):
    assert price(PUT | column) == price(PUT | {"dividend_yield": 0.03})


def test_a_sparse_column_deep_in_a_book_is_read():
    book = [PUT] * 5000
    book[4321] = PUT | {"q": 0.03}
    found = price(*book, engine="baw")
    assert found[4321] > found[0] + 0.1


@pytest.mark.parametrize(
    ("extra", "flags"),
    [
        ({"q": -250, "T": 7, "K": 3, "r": 2, "iv": 0.9, "side": "buy"}, {}),
        ({"date": "2019-05-01", "expiration": "2031-01-17", "underlying_price": 50}, {}),
        ({"asset_class": "Equity", "option_type": "vanilla", "forward": 70, "price": 3}, {}),
        ({"call_price": 1, "put_price": 2, "expiry_time": "16:00", "symbol": "WXY"}, {}),
        ({"vol": None, "implied_volatility": 0.9}, {"vol": 0.2}),
        (
            {"maturity": None, "expiry": "2026-01-01", "trade_date": "2020-01-01"},
            {"valuation_date": "2025-01-01"},
        ),
    ],
)
def test_a_book_in_our_own_names_keeps_its_price_and_its_columns(extra, flags):
    record = {name: cell for name, cell in (PUT | extra).items() if cell is not None}
    (row,) = gl.price_book([record], engine="fixed_point", **flags)
    assert [row["error"] or row["price"]] == price(PUT)
    carried = without(record, *PUT, "expiry")
    assert {name: row.get(f"book_{name}", row[name]) for name in carried} == carried


def test_a_recognised_column_is_passed_over_by_a_model_that_has_no_such_field():
    heston = {"model": "heston", "variance": 0.04, "reversion": 1, "long_variance": 0.04}
    heston |= {"vol_of_variance": 0.3, "spot_vol_correlation": 0}
    with open_book([without(PUT, "vol") | heston | {"iv": 0.2}]) as book:
        assert "vol" not in next(iter(book)).record


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"Symbol": "WXY260101C00040000"}, "type: 'type' says put, but 'Symbol' says call"),
        ({"Symbol": "WXY260101P00045000"}, "strike: 'strike' says 40.0, but 'Symbol' says 45.0"),
        ({"Symbol": "WXY260101P00040000", "Exp Date": "2026-02-01"}, "expiry: 'Exp Date' says"),
        ({"Symbol": "WXY250701P00040000", "asof": "2025-01-01"}, "'maturity' says 365 days, but"),
        ({"volatility": 0.3}, "vol: 'vol' says 0.2, but 'volatility' says 0.3"),
    ],
)
def test_what_a_file_says_twice_must_agree(extra, message):
    assert message in price(PUT | extra)[0]
    assert price(PUT | extra, keep=list(extra)) == price(PUT)


@pytest.mark.parametrize(
    ("theirs", "field", "unit", "ours"),
    [
        ({"maturity": 73, "bid": 4, "ask": 4.2}, "maturity", "days", 0.2),
        ({"T": 73}, "maturity", "days", 0.2),
        ({"volatility": 3}, "vol", "percent", 0.03),
        ({"interest rate": 0.5}, "rate", "percent", 0.005),
        ({"q": 2.5}, "dividend_yield", "percent", 0.025),
    ],
)
def test_two_readings_are_refused_until_a_flag_settles_them(theirs, field, unit, ours):
    record = without(PUT, field) | theirs
    with pytest.raises(gl.InputError, match=f"--unit {field}={unit}"):
        price(record)
    assert price(record, unit={field: unit}) == pytest.approx(price(PUT | {field: ours}), rel=1e-12)


def test_long_whole_maturities_stay_years_with_a_warning(log):
    years = price(PUT | {"maturity": 28}, unit="maturity=years")
    assert warnings(log) == []
    assert price(PUT | {"maturity": 28}) == years
    assert "--unit maturity=days" in warnings(log)[0]
    quoted = without(PUT, "vol") | {"maturity": 28, "quote": years[0]}
    assert implied(gl.implied_vols([quoted])) == pytest.approx([0.2])


def test_columns_can_be_named(saved, capsys):
    path = saved(
        "Bericht\nArt;Basis;Kurs;Tage;Geld;Brief;spot\n"
        + "".join(
            f"{q.letter};{q.strike};250;{q.days};{q.spread.replace(',', ';')};1\n" for q in quotes()
        )
    )
    names = {
        "type": "Art",
        "strike": "Basis",
        "spot": "kurs",
        "maturity": "Tage",
        "bid": "Geld",
        "ask": "Brief",
    }
    flags = [f"--column={role}={title}" for role, title in names.items()]
    flags += [
        "--unit",
        "maturity=days",
        "--rate",
        "3%",
        "--exercise",
        "european",
        "--format",
        "json",
    ]
    assert main(["implied-vol", str(path), *flags]) == 0
    assert implied(json.loads(capsys.readouterr().out)) == pytest.approx([VOL] * 12, abs=1e-5)
    assert price(PUT | {"n": 32}, column={"steps": "n"}, engine="grid") == price(
        PUT, steps=32, engine="grid"
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"column": {"strik": "K"}}, "did you mean strike"),
        ({"column": {"strike": "strk"}}, "has no column 'strk' to read as strike"),
        ({"column": "strike"}, "is not a pair such as strike=K"),
        ({"unit": {"maturity": "fortnights"}}, "it takes hours, days"),
        ({"unit": {"spot": "cents"}}, "unit: 'spot' is not known"),
    ],
)
def test_a_bad_column_or_unit_is_refused(keywords, message):
    with pytest.raises(gl.InputError, match=message):
        price(PUT, **keywords)


def test_a_flag_that_no_row_uses_gets_a_warning(log):
    price(PUT, PUT | {"rate": None}, rate=0.01, strike=3, paths=100)
    assert sorted(text.split()[0] for text in warnings(log)) == ["--paths", "--strike"]


def test_one_spot_for_several_underlyings_gets_a_warning(log):
    book = [{"symbol": f"{root}260101P00040000"} for root in ("WXY", "ABC")]
    assert price(
        *book, valuation_date="2025-01-01", **without(PUT, "type", "strike", "maturity")
    ) == price(PUT, PUT)
    assert warnings(log) == ["--spot is used for several underlyings: ABC, WXY"]


def test_a_trade_date_among_positions_is_not_today():
    held = without(PUT, "maturity") | {
        "expiry": "2026-01-01",
        "Trade Date": "2024-03-01",
        "quantity": 3,
    }
    assert "valuation_date: is required" in price(held)[0]


def test_a_vendors_missing_volatility_is_not_priced_as_none():
    book = [without(PUT, "vol") | {"IV": cell} for cell in (0.2, 0.2, 0.2, 1e-5, "-", 0)]
    assert [str(each)[:16] for each in price(*book)[3:]] == ["vol: is required"] * 3


def test_a_brokers_positions_are_priced_and_totalled(saved):
    market = {"rate": 0.03, "vol": VOL, "dividends": [[0.1, 1]], "engine": "grid"}
    option, share = gl.price_book(saved(POSITIONS), greeks=True, **market)
    known = gl.price_book(
        [{"type": "put", "spot": 250, "strike": 250, "maturity": "62d"}], **market
    )
    assert (option["price"], share["price"]) == (known[0]["price"], 250)
    assert share["warnings"] == ["type: is a share, and is valued at the spot"]
    with pytest.raises(gl.InputError, match="--multiplier 100"):
        gl.total_risk(saved(POSITIONS), **market)
    (total,) = gl.total_risk(saved(POSITIONS), multiplier=100, **market)
    assert total["value"] == pytest.approx(25_000 - 200 * option["price"])
    assert total["delta"] == pytest.approx(100 - 200 * option["delta"])
    assert total["gamma"] == pytest.approx(-200 * option["gamma"], abs=1e-4)
    cash = gl.price_book(saved(POSITIONS + "USD,Cash,5,,,,,1,0\n"), **market)[-1]
    assert cash["error"] == "type: 'Cash' is not an option"


def test_a_column_with_a_fields_name_may_hold_something_else():
    assert price(PUT | {"underlying": "WXY"}) == price(PUT)
    assert price(without(PUT, "spot") | {"Underlying": 36}) == price(PUT)
    assert price(PUT | {"type": "Margin", "right": "P"}) == price(PUT)
    assert price(PUT | {"vol": "20%", "iv": 0.9, "oi": 3}) == price(PUT)
    assert "underlying: must be" in price(PUT | {"underlying": "asian"})[0]
    assert "type: must be" in price(PUT | {"type": "straddle", "symbol": "WXY"}, type="put")[0]


def test_a_row_with_a_bad_symbol_says_so():
    book = [{"symbol": "WXY260101P00040000"}, {"symbol": "WXY26P40"}]
    market = without(PUT, "type", "strike", "maturity") | {"valuation_date": "2025-01-01"}
    assert "'WXY26P40' is no option's symbol" in price(*book, **market)[1]


def test_a_sheet_of_other_figures_is_not_taken_for_a_book(tmp_path):
    history = pd.DataFrame([{"Date": "2025-01-02", "Close": 3, "Volume": 1, "Bid": 2, "Ask": 4}])
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as workbook:
        history.to_excel(workbook, sheet_name="history", index=False)
        pd.DataFrame([PUT]).to_excel(workbook, sheet_name="book", index=False)
    assert [gl.price_book(path, engine="fixed_point")[0]["price"]] == price(PUT)


def test_options_settled_in_coins_and_in_cash_may_share_a_file():
    market = {"timestamp": 1739534400, "underlying_price": 250, "interest_rate": 0}
    (quote, *_) = quotes(rate=0, hours=-4)
    coins = {"symbol": quote.coin, "mark_price": quote.mid / 250}
    cash = {"symbol": quote.coin.replace("WXY", "WXY_USDC"), "mark_price": quote.mid}
    rows = gl.implied_vols([market | coins, market | cash, market | cash])
    assert implied(rows) == pytest.approx([VOL] * 3, abs=1e-5)


def test_results_far_from_the_files_own_volatilities_get_a_warning(saved, log):
    layout = LAYOUTS["mirrored"]
    gl.implied_vols(saved(layout.text().replace("February 14", "March 28")), **layout.lacks)
    assert "times the file's own" in warnings(log)[0]


def test_a_symbol_settles_the_order_of_dates():
    book = [{"symbol": "WXY250403P00040000", "expiration": "04/03/2025", "date": "01/02/2025"}]
    market = without(PUT, "type", "strike", "maturity")
    assert price(*book, **market) == price(PUT | {"maturity": "91d"})


def test_a_bad_cell_that_a_row_can_do_without_does_not_fail_it():
    quoted = without(PUT, "vol") | {"quote": price(PUT)[0], "volume": "1.2K", "last": "unch"}
    assert implied(gl.implied_vols([quoted])) == pytest.approx([0.2])


@pytest.mark.parametrize(
    ("line", "known"),
    [
        (["Spot: 19", "425.35"], {"spot": "19,425.35"}),
        (
            ["Risk-free rate: 4.5%", "Dividend yield", "0.02"],
            {"rate": "4.5%", "dividend_yield": "0.02"},
        ),
        (["Positions as of 01:23 PM ET, 2026/11/25"], {"valuation_date": "2026/11/25"}),
        (["Trades of the last 30 days", "Stock 5", "FX rate: 1.08", "Last: 12/05/2025"], {}),
        (["Spot: 5", "Last: 6"], {}),
    ],
)
def test_title_lines(line, known):
    assert read_title([line]) == known
