"""Results in each file format. Text from a book stays text in all of them."""

import codecs
import csv
import json
import logging
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.plain import escape, printable
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.books.table import table_lines

_SUFFIXES = {"txt": "table", "ndjson": "jsonl", "pq": "parquet"}
_FORMULA = re.compile(r"\s*[-=+@＝＋－＠]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?%?")
_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?(e[-+][0-9]{1,2})?")
"""Not 007, 12E3, or more digits than a cell keeps: those are names."""
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_AS_IS = {int, float, type(None)}
_XLSX_ROWS = 2**20 - 1
_XLSX_CELL_CHARACTERS = 32_767


def choose_format(given: str | None, output: Path | None, rows: int = 0) -> str:
    """The format to write, checked now so that the work is not done in vain."""
    suffix = output.suffix[1:].lower() if output else "table"
    name = given or _SUFFIXES.get(suffix, suffix or "csv")
    if name not in WRITERS:
        raise InputError(f"{output}: the ending names no format; give --format {'|'.join(WRITERS)}")
    if name in ("xlsx", "parquet"):
        if output is None:
            raise InputError(f"--format {name} is not text, so it needs -o FILE")
        with needs_extra("books", f"writing {name}"):
            __import__("openpyxl" if name == "xlsx" else "pyarrow")
    if name == "xlsx" and rows > _XLSX_ROWS:
        raise InputError(f"{output}: a worksheet holds {_XLSX_ROWS:,} rows, not {rows:,}")
    return name


def _utf8(file: BinaryIO) -> codecs.StreamWriter:
    return codecs.getwriter("utf-8")(file, "backslashreplace")


def _flat(name: str, value: Any) -> Any:
    """A value for one cell. Lists are spelt as a book spells them."""
    if name == "warnings" and isinstance(value, list):
        return "; ".join(value) or None
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _write_table(rows: Spool, file: BinaryIO) -> None:
    text = _utf8(file)
    for line in table_lines(rows):
        text.write(line + "\n")


def _write_delimited(rows: Spool, file: BinaryIO, delimiter: str) -> None:
    on_terminal = file.isatty()

    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return str(value).lower()
        if not isinstance(value, str):
            return value
        if _FORMULA.match(value) and not _SIGNED_NUMBER.fullmatch(value):
            value = "'" + value
        return printable(value) if on_terminal else value

    # With RFC 4180's line ending, the csv module quotes a cell that holds either half of it.
    writer = csv.writer(_utf8(file), delimiter=delimiter, lineterminator="\r\n")
    writer.writerow(map(cell, rows.columns()))
    writer.writerows(
        [
            value if type(value) in _AS_IS else cell(_flat(name, value))
            for name, value in row.items()
        ]
        for row in rows
    )


def _write_json(rows: Spool, file: BinaryIO) -> None:
    file.write(b"[")
    for number, row in enumerate(rows):
        file.write((b",\n" if number else b"\n") + json.dumps(row).encode())
    file.write(b"\n]\n")


def _write_json_lines(rows: Spool, file: BinaryIO) -> None:
    for row in rows:
        file.write(json.dumps(row).encode() + b"\n")


def _numbers_in_text(rows: Spool) -> set[str]:
    """The carried columns that a text file gave, and that hold only numbers."""
    names = set(rows.layout()[1].values())
    for row in rows if names else ():
        names = {n for n in names if not isinstance(row[n], str) or _NUMBER.fullmatch(row[n])}
    return names


def _write_xlsx(rows: Spool, file: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("results")
    cut, numeric = set(), _numbers_in_text(rows)

    def cell(name: str, value: Any) -> Any:
        if type(value) is int and abs(value) >= 10**15:  # Excel keeps 15 digits; seeds have 20.
            value = str(value)
        if not isinstance(value, str):
            return value
        text = _NOT_XML.sub(escape, value)
        if len(text) > _XLSX_CELL_CHARACTERS:
            cut.add(name)
        written = WriteOnlyCell(sheet, text[:_XLSX_CELL_CHARACTERS])
        written.data_type = "s"  # openpyxl takes text that starts with = for a formula.
        return written

    sheet.append([cell(name, name) for name in rows.columns()])
    for row in rows:
        row |= {name: float(row[name]) for name in numeric if isinstance(row[name], str)}
        sheet.append([cell(name, _flat(name, value)) for name, value in row.items()])
    workbook.save(file)
    for name in sorted(cut):
        logging.getLogger("gpu_lsmc").warning(
            "%s: cut to the %d characters of an xlsx cell; other formats hold it all",
            name,
            _XLSX_CELL_CHARACTERS,
        )


def _write_parquet(rows: Spool, file: BinaryIO) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds: dict[str, set[type]] = defaultdict(set)
    for row in rows:
        for name, value in row.items():
            if value is not None:
                inexact = type(value) is int and abs(value) > 2**53
                kinds[name].add(str if inexact else type(value))
    kinds["price"].add(float)
    kinds["stderr"].add(float)
    types = {
        frozenset({bool}): pa.bool_(),
        frozenset({int}): pa.int64(),
        frozenset({float}): pa.float64(),
        frozenset({int, float}): pa.float64(),
    }
    columns = {name: types.get(frozenset(kinds[name]), pa.string()) for name in rows.columns()}
    schema = pa.schema([(_as_text(name), kind) for name, kind in columns.items()])
    stream = iter(rows)
    with pq.ParquetWriter(file, schema) as writer:
        while batch := list(islice(stream, 4096)):
            arrays = [
                [_as_text(_flat(name, r[name])) if kind == pa.string() else r[name] for r in batch]
                for name, kind in columns.items()
            ]
            writer.write_table(pa.table(arrays, schema=schema))


def _as_text(value: Any) -> str | None:
    return None if value is None else str(value).encode(errors="backslashreplace").decode()


WRITERS: dict[str, Callable[[Spool, BinaryIO], None]] = {
    "table": _write_table,
    "csv": lambda rows, file: _write_delimited(rows, file, ","),
    "tsv": lambda rows, file: _write_delimited(rows, file, "\t"),
    "json": _write_json,
    "jsonl": _write_json_lines,
    "xlsx": _write_xlsx,
    "parquet": _write_parquet,
}
