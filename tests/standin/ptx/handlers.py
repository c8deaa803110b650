"""The table from an instruction to the function that writes its C++."""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import Unsupported
from .scope import Scope
from .syntax import Instruction

Handler = Callable[[Instruction, Scope], str]

# The first letters of the types that a handler accepts. "-" is an instruction with no type.
FLOATS = "f"
INTEGERS = "bus"
PREDICATES = "p"
UNTYPED = "-"
ANY = FLOATS + INTEGERS + PREDICATES + UNTYPED


class Entry(NamedTuple):
    handler: Handler
    modifiers: frozenset[str]


_TABLE: dict[tuple[str, str], Entry] = {}


def handles(opcodes: str, kinds: str, modifiers: str = "") -> Callable[[Handler], Handler]:
    """Register a handler, naming each modifier that it understands.

    Any other modifier is refused, since ignoring one would give a wrong answer in silence.
    """

    def register(handler: Handler) -> Handler:
        for opcode in opcodes.split():
            for kind in kinds:
                _TABLE[opcode, kind] = Entry(handler, frozenset(modifiers.split()))
        return handler

    return register


def translate_instruction(instruction: Instruction, scope: Scope) -> str:
    kind = instruction.type[0] if instruction.types else UNTYPED
    entry = _TABLE.get((instruction.opcode, kind))
    if entry is None or not entry.modifiers.issuperset(instruction.modifiers):
        raise unsupported(instruction)
    code = entry.handler(instruction, scope)
    if instruction.guard:
        return f"if ({scope.read(instruction.guard, 'pred')}) {{ {code} }}"
    return code


def unsupported(instruction: Instruction) -> Unsupported:
    return Unsupported(f"the PTX instruction `{instruction.text}`")


def sources(instruction: Instruction, scope: Scope) -> list[str]:
    """Every operand after the destination, read as the instruction's type."""
    return [scope.read(operand, instruction.type) for operand in instruction.operands[1:]]


def set_predicates(instruction: Instruction, scope: Scope, comparison: str) -> str:
    """The end of `setp`: `p|q` get the comparison and its negation, each combined with a third."""
    operators = {"and": "&", "or": "|", "xor": "^"}
    combine = ""
    for modifier in operators.keys() & instruction.modifiers:
        combine = f" {operators[modifier]} {scope.read(instruction.operands[3], 'pred')}"
    first, _, second = instruction.operands[0].partition("|")
    if not second:
        return scope.write(first, "pred", f"({comparison}){combine}")
    return (
        f"{{ const pred p = ({comparison}){combine}, q = !({comparison}){combine}; "
        f"{scope.write(first, 'pred', 'p')} {scope.write(second, 'pred', 'q')} }}"
    )
