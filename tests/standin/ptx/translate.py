"""Writes a kernel and its callees as C++ functions that each run one CUDA thread."""

from .. import layout
from ..errors import Unsupported
from . import control, floats, integers, movement  # noqa: F401 (importing registers the handlers)
from .handlers import translate_instruction
from .scope import Scope, Symbol, identifier
from .syntax import (
    Brace,
    Directive,
    Function,
    Instruction,
    Label,
    Statement,
    parse_body,
    parse_variable,
    split_list,
)
from .unit import Unit

ENTRY_POINT = "run_kernel"
_PROLOGUE = [
    "const Thread* const thread = running;",
    "const u64* const ends = launch.ends;",
    "u32 carry = 0;",
]


def translate(unit: Unit) -> str:
    """The C++ for a unit, to follow the headers in `native`."""
    symbols = _module_symbols(unit)
    names = {function.name for function in unit.functions}
    lines = [f"{_signature(function)};" for function in unit.functions]
    site = 0
    for function in unit.functions:
        scope = Scope(symbols | _parameter_symbols(unit, function), names)
        scope.site = site
        body = _translate_body(list(parse_body(function.body)), scope)
        lines += [f"{_signature(function)} {{", *_PROLOGUE, *scope.declarations(), *body, "}"]
        site = scope.site
    return "\n".join(lines)


def _translate_body(statements: list[Statement], scope: Scope) -> list[str]:
    instructions = [statement for statement in statements if isinstance(statement, Instruction)]
    scope.never_subnormal = floats.never_subnormal(instructions)
    scope.ever_read = {
        operand.lstrip("!")
        for instruction in instructions
        for operand in (instruction.guard, *instruction.operands[1:])
        if operand
    }
    lines = []
    last_label = ""
    for statement in statements:
        match statement:
            case Instruction():
                lines.append(translate_instruction(statement, scope))
                scope.site += 1
            case Label(name):
                lines.append(f"{control.label(name)}:;")
                last_label = name
            case Brace(opens=True):
                scope.open_block()
            case Brace():
                scope.close_block()
            case Directive(text):
                _declare(text, scope, last_label)
    return lines


def _declare(directive: str, scope: Scope, last_label: str) -> None:
    if directive.startswith(".reg"):
        scope.declare_registers(directive)
    elif directive.startswith((".local", ".param")):
        scope.declare_storage(parse_variable(directive))
    elif directive.startswith(".branchtargets"):
        scope.branch_tables[last_label] = split_list(directive.removeprefix(".branchtargets"))
    elif not directive.startswith((".pragma", ".shared")):  # The unit has placed shared variables.
        raise Unsupported(f"the PTX directive `{directive}`")


def _signature(function: Function) -> str:
    if function.is_kernel:
        return f'extern "C" void {ENTRY_POINT}()'
    parameters = [f"u64 {identifier(item.name)}" for item in function.parameters + function.results]
    return f"static void {control.function_name(function.name)}({', '.join(parameters)})"


def _module_symbols(unit: Unit) -> dict[str, Symbol]:
    symbols = {
        variable.name: Symbol(f"launch.symbols[{number}]", variable.space)
        for number, variable in enumerate(unit.symbols)
    }
    for number, variable in enumerate(unit.static_shared):
        symbols[variable.name] = Symbol(f"{layout.shared_offset(number)}ul", "shared")
    dynamic = Symbol(f"{layout.shared_offset(len(unit.static_shared))}ul", "shared")
    return symbols | {variable.name: dynamic for variable in unit.dynamic_shared}


def _parameter_symbols(unit: Unit, function: Function) -> dict[str, Symbol]:
    if not function.is_kernel:
        return {
            variable.name: Symbol(identifier(variable.name), "param", on_stack=variable.size)
            for variable in function.parameters + function.results
        }
    start = layout.ARENA_BASE + layout.PARAMETER_OFFSET
    return {
        variable.name: Symbol(f"{start + offset}ul", "param")
        for variable, offset in zip(function.parameters, unit.parameter_offsets(), strict=True)
    }
