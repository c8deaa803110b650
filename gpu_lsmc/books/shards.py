"""One book priced by several jobs that never talk to each other, and put together again.

A shard file is JSON Lines: a header, then [position, result, carried columns] for each row.
"""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Self

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.journal import row_key
from gpu_lsmc.books.reading.block import Block
from gpu_lsmc.books.reading.book import Book
from gpu_lsmc.books.spool import Spool
from gpu_lsmc.engines.records import Record

_FORMAT = "gpu-lsmc shard"
_FORMAT_VERSION = 1


@dataclass(frozen=True)
class Shard:
    """Every `count`th row from `index`, so that a sorted book's slow rows are shared out."""

    index: int = 0
    count: int = 1

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text.strip())
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"--shard: must be I/N with I from 0 to N − 1, not {quoted(text)}")
        return cls(int(match[1]), int(match[2]))

    def positions(self, book_rows: int) -> range:
        return range(self.index, book_rows, self.count)

    def select(self, book: Book) -> Iterator[Block]:
        for block in book.blocks():
            positions = enumerate(block.positions)
            yield block.only([row for row, p in positions if p % self.count == self.index])


def write_shard(shard: Shard, book: Book, fallback: Record, rows: Spool, file: BinaryIO) -> None:
    job = hashlib.sha256()
    for row in book:
        job.update(row_key(row.record, fallback) + json.dumps([row.id, row.carried]).encode())
    header = {
        "format": _FORMAT,
        "format_version": _FORMAT_VERSION,
        "index": shard.index,
        "count": shard.count,
        "book_rows": len(book),
        "job": job.hexdigest(),
    }
    file.write(json.dumps(header).encode() + b"\n")
    for entry in rows.entries():
        file.write(json.dumps(entry).encode() + b"\n")


def merge_shards(paths: Sequence[Path], spool: Spool) -> None:
    """Fill `spool` from the files, which must be all the shards of one job, each once."""
    headers = [_header(path) for path in paths]
    found: dict[int, Path] = {}
    for path, header in zip(paths, headers, strict=True):
        if any(header[key] != headers[0][key] for key in ("job", "count", "book_rows")):
            raise InputError(
                f"{path} and {paths[0]} differ in their book, flags, shard count or version"
            )
        if header["index"] in found:
            raise InputError(f"{path} and {found[header['index']]} are the same shard")
        found[header["index"]] = path
    count = headers[0]["count"]
    if len(found) < count:
        missing = [f"{i}/{count}" for i in range(min(count, len(found) + 20)) if i not in found]
        raise InputError(f"{count - len(found)} of the shards are missing: {', '.join(missing)}")
    for index, path in found.items():
        _read_rows(path, Shard(index, count).positions(headers[0]["book_rows"]), spool)


def _header(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline(4096))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError(f"{path}: is not a shard, as gpu-lsmc price --shard writes")
    if (version := header.get("format_version")) != _FORMAT_VERSION:
        raise InputError(f"{path}: has shard format {quoted(version)}; upgrade gpu-lsmc to read it")
    whole = all(type(header.get(key)) is int for key in ("index", "count", "book_rows"))
    if not whole or "job" not in header or not 0 <= header["index"] < header["count"]:
        raise InputError(f"{path}: is damaged; price the shard again")
    return header


def _read_rows(path: Path, positions: range, spool: Spool) -> None:
    with path.open("rb") as file:
        file.readline()
        try:
            for expected, line in zip(positions, file, strict=True):
                position, result, carried = json.loads(line)
                if position != expected:
                    raise ValueError(position)
                spool.add(position, dict(result), dict(carried))
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{path}: is cut short or damaged; price the shard again") from None
