"""A plain chain in memory is priced as columns, to the same rows as any other book."""

import numpy as np
import pandas as pd
import pytest

import gpu_lsmc as gl
from gpu_lsmc.books import run
from tests.books.samples import timeless


def chain(**fixed):
    draws = np.random.default_rng(0).uniform([80, 0, -0.02, 0.01], [120, 3, 0.08, 0.5], (200, 4))
    names = ("strike", "maturity", "rate", "vol")
    return [
        {"type": ("put", "call")[k % 2], "spot": 100, **dict(zip(names, row, strict=True)), **fixed}
        for k, row in enumerate(draws.tolist())
    ]


@pytest.fixture
def parsed(monkeypatch):
    """The rows that went through the general route."""
    rows, parse = [], run.parse_record
    monkeypatch.setattr(run, "parse_record", lambda r, f: (rows.append(r), parse(r, f))[1])
    return rows


@pytest.mark.parametrize(
    ("fixed", "fields"),
    [
        ({"engine": "baw", "desk": "rates"}, {}),
        ({}, {"engine": "ju_zhong", "dividend_yield": "2%"}),
    ],
)
def test_columns_give_the_same_rows(fixed, fields, parsed):
    book = chain(**fixed)
    rows = gl.price_book(book, **fields)
    refused = sum(row["status"] == "error" for row in rows)
    assert len(parsed) == 1 + refused
    assert 0 < refused < 100
    general = gl.price_book(iter(book), **fields)
    assert timeless(rows) == timeless(general)
    assert list(rows[0]) == list(general[0])
    frame = gl.price_book(pd.DataFrame(book, index=range(5, 205)), **fields)
    assert frame["price"][5] == rows[0]["price"]


@pytest.mark.parametrize(
    "odd",
    [
        {"vol": -0.1},
        {"vol": 20},
        {"vol": float("nan")},
        {"strike": "1e2"},
        {"type": "cal"},
        {"desk": "fx"},
    ],
)
def test_one_odd_row_sends_the_book_by_the_general_route(odd, parsed):
    book = chain(desk="rates")
    book[77] |= odd
    assert len(gl.price_book(book, engine="baw")) == len(parsed) == 200


def test_a_column_given_twice_is_still_caught():
    frame = pd.DataFrame(chain())
    rows = gl.price_book(pd.concat([frame, frame[["spot"]] + 1], axis=1), engine="baw")
    assert rows["error"].str.contains("given twice").all()
