"""Any input gives records or a clear error, and what is written reads back."""

import csv
import io
import json
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.journal import row_key
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.reading.dates import date_readings
from gpu_lsmc.books.reading.numerals import number_readings
from gpu_lsmc.books.reading.source import BookError
from gpu_lsmc.engines.records import field_specs, parse_record
from tests.books.samples import PUT
from tests.books.test_reading import SAVED

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)

TITLES = st.sampled_from(["id", *field_specs()]) | st.text(max_size=8)
TEXT = st.text("0123456789.,;|%-+e[]\"' \t\n/()", max_size=12) | st.text(max_size=8)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=2),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "book"


def check(path, content: bytes) -> None:
    path.write_bytes(content)
    try:
        with open_book(path) as book:
            rows = list(book)
    except BookError as error:
        assert str(error).startswith(f"{path}: ")
        return
    assert [row.position for row in rows] == list(range(len(book)))
    for row in rows:
        assert set(row.record) <= set(field_specs())
        assert len(row_key(row.record, {})) == 32
        json.dumps([row.id, row.carried], allow_nan=False)
        with suppress(InputError):
            parse_record(row.record, PUT)


@seeded
@given(
    st.sampled_from([b"", b"spot,vol\n", b"\xff\xfe", b"[{", b"PK\x03\x04", b"PAR1"]), st.binary()
)
def test_any_bytes(path, start, rest):
    check(path, start + rest)


@seeded
@given(st.sampled_from(list(SAVED.values())), st.integers(0, 300), st.integers(0, 9), st.binary())
def test_a_damaged_book(path, saved, at, cut, patch):
    content = saved.encode() if isinstance(saved, str) else saved
    check(path, content[:at] + patch[:4] + content[at + cut :])


@seeded
@given(st.lists(st.dictionaries(TITLES, VALUES, max_size=4), max_size=3))
def test_any_json(path, records):
    check(path, json.dumps(records).encode())


@seeded
@given(st.lists(TITLES, max_size=4), st.lists(st.lists(TEXT, max_size=5), max_size=3))
def test_any_table(path, titles, rows):
    text = io.StringIO()
    csv.writer(text).writerows([["spot", *titles], *rows])
    check(path, text.getvalue().encode())


@seeded
@given(
    st.decimals(-(10**10), 10**10, places=3),
    st.sampled_from(["", "'", " ", "\xa0", "other"]),
    st.sampled_from([("point", ".", ","), ("comma", ",", ".")]),
)
def test_a_written_number_reads_back(number, separator, convention):
    name, mark, other = convention
    marks = {ord("."): mark, ord(","): separator.replace("other", other)}
    assert Decimal(number_readings(f"{number:,f}".translate(marks))[name]) == number


@seeded
@given(
    st.dates(date(2000, 1, 1), date(2099, 12, 31)),
    st.sampled_from([("dmy", "%d/%m/%Y"), ("mdy", "%m-%d-%y"), ("mdy", "%d %b %Y")]),
)
def test_a_written_date_reads_back(day, spelling):
    order, pattern = spelling
    assert date_readings(day.strftime(pattern))[order] == day.isoformat()
