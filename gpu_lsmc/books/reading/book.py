"""A book in any format, as a stream of clean blocks or rows."""

import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.ordering import in_order
from gpu_lsmc.books.reading.block import Block, Row
from gpu_lsmc.books.reading.cleaning import clean
from gpu_lsmc.books.reading.columns import Titles
from gpu_lsmc.books.reading.conventions import Conventions
from gpu_lsmc.books.reading.decoding import find_encoding
from gpu_lsmc.books.reading.delimited import delimited_source
from gpu_lsmc.books.reading.json_text import json_source
from gpu_lsmc.books.reading.memory import memory_source
from gpu_lsmc.books.reading.parquet import parquet_source
from gpu_lsmc.books.reading.raw import RawBlock
from gpu_lsmc.books.reading.source import MAX_COLUMNS, BookError, ReadOptions, Source
from gpu_lsmc.books.reading.workbook import workbook_source
from gpu_lsmc.engines.records import field_specs

STANDARD_INPUT = "-"


class Book:
    """Reads its source once at the start, so that a broken file fails before any pricing."""

    def __init__(self, source: Source, options: ReadOptions, name: str) -> None:
        self.name = name
        self._source = source
        self._titles = Titles(options.keep)
        self.conventions = Conventions(options, source.usual_decimal)
        self._length = 0
        specs = field_specs()
        carried: dict[str, None] = {}
        for raw in self._raw_blocks():
            self._length += len(raw)
            for title, cells in raw.columns:
                self._titles.observe(title, cells)
                if (named := self._titles.field(title)) and named in specs:
                    self.conventions.observe(specs[named].kind, cells)
                elif named is None:
                    carried[title.strip()] = None
            if len(carried) > MAX_COLUMNS:
                raise BookError(f"{name}: has more than {MAX_COLUMNS:,} columns")
        meant = (self._titles.field, self._titles.resembled)
        if titles := [quoted(title) for title in carried if not any(m(title) for m in meant)]:
            logging.getLogger("gpu_lsmc").info(
                "not fields, so carried to the results: %s", ", ".join(titles[:20])
            )

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Row]:
        return in_order((block.positions, block) for block in self.blocks())

    def blocks(self) -> Iterator[Block]:
        return (clean(raw, self._titles, self.conventions) for raw in self._raw_blocks())

    def _raw_blocks(self) -> Iterator[RawBlock]:
        with _naming(self.name):
            yield from self._source.blocks()


@contextmanager
def open_book(book: Any, options: ReadOptions | None = None) -> Iterator[Book]:
    """Open a path, "-" for standard input, records or a DataFrame."""
    options = options or ReadOptions()
    with ExitStack() as stack:
        is_path = isinstance(book, str | os.PathLike)
        name = "book" if not is_path else "standard input" if book == STANDARD_INPUT else str(book)
        with _naming(name):
            if is_path:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gpu-lsmc-")))
                source = _file_source(_snapshot(book, folder / "book"), options)
            else:
                source = memory_source(book)
        yield Book(source, options, name)


def _snapshot(book: str | os.PathLike[str], copy: Path) -> Path:
    """A private copy: it is read twice, while a pipe can't be, and a file may be saved over."""
    with ExitStack() as stack:
        if book != STANDARD_INPUT:
            original = stack.enter_context(Path(book).expanduser().open("rb"))
            shutil.copyfileobj(original, stack.enter_context(copy.open("wb")))
        elif sys.stdin is None:
            raise BookError("is closed")
        else:
            shutil.copyfileobj(sys.stdin.buffer, stack.enter_context(copy.open("wb")))
    return copy


def _file_source(path: Path, options: ReadOptions) -> Source:
    """Tell the format from the content, since names lie and a pipe has none."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PK\x03\x04":
        return workbook_source(path, options.sheet)
    if options.sheet is not None:
        raise BookError("is not an xlsx workbook, so --sheet has no meaning")
    if magic == b"PAR1":
        return parquet_source(path)
    if magic == b"\xd0\xcf\x11\xe0":
        raise BookError("is an old or password-protected workbook; save it as xlsx or CSV")
    if magic.startswith(b"\x1f\x8b"):
        raise BookError("is compressed; unpack it, or pipe it in: zcat FILE | gpu-lsmc price -")
    encoding = find_encoding(path, options.encoding)
    with path.open(encoding=encoding) as text:
        start = "".join(text.read(2**16).split())
    if not start:
        raise BookError("is empty")
    # A CSV file's title may start with a bracket too.
    is_json = start.startswith(("{", "[{", "[]", "[[", '["')) or start == "["
    return json_source(path, encoding) if is_json else delimited_source(path, encoding)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except BookError as error:
        raise BookError(f"{name}: {error}") from None
    except UnicodeError as error:
        encoding = getattr(error, "encoding", "text")
        raise BookError(f"{name}: is not valid {encoding}; give its --encoding") from None
    except OSError as error:
        raise BookError(f"{name}: {error.strerror or error}") from None
