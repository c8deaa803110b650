"""Parquet files."""

from collections.abc import Iterator
from pathlib import Path

from gpu_lsmc.books.extras import needs_extra
from gpu_lsmc.books.reading.source import BookError, RawRow, Source


def parquet_source(path: Path) -> Source:
    with needs_extra("books", "reading Parquet"):
        import pyarrow as pa
        import pyarrow.parquet as pq

    def rows() -> Iterator[RawRow]:
        number = 0
        try:
            with path.open("rb") as file:
                for batch in pq.ParquetFile(file).iter_batches(batch_size=1024):
                    titles = batch.schema.names
                    for cells in zip(*(c.to_pylist() for c in batch.columns), strict=True):
                        number += 1
                        yield RawRow(f"row {number}", list(zip(titles, cells, strict=True)))
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            raise BookError(f"is not a readable Parquet file ({error})") from None

    return Source(rows)
