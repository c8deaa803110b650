"""Rows that differ only in their numbers are validated and priced as columns, to the same rows."""

import json
import random

import numpy as np
import pandas as pd
import pytest

import gpu_lsmc as gl
from gpu_lsmc.analytic.american import estimates
from gpu_lsmc.books import parsing, run
from gpu_lsmc.books.reading import conventions, memory, raw
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.cli import main
from gpu_lsmc.engines.records import parse_record
from tests.books.samples import save, timeless


def chain(**fixed):
    draws = np.random.default_rng(0).uniform([80, 0, -0.02, 0.01], [120, 3, 0.08, 0.5], (200, 4))
    names = ("strike", "maturity", "rate", "vol")
    return [
        {"type": ("put", "call")[k % 2], "spot": 100, **dict(zip(names, row, strict=True)), **fixed}
        for k, row in enumerate(draws.tolist())
    ]


def as_json(path, rows):
    path.write_text(json.dumps(rows))
    return path


def with_decimal_commas(path, rows):
    path.write_text(save(path, rows).read_text().replace(",", ";").replace(".", ","))
    return path


FORMS = {
    "list": lambda path, rows: rows,
    "frame": lambda path, rows: pd.DataFrame(rows),
    "csv": save,
    "decimal commas": with_decimal_commas,
    "json": as_json,
}


def priced(book, **fields):
    """As text, which also shows the columns' order and each value's type."""
    rows = gl.price_book(book, **fields)
    return list(map(repr, timeless(rows if isinstance(rows, list) else rows.to_dict("records"))))


def row_by_row(book, **fields):
    """With each cell read, and each row validated, on its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(raw, "BLOCK_ROWS", 1)
        patch.setattr(memory, "BLOCK_ROWS", 1)
        patch.setattr(conventions, "unplain", lambda texts, mark, settled: texts)
        return priced(book, **fields)


@pytest.fixture
def parsed(monkeypatch):
    """The records that were validated."""
    records = []
    monkeypatch.setattr(
        parsing, "parse_record", lambda r, f: (records.append(r), parse_record(r, f))[1]
    )
    return records


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("fixed", "fields"),
    [
        ({"engine": "baw", "desk": "rates"}, {}),
        ({}, {"engine": "ju_zhong", "dividend_yield": "2%"}),
    ],
)
def test_columns_give_the_same_rows(form, fixed, fields, parsed, tmp_path):
    book = FORMS[form](tmp_path / "book", chain(**fixed))
    rows = priced(book, **fields)
    assert len(parsed) == 6  # The median and both ends, of the puts and of the calls.
    assert 0 < sum("'status': 'error'" in row for row in rows) < 100
    assert rows == row_by_row(book, **fields)
    assert len(parsed) == 6 + 200


def test_a_row_has_the_result_that_it_has_alone():
    book, fields = chain()[:30], {"engine": "ju_zhong", "greeks": True}
    frame = gl.price_book(pd.DataFrame(book, index=range(5, 35)), **fields)
    rows = gl.price_book(book, **fields)
    assert frame["price"][5] == rows[0]["price"]
    assert len({id(row["warnings"]) for row in rows}) == 30
    for record, row in zip(book, timeless(rows), strict=True):
        request = parse_record(record, fields)
        try:
            (alone,) = timeless([gl.price(request.option, request.model, request.method).as_row()])
        except gl.PricingError as error:
            alone = {"error": str(error)}
        assert alone.items() <= row.items()


@pytest.mark.parametrize(
    "odd",
    [
        {"vol": -0.1},
        {"vol": 20},
        {"vol": float("nan")},
        {"strike": "1e2"},
        {"strike": "1e0002"},
        {"spot": True},
        {"type": "cal"},
        {"desk": "fx"},
        {"volatility": 0.2},
    ],
)
def test_one_odd_row_is_treated_alone(odd, parsed):
    book = chain(desk="rates")
    book[77] |= odd
    rows = priced(book, engine="baw")
    assert len(parsed) < 25
    assert rows == row_by_row(book, engine="baw")


def test_a_column_given_twice_is_still_caught():
    frame = pd.DataFrame(chain())
    rows = gl.price_book(pd.concat([frame, frame[["spot"]] + 1], axis=1), engine="baw")
    assert rows["error"].str.contains("given twice").all()


ODD = [
    *(None, " ", "abc", -1, 0, 1, True, 20, 250, 1e300, float("inf"), float("nan"), [100]),
    *("1,036", "1.036", "0,25", "25%", "1e999", " .5 ", "(1%)", "1|2", "1_0", "1\n2", "-0"),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_any_chain_gives_the_rows_that_it_would_one_by_one(seed, tmp_path, monkeypatch):
    draw = random.Random(seed)
    monkeypatch.setattr(run, "WINDOW_ROWS", draw.choice([7, 4096]))
    fields = draw.choice(
        [
            {"engine": "baw"},
            {"engine": "zhang_li"},
            {"engine": "closed_form", "exercise": "european"},
        ]
    ) | {"greeks": draw.random() < 0.3}
    choices = {
        "id": [None, "007", 7],
        "desk": ["fx", " rates ", None],
        "price": [1.5, None],
        "dividend_yield": [None, 0.01, 0.02],
        "lockout": [0, 0, 0, False],
        "Spot": [100, 100, None, 101],
    }
    extra, digits, odds = draw.sample(list(choices), 2), draw.choice([3, 17]), draw.random() / 20
    rows = []
    for plain in draw.sample(chain(), 60):
        row = {n: round(v, digits) if type(v) is float else v for n, v in plain.items()}
        row |= {name: draw.choice(choices[name]) for name in extra}
        row = {n: draw.choice(ODD) if draw.random() < odds else v for n, v in row.items()}
        rows.append({n: v for n, v in row.items() if v is not None or draw.random() < 0.5})
    book = FORMS[list(FORMS)[seed % len(FORMS)]](tmp_path / "book", rows)
    assert priced(book, **fields) == row_by_row(book, **fields)


def test_a_defect_spoils_one_row_of_a_chain(monkeypatch):
    book, estimate = chain()[:12], estimates.estimate
    expected = priced(book, engine="baw")

    def defective(options, method, checked):
        if book[5]["strike"] in options.strike:
            raise ZeroDivisionError("a defect")
        return estimate(options, method, checked=checked)

    monkeypatch.setattr(estimates, "estimate", defective)
    rows = priced(book, engine="baw")
    assert "internal error: ZeroDivisionError" in rows.pop(5)
    assert rows == expected[:5] + expected[6:]


def test_a_chain_is_sharded_and_resumed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(raw, "BLOCK_ROWS", 50)
    book, parts = save(tmp_path / "book.csv", chain(engine="baw")), []
    for index in range(3):
        parts.append(str(tmp_path / f"{index}.shard"))
        command = ["price", str(book), "--shard", f"{index}/3", "-o", parts[-1]]
        assert main(command) == main([*command, "--resume"]) == 1  # baw refuses some rows.
    merged, rows = tmp_path / "all.json", gl.price_book(book)
    assert main(["merge", *parts, "-o", str(merged)]) == 1
    assert timeless(merged) == timeless(rows)
    kept = sum(row["status"] == "ok" for row in rows[::3])
    assert f"{kept} of 67 rows came from the journal" in capsys.readouterr().err


def test_large_rows_make_short_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(raw, "BLOCK_BYTES", 30_000)
    with open_book(save(tmp_path / "book.csv", chain(note="x" * 1000))) as book:
        assert max(map(len, book.blocks())) < 50
        assert [row.position for row in book] == list(range(200))
