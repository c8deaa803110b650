"""CSV and its relatives: cells between commas, semicolons, tabs or bars."""

import csv
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from gpu_lsmc.books.reading.grid import HEADER_WITHIN, NO_HEADER, header_score, rows_under
from gpu_lsmc.books.reading.raw import RawBlock, gather
from gpu_lsmc.books.reading.source import MAX_ROW_CHARACTERS, BookError, Source

_DELIMITERS = ",;\t|"
_END_OF_FILE = "\x1a"
"""DOS tools leave it after the last line."""


def _bounded_lines(file: TextIO) -> Iterator[str]:
    """The file's lines, without ever holding one that is over the limit."""
    while line := file.readline(MAX_ROW_CHARACTERS + 1):
        if len(line) > MAX_ROW_CHARACTERS:
            raise BookError(f"has a line of more than {MAX_ROW_CHARACTERS:,} characters")
        yield line.removesuffix(_END_OF_FILE)


def delimited_source(path: Path, encoding: str, named: Collection[str]) -> Source:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_ROW_CHARACTERS))
    with path.open(encoding=encoding, newline="") as file:
        first = [line[: 2**16] for line in islice(_bounded_lines(file), HEADER_WITHIN)]
    skip, delimiter = _find_header(first, named)

    def blocks() -> Iterator[RawBlock]:
        with path.open(encoding=encoding, newline="") as file:
            lines = _split(islice(_bounded_lines(file), skip, None), delimiter, skip)
            _, header = next(lines)
            rows = rows_under(header, lines, "line", ragged=False)
            yield from gather(rows, "line", file)

    above = [_cells(line, delimiter) for line in first[:skip] if line.strip()]
    return Source(blocks, "point" if delimiter == "," else None, above)


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _find_header(lines: list[str], named: Collection[str]) -> tuple[int, str]:
    """The number of lines above the one that names the most fields, and its delimiter."""
    best, found = 0.0, None
    for skip, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            if (score := header_score(_cells(line, delimiter), named)) > best:
                best, found = score, (skip, delimiter)
    if found is None:
        raise BookError(NO_HEADER)
    return found


def _split(lines: Iterator[str], delimiter: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    # Strict mode would also refuse a stray space after a closing quote.
    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    number = skipped + 1
    try:
        for cells in reader:
            if ended:  # The reader looks past the last line only from inside a quote.
                raise BookError(f"line {number}: a quote is opened and never closed")
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise BookError(f"line {number}: {error}") from None
