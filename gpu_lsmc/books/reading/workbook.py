"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.reading.grid import HEADER_WITHIN, NO_HEADER, header_score, rows_under
from gpu_lsmc.books.reading.raw import RawRow, gather
from gpu_lsmc.books.reading.source import BookError, Source

MAX_UNPACKED_BYTES = 2**31


def workbook_source(path: Path, sheet: str | None, named: Collection[str]) -> Source:
    with _open(path, values=True) as workbook:
        name, skip = _find_header(workbook, sheet, named)
        above = [[cell.value for cell in row] for row in islice(_cells(workbook[name]), skip)]

    def rows() -> Iterator[RawRow]:
        # openpyxl gives a formula or its saved value, and only both show that a value is missing.
        with _open(path, values=True) as values, _open(path, values=False) as formulas:
            pairs = zip(_cells(values[name]), _cells(formulas[name]), strict=True)
            lines = (
                (number, list(map(_value, *pair)))
                for number, pair in islice(enumerate(pairs, 1), skip, None)
            )
            _, header = next(lines)
            yield from rows_under(header, lines, "row", ragged=True)

    return Source(lambda: gather(rows(), "row"), above=[line for line in above if any(line)])


@contextmanager
def _open(path: Path, *, values: bool) -> Iterator[Any]:
    with needs_extra("books", "reading xlsx"):
        import openpyxl
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        try:
            if sum(i.file_size for i in zipfile.ZipFile(file).infolist()) > MAX_UNPACKED_BYTES:
                raise BookError(f"unpacks to more than {MAX_UNPACKED_BYTES:,} bytes")
            with warnings.catch_warnings(action="ignore"):  # About styles, which we don't read.
                workbook = openpyxl.load_workbook(file, read_only=True, data_only=values)
            yield stack.enter_context(closing(workbook))
        except BookError:
            raise
        except Exception as error:  # Damage surfaces as whatever the zip or XML layer raises.
            raise BookError(f"is not a readable xlsx workbook ({error})") from None


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers state too small a size, which would drop rows.
    rows: Iterator[Any] = iter(sheet.iter_rows())
    return rows


def _find_header(workbook: Any, wanted: str | None, named: Collection[str]) -> tuple[str, int]:
    """The sheet that holds the book, and the number of rows above its header."""
    sheets = [s for s in workbook.worksheets if wanted in (None, s.title)]
    if not sheets:
        names = ", ".join(map(quoted, workbook.sheetnames))
        raise BookError(f"has no sheet {quoted(wanted)}, only {names}")
    scores = {
        sheet.title: [
            header_score([cell.value for cell in row], named)
            for row in islice(_cells(sheet), HEADER_WITHIN)
        ]
        for sheet in sheets
    }
    best = {name: max(rows, default=0) for name, rows in scores.items()}
    if not any(best.values()):
        raise BookError(NO_HEADER)
    books = [name for name in best if best[name] >= min(3, max(best.values()))]
    if len(books) > 1:
        names = ", ".join(map(quoted, books))
        raise BookError(f"has contracts on several sheets ({names}); choose one with --sheet")
    return books[0], scores[books[0]].index(best[books[0]])


def _value(saved: Any, formula: Any) -> Any:
    if saved.value is None and formula.data_type == "f" and saved.data_type != "str":
        return f"#UNCALCULATED {formula.value}"
    if type(saved.value) is int and re.fullmatch("00+", saved.number_format or ""):
        return str(saved.value).zfill(len(saved.number_format))  # An id shown as 007.
    return saved.value
