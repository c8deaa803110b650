"""JSON: a list of objects, or objects one after another (JSON Lines), read one at a time."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from gpu_lsmc.base.fields import quoted
from gpu_lsmc.books.plain import MAX_NESTING
from gpu_lsmc.books.reading.raw import RawBlock, RawRow, gather
from gpu_lsmc.books.reading.source import MAX_ROW_CHARACTERS, BookError, Source

_BLOCK = 2**16
_SPACE = re.compile(r"[\s\x1a]*")


class _Object(dict[str, Any]):
    """Remembers its pairs, so that a key given twice is seen and not overwritten."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        super().__init__(pairs)
        self.pairs = pairs


class _Scanner:
    """A window on the file that holds little more than the value being read."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._decoder = json.JSONDecoder(object_pairs_hook=_Object)
        self._text = ""
        self._at = 0
        self.line = 1

    def _extend(self) -> bool:
        rest = self._text[self._at :]
        more = self._file.read(max(_BLOCK, len(rest)))
        self._text, self._at = rest + more, 0
        return bool(more)

    def _advance(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        while True:
            if space := _SPACE.match(self._text, self._at):
                self._advance(space.end())
            if self._at < len(self._text) or not self._extend():
                return self._text[self._at : self._at + 1]

    def take(self, character: str) -> bool:
        if found := self.peek() == character:
            self._at += 1
        return found

    def row(self) -> RawRow:
        self.peek()
        number = self.line
        place = f"line {number}"
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
                break
            except json.JSONDecodeError as error:
                line = self.line + self._text.count("\n", self._at, error.pos)
                problem = f"line {line}: is not valid JSON ({error.msg})"
                if len(self._text) - self._at > MAX_ROW_CHARACTERS:
                    problem += f", or the row has more than {MAX_ROW_CHARACTERS:,} characters"
                elif self._extend():
                    continue
                raise BookError(problem) from None
            except RecursionError:
                raise BookError(f"{place}: is nested more than {MAX_NESTING} deep") from None
            except ValueError:
                raise BookError(f"{place}: has a number with too many digits") from None
        self._advance(end)
        if not isinstance(value, _Object):
            raise BookError(f"{place}: a contract must be a JSON object, not {quoted(value)}")
        titles, cells = zip(*value.pairs, strict=True) if value else ((), ())
        return titles, number, cells, None, None


def json_source(path: Path, encoding: str) -> Source:
    def blocks() -> Iterator[RawBlock]:
        with path.open(encoding=encoding) as file:
            yield from gather(_rows(_Scanner(file)), "line", file)

    return Source(blocks)


def _rows(scanner: _Scanner) -> Iterator[RawRow]:
    while scanner.peek():
        if scanner.take("["):
            yield from _list_items(scanner)
        else:
            yield scanner.row()


def _list_items(scanner: _Scanner) -> Iterator[RawRow]:
    while not scanner.take("]"):
        yield scanner.row()
        if not scanner.take(",") and scanner.peek() != "]":
            raise BookError(f"line {scanner.line}: is not valid JSON (expecting ',' or ']')")
