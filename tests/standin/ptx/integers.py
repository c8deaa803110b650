"""Integer, bit and predicate instructions. The C++ is built with -fwrapv, so overflow wraps."""

from .handlers import INTEGERS, PREDICATES, handles, set_predicates, sources, unsupported
from .scope import Scope
from .syntax import WIDTHS, Instruction, literal_bits

# The result has the instruction's type, as the operands do.
SAME_TYPE = {
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "~{0}",
    "cnot": "!{0}",
    "neg": "-{0}",
    "abs": "{0} < 0 ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "div": "quotient({0}, {1})",
    "rem": "modulus({0}, {1})",
    "brev": "reverse_bits({0}, {width})",
    "prmt": "permute_bytes({0}, {1}, {2})",
}
# Operands after the first `typed` are 32-bit counts, whatever the instruction's type.
WITH_COUNTS = {
    "shl": (1, "{1} < {width} ? {0} << {1} : 0"),
    "shr": (1, "{1} < {width} ? {0} >> {1} : {0} < 0 ? -1 : 0"),
    "bfe": (1, "extract_field({0}, {1}, {2})"),
    "bfi": (2, "insert_field({0}, {1}, {2}, {3})"),
}
BIT_COUNTS = {
    "popc": "__builtin_popcountl({0})",
    "clz": "{0} ? __builtin_clzl({0}) - (64 - {width}) : {width}",
}
LOGIC = {"and": "{0} & {1}", "or": "{0} | {1}", "xor": "{0} ^ {1}", "not": "!{0}"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
UNSIGNED_COMPARISONS = {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}


@handles(" ".join(SAME_TYPE), INTEGERS)
def same_type(instruction: Instruction, scope: Scope) -> str:
    template = SAME_TYPE[instruction.opcode]
    value = template.format(*sources(instruction, scope), width=WIDTHS[instruction.type])
    return scope.write(instruction.operands[0], instruction.type, value)


@handles(" ".join(WITH_COUNTS), INTEGERS)
def with_counts(instruction: Instruction, scope: Scope) -> str:
    typed, template = WITH_COUNTS[instruction.opcode]
    destination, *operands = instruction.operands
    values = [scope.read(operand, instruction.type) for operand in operands[:typed]]
    counts = [scope.read(operand, "u32") for operand in operands[typed:]]
    value = template.format(*values, *counts, width=WIDTHS[instruction.type])
    return scope.write(destination, instruction.type, value)


@handles(" ".join(BIT_COUNTS), INTEGERS)
def count_bits(instruction: Instruction, scope: Scope) -> str:
    template = BIT_COUNTS[instruction.opcode]
    value = template.format(*sources(instruction, scope), width=WIDTHS[instruction.type])
    return scope.write(instruction.operands[0], "u32", value)


@handles("bfind", "u", "shiftamt")
def find_top_bit(instruction: Instruction, scope: Scope) -> str:
    (value,) = sources(instruction, scope)
    position = f"(63 - __builtin_clzl({value}))"
    if instruction.modifiers:
        position = f"{WIDTHS[instruction.type] - 1} - {position}"
    return scope.write(instruction.operands[0], "u32", f"{value} ? {position} : -1")


@handles(" ".join(LOGIC), PREDICATES)
def logic(instruction: Instruction, scope: Scope) -> str:
    value = LOGIC[instruction.opcode].format(*sources(instruction, scope))
    return scope.write(instruction.operands[0], "pred", value)


@handles("add addc sub subc", INTEGERS, "cc")
def add(instruction: Instruction, scope: Scope) -> str:
    sign = "+" if instruction.opcode.startswith("add") else "-"
    left, right = sources(instruction, scope)
    return _sum(instruction, scope, instruction.type, left, sign, right)


@handles("mul mad madc", INTEGERS, "lo hi wide cc")
def multiply(instruction: Instruction, scope: Scope) -> str:
    type, width = instruction.type, WIDTHS[instruction.type]
    doubled = f"{type[0]}{2 * width}"
    left, right = (scope.read(operand, type) for operand in instruction.operands[1:3])
    if "lo" in instruction.modifiers:
        product = f"{left} * {right}"
    elif "hi" in instruction.modifiers:
        product = f"({doubled}){left} * {right} >> {width}"
    else:
        product, type = f"({doubled}){left} * {right}", doubled
    if instruction.opcode == "mul":
        return scope.write(instruction.operands[0], type, product)
    addend = scope.read(instruction.operands[3], type)
    return _sum(instruction, scope, type, f"({type})({product})", "+", addend)


@handles("shf", INTEGERS, "l r wrap clamp")
def funnel_shift(instruction: Instruction, scope: Scope) -> str:
    low, high, count = sources(instruction, scope)
    count = f"{count} & 31" if "wrap" in instruction.modifiers else f"{count} < 32 ? {count} : 32"
    pair = f"((u64){high} << 32 | {low})"
    value = f"{pair} << ({count}) >> 32" if "l" in instruction.modifiers else f"{pair} >> ({count})"
    return scope.write(instruction.operands[0], "b32", value)


@handles("lop3", INTEGERS)
def truth_table(instruction: Instruction, scope: Scope) -> str:
    """Bit `4a + 2b + c` of the last operand is the result for input bits a, b and c."""
    inputs = sources(instruction, scope)[:3]
    table = literal_bits(instruction.operands[4])
    terms = [
        " & ".join(
            value if row & weight else f"~{value}"
            for value, weight in zip(inputs, (4, 2, 1), strict=True)
        )
        for row in range(8)
        if table >> row & 1
    ]
    return scope.write(instruction.operands[0], "b32", " | ".join(terms) or "0")


@handles("setp", INTEGERS, " ".join(COMPARISONS | UNSIGNED_COMPARISONS) + " and or xor")
def compare(instruction: Instruction, scope: Scope) -> str:
    relation = instruction.modifiers[0]
    if relation in UNSIGNED_COMPARISONS and instruction.type[0] == "s":
        raise unsupported(instruction)
    left, right = (scope.read(operand, instruction.type) for operand in instruction.operands[1:3])
    operator = (COMPARISONS | UNSIGNED_COMPARISONS)[relation]
    return set_predicates(instruction, scope, f"{left} {operator} {right}")


def _sum(
    instruction: Instruction, scope: Scope, type: str, left: str, sign: str, right: str
) -> str:
    """Add or subtract. An opcode ending in `c` takes the carry in, and `.cc` sends it out."""
    destination = instruction.operands[0]
    carry_in = f" {sign} carry" if instruction.opcode.endswith("c") else ""
    if "cc" not in instruction.modifiers:
        return scope.write(destination, type, f"{left} {sign} {right}{carry_in}")
    width = WIDTHS[type]
    return (
        f"{{ const u128 sum = (u128)(u{width}){left} {sign} (u{width}){right}{carry_in}; "
        f"carry = sum >> {width} & 1; {scope.write(destination, type, 'sum')} }}"
    )
