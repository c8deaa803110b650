"""A book in any format, as a stream of clean blocks or rows."""

import logging
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.fallback import check_fallback
from gpu_lsmc.books.ordering import in_order
from gpu_lsmc.books.reading.block import Block, Row
from gpu_lsmc.books.reading.cleaning import clean
from gpu_lsmc.books.reading.columns import Titles
from gpu_lsmc.books.reading.conventions import Conventions
from gpu_lsmc.books.reading.decoding import find_encoding
from gpu_lsmc.books.reading.delimited import delimited_source
from gpu_lsmc.books.reading.json_text import json_source
from gpu_lsmc.books.reading.memory import memory_source
from gpu_lsmc.books.reading.names import ROLES, meanings, sided
from gpu_lsmc.books.reading.parquet import parquet_source
from gpu_lsmc.books.reading.source import MAX_COLUMNS, BookError, ReadOptions, Source
from gpu_lsmc.books.reading.terms import Terms
from gpu_lsmc.books.reading.vendors.layout import Layout
from gpu_lsmc.books.reading.vendors.sample import Sample
from gpu_lsmc.books.reading.vendors.sides import Sides
from gpu_lsmc.books.reading.vendors.values import kind_of_cell
from gpu_lsmc.books.reading.workbook import workbook_source
from gpu_lsmc.engines.records import Fallback, Kind, Record, field_specs

STANDARD_INPUT = "-"


class Book:
    """Reads its source once at the start, so that a broken file fails before any pricing."""

    def __init__(
        self,
        source: Source,
        options: ReadOptions,
        name: str,
        fallback: Fallback,
        wanted: Collection[str],
    ) -> None:
        self.name, self.fallback = name, fallback
        self._source, self._titles = source, Titles(options)
        self.conventions = Conventions(options, source.usual_decimal)
        self._terms = Terms(self._titles, fallback)
        self._read_terms: dict[str, Kind] = {}
        self._length = 0
        self._sides: Sides | None = None
        sample = Sample(options.decimal, options.date_order)
        with _naming(name):
            shown = self._survey(
                sample, options, "type" in wanted and "type" not in options.columns
            )
            self.layout = Layout(sample, self._titles, source.above, options, fallback, wanted)
        read = {r.title: kind_of_cell(r.role) for rs in self.layout.readings.values() for r in rs}
        read |= self._read_terms
        for title, own in shown.items():
            spec = field_specs().get(self._titles.field(title) or "")
            self.conventions.absorb(own, spec.kind if spec else read.get(title, "text"))
        for role, text in self.layout.constants.items():
            self.conventions.observe(kind_of_cell(role), [text])
        self.conventions.vote("date", self.layout.date_orders())
        self._tell([title for title in sample.titles if title not in read])

    def _survey(self, sample: Sample, options: ReadOptions, sides: bool) -> dict[str, Conventions]:
        """Gives what each column shows of the conventions, which counts only if it is read."""
        shown: dict[str, Conventions] = defaultdict(lambda: Conventions(options, None))
        for raw in self._source.blocks():
            if sides and not self._length:
                self._sides = Sides.find(raw, self._source.above, self.fallback.get("type"))
            raw = self._sides.split(raw) if self._sides else raw
            self._length += len(raw)
            sample.add(raw)
            if len(sample.titles) > MAX_COLUMNS + len(field_specs()):
                raise BookError(f"has more than {MAX_COLUMNS:,} columns")
            self._titles.observe_together(raw.columns)
            for title, cells in raw.columns:
                self._titles.observe(title, cells)
                for kind in self._kinds(title):
                    shown[title].observe(kind, cells)
            for title, name, cells in self._terms.survey(raw):
                self._read_terms[title] = field_specs()[name].kind
                shown[title].observe(field_specs()[name].kind, cells)
        return shown

    def _kinds(self, title: str) -> set[Kind]:
        """Of cell that a column may turn out to hold."""
        named = self._titles.named_role(title)
        kinds = {kind_of_cell(role) for role in [named] if role in ROLES and role}
        kinds |= {kind_of_cell(meaning.role) for meaning in meanings(title)}
        field = self._titles.field(title) or ""
        return kinds if kinds or field not in field_specs() else {field_specs()[field].kind}

    def _tell(self, unread: list[str]) -> None:
        log, titles = logging.getLogger("gpu_lsmc"), self._titles
        if self._sides:
            log.info(
                "calls and puts are side by side, so each %s is a row",
                " and each ".join(self._sides.wanted),
            )
            self.fallback.used.add("type")
        self.layout.tell()
        told = {*self.layout.slips, *(t for t in unread if self._sides and sided(t))}
        if carried := [quoted(t.strip()) for t in unread if not titles.field(t) and t not in told]:
            log.info("not fields, so carried to the results: %s", ", ".join(carried[:20]))

    @property
    def rows_a_line(self) -> int:
        return len(self._sides.wanted) if self._sides else 1

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Row]:
        return in_order((block.positions, block) for block in self.blocks())

    def blocks(self) -> Iterator[Block]:
        with _naming(self.name):
            for raw in self._source.blocks():
                raw = self._sides.split(raw) if self._sides else raw
                block = clean(raw, self._titles, self._terms, self.conventions, self.layout)
                if any(block.errors):  # A row that fails may have had a use for any of these.
                    self.fallback.used |= self.fallback.keys() - block.fields.keys()
                yield block


@contextmanager
def open_book(
    book: Any,
    options: ReadOptions | None = None,
    fields: Record | None = None,
    wanted: Collection[str] | None = None,
) -> Iterator[Book]:
    """Open a path, "-" for standard input, records or a DataFrame.

    `fields` become its `fallback`, and those that no row has used by the end get a warning.
    `wanted` are the roles to recognise, by default the fields.
    """
    options, fields = options or ReadOptions(), fields or {}
    check_fallback(fields)
    with ExitStack() as stack:
        is_path = isinstance(book, str | os.PathLike)
        name = "book" if not is_path else "standard input" if book == STANDARD_INPUT else str(book)
        with _naming(name):
            if is_path:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gpu-lsmc-")))
                source = _file_source(_snapshot(book, folder / "book"), options)
            else:
                source = memory_source(book)
        opened = Book(
            source, options, name, Fallback(fields), field_specs() if wanted is None else wanted
        )
        yield opened
        opened.layout.warn_of_unused()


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
    named = {title.lower() for title in options.columns.values()}
    if magic == b"PK\x03\x04":
        return workbook_source(path, options.sheet, named)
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
    return json_source(path, encoding) if is_json else delimited_source(path, encoding, named)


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
