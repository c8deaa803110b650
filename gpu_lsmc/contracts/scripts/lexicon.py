"""A script's tokens, and the values that are written out in it: numbers, dates and lists."""

import re
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from types import MappingProxyType
from typing import TypeAlias

from gpu_lsmc.base import limits
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import parse_date, quoted
from gpu_lsmc.base.times import parse_years
from gpu_lsmc.contracts.expressions.parser import NAME, NUMBER, Parser

Given: TypeAlias = float | tuple[float | date, ...]
"""A parameter's value."""

RESERVED = {
    *("on", "always", "when", "let", "regress", "dates", "maturity", "exercise", "default"),
    *("if", "else", "pay", "end", "holder", "issuer", "may", "and", "or", "not"),
    *("S", "A", "t", "dt", "gapped", "low", "high", *Parser.functions),
}
_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TOKEN = re.compile(rf"#[^\r\n]*|\r\n?|\n|{_DATE}|{NUMBER}(?:%|[hdwmy]\b)?|{NAME}|\*\*|[<>=!]=|\S")
_LINE_END = re.compile(r"\r\n?|\n")


class Lexicon(Parser):
    field = "script"
    most_characters, most_nodes = limits.MAX_SCRIPT_LENGTH, limits.MAX_SCRIPT_NODES
    deepest = limits.MAX_SCRIPT_DEPTH

    def scan(self) -> Iterator[tuple[int, str]]:
        """Within brackets, a line may break."""
        brackets = 0
        for match in _TOKEN.finditer(self.text):
            token = "\n" if match[0].isspace() else match[0]
            brackets += (token in "([") - (token in ")]")
            if token[0] not in "#\ufeff" and (token != "\n" or brackets <= 0):
                yield match.start(), token

    def place(self, at: int | None = None) -> str:
        lines = _LINE_END.split(self.text[: self.tokens[self.at if at is None else at][0]])
        return f"{self.field}: line {len(lines)}, column {len(lines[-1]) + 1}"

    def error(self, reason: str, at: int | None = None) -> InputError:
        return InputError(f"{self.place(at)}: {reason}")

    def describe_next(self) -> str:
        return {"": "the end", "\n": "the end of the line"}.get(self.next) or quoted(self.next)

    def skip(self, *tokens: str) -> bool:
        before = self.at
        while self.next in tokens:
            self.at += 1
        return self.at > before

    def name(self, wanted: str = "a name") -> str:
        if not re.fullmatch(NAME, name := self.next):
            raise self.unexpected(wanted)
        if name in RESERVED:
            raise self.error(f"expected {wanted}, but {name} has a meaning of its own")
        if len(name) > 60:
            raise self.error("a name has at most 60 characters")
        self.at += 1
        return name

    def number(self) -> float:
        if re.fullmatch(_DATE, self.next):
            raise self.error(f"a date belongs in a list, as in [{self.next}]")
        try:
            number = parse_years(self.next)
        except ValueError:
            raise self.unexpected("a number") from None
        self.at += 1
        return number

    def signed_number(self) -> float:
        return -self.number() if self.take("-") else self.number()

    def entries(self) -> tuple[float | date, ...]:
        self.expect("[")
        found = [self._entry()]
        while self.take(",") and self.next != "]":
            found.append(self._entry())
        self.expect("]")
        return tuple(found)

    def _entry(self) -> float | date:
        if not re.fullmatch(_DATE, self.next):
            return self.signed_number()
        try:
            day = parse_date(self.next)
        except ValueError as error:
            raise self.error(str(error)) from None
        self.at += 1
        return day


@lru_cache(maxsize=256)
def parse_parameters(text: str) -> MappingProxyType[str, Given]:
    """Of `barrier = 80; fixings = [0.5, 1]`."""
    reader, found = _Parameters(text), dict[str, Given]()
    while reader.skip(";", ",", "\n") or reader.next:
        if reader.next:
            if (name := reader.name()) in found:
                raise reader.error(f"{name} is given twice", reader.at - 1)
            reader.expect("=")
            found[name] = reader.entries() if reader.next == "[" else reader.signed_number()
            if reader.next not in (";", ",", "\n", ""):
                raise reader.unexpected("a semicolon")
    return MappingProxyType(found)


class _Parameters(Lexicon):
    field = "parameters"
    most_characters = 25 * limits.MAX_DATES
