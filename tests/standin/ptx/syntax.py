"""The grammar of PTX, as far as NVRTC uses it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import Unsupported

WIDTHS = {f"{kind}{bits}": bits for kind in "bus" for bits in (8, 16, 32, 64)}
WIDTHS |= {"f32": 32, "f64": 64, "pred": 1}

IDENTIFIER = re.compile(r"(?<![\w$%.])[A-Za-z_$][\w$]*")

_NOISE = re.compile(r"//.*|^[ \t]*\.(?:version|target|address_size|loc|file)\b.*", re.MULTILINE)
# These names count the functions before them, which would keep equal kernels from looking equal.
_FUNCTION_NUMBER = re.compile(r"(?<=\$L__BB)\d+|(?<=__local_depot)\d+")
_HEADER = re.compile(
    r"\.(?P<kind>entry|func)\s*(?:\((?P<results>[^)]*)\))?\s*(?P<name>[\w$]+)\s*"
    r"(?:\((?P<parameters>[^)]*)\))?(?P<directives>[^{;]*)(?P<opening>[{;])"
)
_BRACE = re.compile(r"[{}]")
_VARIABLE = re.compile(
    r"\.(?P<space>global|const|shared|local|param)\s+(?:\.align\s+(?P<alignment>\d+)\s+)?"
    r"\.(?P<type>\w+)\s+(?:\.ptr\s*(?:\.\w+\s*)?\.align\s+\d+\s+)?(?P<name>[\w$]+)"
    r"(?P<shape>(?:\[\d*\])*)\s*(?:=(?P<values>.*))?$",
    re.DOTALL,
)
_STATEMENT = re.compile(r"\s*(?:([{}])|([\w$]+)\s*:(?!:)|([^;]*);)")
_INSTRUCTION = re.compile(r"(?:@(\S+)\s+)?([\w.:]+)\s*(.*)", re.DOTALL)
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,]+")


@dataclass(frozen=True)
class Variable:
    """Anything with an address. A `size` of 0 marks dynamic shared memory."""

    name: str
    space: str
    type: str
    size: int
    alignment: int
    is_array: bool
    values: str


@dataclass(frozen=True)
class Function:
    name: str
    is_kernel: bool
    parameters: tuple[Variable, ...]
    results: tuple[Variable, ...]
    directives: str
    body: str


@dataclass(frozen=True)
class Program:
    functions: dict[str, Function]
    variables: dict[str, Variable]


class Instruction(NamedTuple):
    """`@%p1 cvt.rn.f32.s32 %f1, %r1` is a guard, an opcode, a modifier, two types and operands."""

    guard: str | None
    opcode: str
    modifiers: tuple[str, ...]
    types: tuple[str, ...]
    operands: tuple[str, ...]
    text: str

    @property
    def type(self) -> str:
        """The type of the sources."""
        return self.types[-1]


class Brace(NamedTuple):
    opens: bool


class Label(NamedTuple):
    name: str


class Directive(NamedTuple):
    text: str


Statement = Instruction | Brace | Label | Directive


def parse_program(ptx: str) -> Program:
    """Split a module into functions and variables. Bodies wait until a kernel is launched."""
    text = _FUNCTION_NUMBER.sub("", _NOISE.sub("", ptx))
    functions = {}
    declarations = []
    position = 0
    while header := _HEADER.search(text, position):
        declarations += text[position : header.start()].split(";")[:-1]
        position = header.end()
        if header["opening"] == "{":
            end = _closing_brace(text, position)
            functions[header["name"]] = Function(
                name=header["name"],
                is_kernel=header["kind"] == "entry",
                parameters=tuple(map(parse_variable, split_list(header["parameters"] or ""))),
                results=tuple(map(parse_variable, split_list(header["results"] or ""))),
                directives=header["directives"].strip(),
                body=text[position:end],
            )
            position = end + 1
    declarations += text[position:].split(";")[:-1]
    variables = [parse_variable(line) for line in declarations if line.strip()]
    return Program(functions, {variable.name: variable for variable in variables})


def parse_variable(text: str) -> Variable:
    match = _VARIABLE.search(text.strip())
    if not match or match["type"] not in WIDTHS:
        raise Unsupported(f"the PTX declaration `{text.strip()[:200]}`")
    item_bytes = WIDTHS[match["type"]] // 8
    lengths = [int(length or 0) for length in re.findall(r"\[(\d*)\]", match["shape"])]
    return Variable(
        name=match["name"],
        space=match["space"],
        type=match["type"],
        size=item_bytes * math.prod(lengths),
        alignment=int(match["alignment"] or item_bytes),
        is_array=bool(lengths),
        values=match["values"] or "",
    )


def parse_body(body: str) -> Iterator[Statement]:
    for brace, label, text in _STATEMENT.findall(body):
        if brace:
            yield Brace(opens=brace == "{")
        elif label:
            yield Label(label)
        elif text.startswith("."):
            yield Directive(text)
        elif text:
            yield _parse_instruction(text)


def split_list(text: str) -> list[str]:
    """The items of `{a, b}`, `(a, b)` or `a, b`."""
    return [item.strip() for item in text.strip("{}() \t\n").split(",") if item.strip()]


def literal_bits(text: str) -> int:
    """The bit pattern of an integer, or of a float written as `0f3F800000` or `0d…`."""
    if text[:2] in ("0f", "0F", "0d", "0D"):
        return int(text[2:], 16)
    return int(text.rstrip("U"), 0)


def _parse_instruction(text: str) -> Instruction:
    match = _INSTRUCTION.match(text)
    if not match:
        raise Unsupported(f"the PTX statement `{text}`")
    guard, mnemonic, operands = match.groups()
    opcode, *suffixes = mnemonic.split(".")
    return Instruction(
        guard=guard,
        opcode=opcode,
        modifiers=tuple(suffix for suffix in suffixes if suffix not in WIDTHS),
        types=tuple(suffix for suffix in suffixes if suffix in WIDTHS),
        operands=tuple(_OPERAND.findall("".join(operands.split()))),
        text=" ".join(text.split()),
    )


def _closing_brace(text: str, position: int) -> int:
    depth = 1
    for brace in _BRACE.finditer(text, position):
        depth += 1 if brace[0] == "{" else -1
        if depth == 0:
            return brace.start()
    raise Unsupported("PTX with a function that never ends")
