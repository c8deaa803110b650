"""Which encoding a text file is in."""

import codecs
import logging
import re
from functools import partial
from pathlib import Path

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.reading.source import BookError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WINDOWS_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_NOT_WESTERN = rb"[\x81\x8d\x8f\x90\x9d]"
_BLOCK = 2**16


def find_encoding(path: Path, given: str | None) -> str:
    """The encoding that the file marks, else `given`, else the one that its bytes suggest."""
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if given is not None:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise BookError(f"--encoding: {quoted(given)} is not a known encoding") from None
        return given
    # Field names are ASCII, so in UTF-16 every other byte of them is zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\0" in head:
        raise BookError("is not text, an xlsx workbook or Parquet")
    return "utf-8" if _is_utf8(path) else _guess_code_page(path)


def _is_utf8(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8") as file:
            while file.read(_BLOCK):
                pass
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(path: Path) -> str:
    sample = bytearray()
    with path.open("rb") as file:
        for line in iter(partial(file.readline, _BLOCK), b""):
            if not line.isascii():
                sample += line
            if len(sample) > _BLOCK:
                break
    foreign = re.findall(r"[^\x00-\x7f]", sample.decode(errors="replace"))
    if foreign.count("\ufffd") < len(foreign) / 4:
        raise BookError("is UTF-8 with bytes of another encoding; mend it, or give --encoding")
    # Lone accented letters fit many pages equally well, and the Western one is the most used.
    page = "cp1252"
    if re.search(rb"[\x80-\xff]{4}", sample) or re.search(_NOT_WESTERN, sample):
        from charset_normalizer import from_bytes

        best = from_bytes(bytes(sample), cp_isolation=_WINDOWS_PAGES, threshold=0.5).best()
        page = best.encoding if best else page
    logging.getLogger("gpu_lsmc").warning(
        "the book is not UTF-8, so it is read as %s; if names look wrong, give --encoding", page
    )
    return page
