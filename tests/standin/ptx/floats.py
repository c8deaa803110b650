"""Floating-point instructions and conversions.

An `.approx` instruction is computed as accurately as the host can, which is within its contract.
"""

from collections.abc import Iterable

from .handlers import FLOATS, INTEGERS, handles, set_predicates, unsupported
from .scope import Scope
from .syntax import WIDTHS, Instruction

# {f} is the suffix that selects a builtin's float version.
ARITHMETIC = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "fma": "__builtin_fma{f}({0}, {1}, {2})",
    "mad": "__builtin_fma{f}({0}, {1}, {2})",
    "neg": "-{0}",
    "abs": "__builtin_fabs{f}({0})",
    "min": "minimum({0}, {1})",
    "max": "maximum({0}, {1})",
    "copysign": "__builtin_copysign{f}({1}, {0})",
    "rcp": "1 / {0}",
    "sqrt": "__builtin_sqrt{f}({0})",
    "rsqrt": "1 / __builtin_sqrt({0})",
    "ex2": "__builtin_exp2{f}({0})",
    "lg2": "__builtin_log2{f}({0})",
    "sin": "__builtin_sin{f}({0})",
    "cos": "__builtin_cos{f}({0})",
    "tanh": "__builtin_tanh{f}({0})",
}
COMPARISONS = {
    "eq": "{0} == {1}",
    "ne": "__builtin_islessgreater({0}, {1})",
    "lt": "{0} < {1}",
    "le": "{0} <= {1}",
    "gt": "{0} > {1}",
    "ge": "{0} >= {1}",
    "equ": "!__builtin_islessgreater({0}, {1})",
    "neu": "{0} != {1}",
    "ltu": "!({0} >= {1})",
    "leu": "!({0} > {1})",
    "gtu": "!({0} <= {1})",
    "geu": "!({0} < {1})",
    "num": "!__builtin_isunordered({0}, {1})",
    "nan": "__builtin_isunordered({0}, {1})",
}
CLASSES = {
    "finite": "__builtin_isfinite({0})",
    "infinite": "__builtin_isinf({0})",
    "number": "!__builtin_isnan({0})",
    "notanumber": "__builtin_isnan({0})",
    "normal": "__builtin_isnormal({0}) || {0} == 0",  # PTX counts zero as normal.
    "subnormal": "__builtin_fpclassify(0, 0, 0, 1, 0, {0})",
}
DIRECTED_ROUNDING = {"rz": "kTowardZero", "rm": "kDownward", "rp": "kUpward"}
ROUNDING_TO_WHOLE = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}


def never_subnormal(instructions: Iterable[Instruction]) -> set[str]:
    """The registers that only ever hold flushed results, and so need no flush when read."""
    flushed: set[str] = set()
    others: set[str] = set()
    for instruction in instructions:
        if instruction.operands:
            flushes = "ftz" in instruction.modifiers and instruction.types[:1] == ("f32",)
            destinations = instruction.operands[0].strip("{}").replace("|", ",").split(",")
            (flushed if flushes else others).update(destinations)
    return flushed - others


@handles(" ".join(ARITHMETIC), FLOATS, "rn rz rm rp approx full ftz sat")
def arithmetic(instruction: Instruction, scope: Scope) -> str:
    operands = [_read(instruction, scope, operand) for operand in instruction.operands[1:]]
    if instruction.opcode in ("min", "max") and len(operands) != 2:
        raise unsupported(instruction)
    value = ARITHMETIC[instruction.opcode].format(*operands, f=_suffix(instruction.type))
    return _write(instruction, scope, value)


@handles("setp", FLOATS, " ".join(COMPARISONS) + " and or xor ftz")
def compare(instruction: Instruction, scope: Scope) -> str:
    operands = [_read(instruction, scope, operand) for operand in instruction.operands[1:3]]
    comparison = COMPARISONS[instruction.modifiers[0]].format(*operands)
    return set_predicates(instruction, scope, comparison)


@handles("testp", FLOATS, " ".join(CLASSES))
def classify(instruction: Instruction, scope: Scope) -> str:
    destination, source = instruction.operands
    test = CLASSES[instruction.modifiers[0]].format(scope.read(source, instruction.type))
    return scope.write(destination, "pred", test)


@handles("cvt", FLOATS + INTEGERS, "rn rz rm rp rni rzi rmi rpi ftz sat")
def convert(instruction: Instruction, scope: Scope) -> str:
    target, source = instruction.types
    value = _read(instruction, scope, instruction.operands[1])
    for modifier in ROUNDING_TO_WHOLE.keys() & instruction.modifiers:
        value = f"__builtin_{ROUNDING_TO_WHOLE[modifier]}{_suffix(source)}({value})"
    if target[0] == "f":
        return _write(instruction, scope, f"({target}){value}")
    if source[0] == "f":
        value = f"to_integer<{target}>({value})"
    elif "sat" in instruction.modifiers:
        magnitude = f"((s128)1 << {WIDTHS[target] - (target[0] == 's')})"
        lowest = f"-{magnitude}" if target[0] == "s" else "0"
        capped = f"{value} >= {magnitude} ? {magnitude} - 1 : {value}"
        value = f"{value} < (s128){lowest} ? {lowest} : {capped}"
    return scope.write(instruction.operands[0], target, value)


def _suffix(type: str) -> str:
    return "f" if type == "f32" else ""


def _rounding(instruction: Instruction) -> str | None:
    modes = [DIRECTED_ROUNDING[name] for name in instruction.modifiers if name in DIRECTED_ROUNDING]
    return modes[0] if modes else None


def _flush(instruction: Instruction, type: str, value: str) -> str:
    if "ftz" in instruction.modifiers:
        if type == "f32":
            return f"FLUSH({value})"
        if "approx" in instruction.modifiers:  # Only rcp and rsqrt ever flush a double.
            return f"flush_double({value})"
    return value


def _read(instruction: Instruction, scope: Scope, operand: str) -> str:
    value = scope.read(operand, instruction.type)
    is_normal_literal = operand.startswith("0f") and (
        int(operand[2:], 16) & 0x7F80_0000 or not int(operand[2:], 16) & 0x007F_FFFF
    )
    if not is_normal_literal and operand not in scope.never_subnormal:
        value = _flush(instruction, instruction.type, value)
    return f"pinned({value})" if _rounding(instruction) else value


def _write(instruction: Instruction, scope: Scope, value: str) -> str:
    target = instruction.types[0]
    if mode := _rounding(instruction):
        value = f"ROUNDED({mode}, {value})"
    if "sat" in instruction.modifiers:
        value = f"saturate({value})"
    return scope.write(instruction.operands[0], target, _flush(instruction, target, value))
