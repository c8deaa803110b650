"""Instructions that move data between registers and memory."""

from .handlers import ANY, FLOATS, INTEGERS, handles, unsupported
from .scope import Scope
from .syntax import WIDTHS, Instruction, split_list

SPACES = ("global", "const", "shared", "local", "param")
# One thread runs at a time, so cache hints and memory orderings change nothing.
HINTS = "nc ca cg cs lu cv wb wt weak volatile relaxed acquire release acq_rel cta gpu sys"
ACCESS_MODIFIERS = " ".join([*SPACES, HINTS, "v2 v4"])

ATOMIC_UPDATES = {
    "add": "old + {0}",
    "and": "old & {0}",
    "or": "old | {0}",
    "xor": "old ^ {0}",
    "min": "old < {0} ? old : {0}",
    "max": "old > {0} ? old : {0}",
    "inc": "old >= {0} ? 0 : old + 1",
    "dec": "old == 0 || old > {0} ? {0} : old - 1",
    "exch": "{0}",
    "cas": "old == {0} ? {1} : old",
}


@handles("mov", ANY)
def move(instruction: Instruction, scope: Scope) -> str:
    """A plain move, or one that packs `{low, high}` into a register or unpacks it."""
    destination, source = instruction.operands
    type = instruction.type
    if not destination.startswith("{") and not source.startswith("{"):
        return scope.write(destination, type, scope.read(source, type))

    unpacks = destination.startswith("{")
    parts = split_list(destination if unpacks else source)
    width = WIDTHS[type] // len(parts)
    if unpacks:
        whole = scope.read(source, type)
        return " ".join(
            scope.write(part, f"b{width}", f"{whole} >> {place * width}")
            for place, part in enumerate(parts)
        )
    shifted = [
        f"({type}){scope.read(part, f'b{width}')} << {place * width}"
        for place, part in enumerate(parts)
    ]
    return scope.write(destination, type, " | ".join(shifted))


@handles("selp", FLOATS + INTEGERS)
def select(instruction: Instruction, scope: Scope) -> str:
    destination, chosen, otherwise, condition = instruction.operands
    type = instruction.type
    values = f"{scope.read(chosen, type)} : {scope.read(otherwise, type)}"
    return scope.write(destination, type, f"{scope.read(condition, 'pred')} ? {values}")


@handles("cvta", INTEGERS, " ".join([*SPACES, "to"]))
def convert_address(instruction: Instruction, scope: Scope) -> str:
    """Only shared addresses differ from generic ones: they count from the base of the arena."""
    if instruction.type != "u64":
        raise unsupported(instruction)
    destination, source = instruction.operands
    address = scope.read(source, "u64")
    if "shared" in instruction.modifiers:
        address += " - kArenaBase" if "to" in instruction.modifiers else " + kArenaBase"
    return scope.write(destination, "u64", address)


@handles("ld ldu", FLOATS + INTEGERS, ACCESS_MODIFIERS)
def load(instruction: Instruction, scope: Scope) -> str:
    type = instruction.type
    registers = split_list(instruction.operands[0])
    loads = [
        scope.write(register, type, f"(({type}*)address)[{place}]")
        for place, register in enumerate(registers)
    ]
    return _access(instruction, scope, instruction.operands[1], loads)


@handles("st", FLOATS + INTEGERS, ACCESS_MODIFIERS)
def store(instruction: Instruction, scope: Scope) -> str:
    type = instruction.type
    stores = [
        f"(({type}*)address)[{place}] = {scope.read(value, type)};"
        for place, value in enumerate(split_list(instruction.operands[1]))
    ]
    return _access(instruction, scope, instruction.operands[0], stores)


@handles("atom red", FLOATS + INTEGERS, " ".join(["global shared", HINTS, *ATOMIC_UPDATES]))
def atomic(instruction: Instruction, scope: Scope) -> str:
    type = instruction.type
    no_result = ("_",) if instruction.opcode == "red" else ()
    destination, location, *operands = no_result + instruction.operands
    (operation,) = ATOMIC_UPDATES.keys() & instruction.modifiers
    update = ATOMIC_UPDATES[operation].format(*(scope.read(value, type) for value in operands))
    code = f"const {type} old = *({type}*)address; *({type}*)address = {update}; " + scope.write(
        destination, type, "old"
    )
    return _access(instruction, scope, location, [code])


def _access(instruction: Instruction, scope: Scope, location: str, elements: list[str]) -> str:
    """Check `address` for bounds and alignment, then run one statement for each element."""
    space = next((name for name in instruction.modifiers if name in SPACES), None)
    arguments = f"address, {len(elements) * WIDTHS[instruction.type] // 8}, {scope.site}"
    if space == "param" and scope.symbol(location.strip("[]").partition("+")[0]):
        check = ""  # The compiler chose the offset, and knew the size.
    elif space == "local" and scope.depot:
        check = f"CHECK_LOCAL({arguments}, {scope.depot});"
    elif space == "local":
        check = f"check_local({arguments});"
    elif space in (None, "param"):
        check = f"CHECK_GENERIC({arguments});"
    else:
        check = f"CHECK_DEVICE({arguments});"
    address = scope.address(location, space)
    return f"{{ const u64 address = {address}; {check} {' '.join(elements)} }}"
