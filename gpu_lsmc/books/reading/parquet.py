"""Parquet files."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.reading.raw import RawRow, gather
from gpu_lsmc.books.reading.source import BookError, Source
from gpu_lsmc.engines.records import is_empty

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
"""pandas saves a filtered frame's row labels under such a title."""


def parquet_source(path: Path) -> Source:
    with needs_extra("books", "reading Parquet"):
        import pyarrow as pa
        import pyarrow.parquet as pq

    def rows() -> Iterator[RawRow]:
        number = 0
        try:
            with path.open("rb") as file:
                for batch in pq.ParquetFile(file).iter_batches(batch_size=1024):
                    names = batch.schema.names
                    kept = [k for k, name in enumerate(names) if not _UNNAMED_INDEX.fullmatch(name)]
                    titles = tuple(names[k] for k in kept)
                    columns = [map(_text, batch.column(k).to_pylist()) for k in kept]
                    for cells in zip(*columns, strict=True):
                        number += 1
                        if not all(map(is_empty, cells)):
                            yield titles, number, cells, None, None
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise BookError(f"is not a readable Parquet file ({error})") from None

    return Source(lambda: gather(rows(), "row"))


def _text(cell: Any) -> Any:
    """Some writers store text as bare bytes. Other bytes, such as a UUID's, become hexadecimal."""
    if not isinstance(cell, bytes):
        return cell
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.hex()
