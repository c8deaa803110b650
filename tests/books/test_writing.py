import csv
import io
import json

import pytest

from gpu_lsmc.base.files import StorageError, replacing
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.books.writing import WRITERS

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"]


def written(format, rows):
    """`rows` holds (result, carried) pairs. They are added backwards, as a cluster might."""
    file = io.BytesIO()
    with Spool() as spool:
        for position, (result, carried) in reversed(list(enumerate(rows))):
            spool.add(position, result, carried)
        WRITERS[format](spool, file)
    return file.getvalue()


VARIED = [
    ({"id": "007", "price": 0.1 + 0.2, "seed": 0}, {"delta": "mine"}),
    ({"id": 2, "price": 1.5, "delta": [0.5, -0.25], "seed": 2**64 - 1}, {"desk": "fx"}),
]


def test_every_row_gets_every_column_and_the_books_own_never_hide_a_result():
    first, second = json.loads(written("json", VARIED))
    columns = ["id", "price", "delta", "seed", "book_delta", "desk", "format_version"]
    assert list(first) == list(second) == columns
    assert list(first.values()) == ["007", 0.1 + 0.2, None, 0, "mine", None, 1]
    assert list(map(json.loads, written("jsonl", VARIED).splitlines())) == [first, second]


def test_csv_keeps_every_digit():
    first, second = csv.DictReader(io.StringIO(written("csv", VARIED).decode()))
    assert (first["id"], float(first["price"])) == ("007", 0.1 + 0.2)
    assert json.loads(second["delta"]) == [0.5, -0.25]


def test_parquet_holds_mixed_columns_as_text():
    table = pytest.importorskip("pyarrow.parquet").read_table(
        io.BytesIO(written("parquet", VARIED))
    )
    assert table["price"].to_pylist() == [0.1 + 0.2, 1.5]
    assert table["id"].to_pylist() == ["007", "2"]
    assert table["seed"].to_pylist() == ["0", str(2**64 - 1)]


def test_formulas_stay_text_in_csv():
    rows = [({"id": text}, {"=title": "-1.5"}) for text in FORMULAS]
    header, *cells = csv.reader(io.StringIO(written("csv", rows).decode()))
    assert header[1] == "'=title"
    assert [row[:2] for row in cells] == [["'" + text, "-1.5"] for text in FORMULAS]


def test_formulas_stay_text_in_xlsx():
    content = written("xlsx", [({"id": text}, {}) for text in [*FORMULAS, "007", "a\x07"]])
    sheet = pytest.importorskip("openpyxl").load_workbook(io.BytesIO(content)).active
    assert [cell.value for cell in sheet["A"]] == ["id", *FORMULAS, "007", "a\\x07"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_a_table_shows_escapes_and_markup_as_text():
    table = written("table", [({"id": "\x1b[2J[red]x\n", "price": 4.0}, {})]).decode()
    assert table.splitlines()[1] == r"\x1b[2J[red]x\n  4.000000"


def test_an_empty_book_is_an_empty_list():
    assert json.loads(written("json", [])) == []
    assert written("csv", []).startswith(b"id,status,price,stderr,error")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "results.csv"
    target.write_text("old")
    with pytest.raises(StorageError, match="No space left"), replacing(target) as file:
        file.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "old")]


def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "results.csv", tmp_path / "latest.csv"
    target.touch(0o600)
    link.symlink_to(target)
    with replacing(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), target.read_text()) == (True, "new")
    assert target.stat().st_mode & 0o777 == 0o600
