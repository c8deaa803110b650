"""The names that a PTX function can use, and the C++ that reads and writes them."""

import math
import re
import struct
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from .. import layout
from ..errors import Unsupported
from .syntax import WIDTHS, Variable, literal_bits, split_list

_SPECIAL_REGISTERS = {"%laneid": "thread->lane", "WARP_SZ": "32u"} | {
    f"%{register}.{axis}": f"{array}[{position}]"
    for register, array in [
        ("tid", "thread->index"),
        ("ctaid", "thread->block_index"),
        ("ntid", "launch.block"),
        ("nctaid", "launch.grid"),
    ]
    for position, axis in enumerate("xyz")
}
_REGISTER_DECLARATION = re.compile(r"\.reg\s*\.(\w+)\s*(.*)", re.DOTALL)


class Register(NamedTuple):
    identifier: str
    type: str


class Symbol(NamedTuple):
    """A variable's address within its own state space. `on_stack` is its size if it lies there."""

    address: str
    space: str
    on_stack: int = 0


@dataclass
class Block:
    """The declarations between a pair of braces. A family is `%r` in `.reg .b32 %r<20>`."""

    number: int
    registers: dict[str, str] = field(default_factory=dict)
    families: dict[str, str] = field(default_factory=dict)
    symbols: dict[str, Symbol] = field(default_factory=dict)


def identifier(name: str) -> str:
    return re.sub(r"\W", "_", name)


class Scope:
    """The state of one function's translation.

    Each register becomes a typed local. All are declared at the top of the function, since a
    `goto` may not jump over a declaration, with the number of their block to tell them apart.
    """

    def __init__(self, symbols: dict[str, Symbol], functions: Collection[str]) -> None:
        self.functions = functions
        self.site = 0
        self.depot: str | None = None
        self.branch_tables: dict[str, list[str]] = {}
        self.never_subnormal: Collection[str] = ()
        self.ever_read: Collection[str] = ()
        self._blocks = [Block(0, symbols=dict(symbols))]
        self._blocks_opened = 0
        self._used_registers: dict[str, str] = {}
        self._storage: list[str] = []
        self._addressed: dict[str, int] = {}

    def open_block(self) -> None:
        self._blocks_opened += 1
        self._blocks.append(Block(self._blocks_opened))

    def close_block(self) -> None:
        self._blocks.pop()

    def declare_registers(self, directive: str) -> None:
        match = _REGISTER_DECLARATION.match(directive)
        if not match or match[1] not in WIDTHS:
            raise Unsupported(f"the PTX declaration `{directive}`")
        for name in split_list(match[2]):
            family, bracket, _ = name.partition("<")
            block = self._blocks[-1]
            (block.families if bracket else block.registers)[family] = match[1]

    def declare_storage(self, variable: Variable) -> None:
        """Declare local memory, or the argument of a call, as an array on the stack."""
        block = self._blocks[-1]
        name = f"storage{block.number}_{identifier(variable.name)}"
        self._storage.append(f"alignas({variable.alignment}) u8 {name}[{variable.size}];")
        block.symbols[variable.name] = Symbol(f"(u64){name}", variable.space, variable.size)
        if variable.space == "local":
            self._storage.append(f"__builtin_memset({name}, kPoison, sizeof {name});")
            self._addressed[f"(u64){name}"] = variable.size
            self.depot = name

    def declarations(self) -> list[str]:
        registers = [f"{type} {name};" for name, type in self._used_registers.items()]
        frames = [
            f"const LocalFrame frame{number}((const void*){address}, {size});"
            for number, (address, size) in enumerate(self._addressed.items())
        ]
        return registers + self._storage + frames

    def symbol(self, name: str) -> Symbol | None:
        for block in reversed(self._blocks):
            if name in block.symbols:
                return block.symbols[name]
        return None

    def read(self, operand: str, type: str) -> str:
        """An expression of `type` for a register, a literal or the address of a variable."""
        if operand[0] in "-0123456789":
            return _literal(operand, type)
        if operand[0] == "!":
            return f"!{self.read(operand[1:], type)}"
        if register := self._register(operand):
            return _reinterpret(register.identifier, register.type, type)
        if operand in _SPECIAL_REGISTERS:
            return _reinterpret(_SPECIAL_REGISTERS[operand], "u32", type)
        name, _, offset = operand.partition("+")
        if symbol := self.symbol(name):
            if symbol.on_stack:
                self._addressed[symbol.address] = symbol.on_stack
            return f"({type})({symbol.address} + {offset or 0})"
        raise Unsupported(f"the PTX operand `{operand}`")

    def write(self, operand: str, type: str, value: str) -> str:
        """A statement that converts `value` to `type` and puts it in a register."""
        if operand == "_":
            return ""
        register = self._register(operand)
        if not register:
            raise Unsupported(f"the PTX destination `{operand}`")
        stored = _reinterpret(f"({type})({value})", type, register.type)
        return f"{register.identifier} = {stored};"

    def address(self, operand: str, space: str | None) -> str:
        """The host address that `[base+offset]` means in a state space, or generically."""
        base, _, offset = operand.strip("[]").partition("+")
        symbol = self.symbol(base)
        start = symbol.address if symbol else self.read(base, "u64")
        address = f"{start} + {offset}" if offset else start
        if (symbol.space if symbol else space) == "shared":
            return f"{layout.ARENA_BASE}ul + (u32)({address})"
        return address

    def _register(self, name: str) -> Register | None:
        family = name.rstrip("0123456789")
        for block in reversed(self._blocks):
            if type := block.registers.get(name) or block.families.get(family):
                # `%r1` and `r1` are different registers.
                register = Register(f"r{block.number}{identifier('_' + name)}", type)
                self._used_registers[register.identifier] = type
                return register
        return None


def _reinterpret(value: str, source: str, target: str) -> str:
    """Keep the bits: integers are cut or extended to fit, and floats aren't converted."""
    if source == target:
        return value
    if source[0] == "f":
        value = f"BITS(u{WIDTHS[source]}, {value})"
    if target[0] == "f":
        return f"BITS({target}, (u{WIDTHS[target]}){value})"
    return f"({target}){value}"


def _literal(text: str, type: str) -> str:
    bits = literal_bits(text) % 2**64
    if type[0] != "f":
        return f"({type}){bits}ul"
    source = {"0f": "f32", "0d": "f64"}.get(text[:2].lower())
    if source is None:
        raise Unsupported(f"the PTX float literal `{text}`")
    (value,) = struct.unpack(">f" if source == "f32" else ">d", bytes.fromhex(text[2:]))
    exact = value.hex() if math.isfinite(value) else _reinterpret(f"{bits}ul", "u64", source)
    return f"({type}){exact}"
