"""Branches, calls, barriers and warp operations."""

from .handlers import ANY, INTEGERS, UNTYPED, handles, sources, unsupported
from .scope import Scope, identifier
from .syntax import Instruction, split_list

FIXED = {"ret": "return;", "exit": "exit_thread();", "trap": "trap({site});"}
BARRIER_RESULTS = {"popc": "votes", "or": "votes > 0", "and": "votes == live_threads()"}


def label(name: str) -> str:
    return f"label_{identifier(name)}"


def function_name(name: str) -> str:
    return f"function_{identifier(name)}"


@handles(" ".join(FIXED), UNTYPED, "uni")
def leave(instruction: Instruction, scope: Scope) -> str:
    return FIXED[instruction.opcode].format(site=scope.site)


@handles("membar fence", UNTYPED, "cta gl gpu sys sc acq_rel")
def fence(instruction: Instruction, scope: Scope) -> str:
    """One thread runs at a time, so every write is already visible."""
    return ""


@handles("bra", UNTYPED, "uni")
def branch(instruction: Instruction, scope: Scope) -> str:
    return f"goto {label(instruction.operands[0])};"


@handles("brx", UNTYPED, "idx uni")
def branch_by_table(instruction: Instruction, scope: Scope) -> str:
    index, table = instruction.operands
    cases = " ".join(
        f"case {number}: goto {label(target)};"
        for number, target in enumerate(scope.branch_tables[table])
    )
    return f"switch ({scope.read(index, 'u32')}) {{ {cases} default: trap({scope.site}); }}"


@handles("call", UNTYPED, "uni")
def call(instruction: Instruction, scope: Scope) -> str:
    """`call (results), name, (arguments)`, each passed by its address."""
    operands = list(instruction.operands)
    results = split_list(operands.pop(0)) if operands[0].startswith("(") else []
    name, *rest = operands
    if name.startswith("%"):
        raise unsupported(instruction)
    if name not in scope.functions:
        # printf or a failed assert, which matters only if a thread gets there.
        return f"missing_function({scope.site});"
    arguments = split_list(rest[0]) if rest else []
    addresses = [scope.address(parameter, "param") for parameter in arguments + results]
    return f"{function_name(name)}({', '.join(addresses)});"


@handles("bar barrier", ANY, "cta sync aligned warp red popc and or")
def barrier(instruction: Instruction, scope: Scope) -> str:
    """Named barriers and those for part of a block are refused."""
    operands = instruction.operands
    if "warp" in instruction.modifiers:
        return f"warp_ballot({scope.read(operands[0], 'u32')}, false, {scope.site});"
    if operands == ("0",):
        return f"block_barrier(false, {scope.site});"
    if "red" not in instruction.modifiers or operands[1:-1] != ("0",):
        raise unsupported(instruction)
    (reduction,) = BARRIER_RESULTS.keys() & instruction.modifiers
    return (
        f"{{ const u32 votes = block_barrier({scope.read(operands[2], 'pred')}, {scope.site}); "
        f"{scope.write(operands[0], instruction.type, BARRIER_RESULTS[reduction])} }}"
    )


@handles("shfl", INTEGERS, "sync up down bfly idx")
def shuffle(instruction: Instruction, scope: Scope) -> str:
    value, operand, limits, mask = sources(instruction, scope)
    mode = f"Shuffle::{instruction.modifiers[-1]}"
    destination, _, in_range = instruction.operands[0].partition("|")
    source_lane = f"shuffle_source<{mode}>(thread->lane, {operand}, {limits})"
    received = f"shuffle<{mode}>({value}, {operand}, {limits}, {mask}, {scope.site})"
    code = scope.write(destination, "b32", received)
    if in_range in scope.ever_read:  # NVRTC always names this predicate, and hardly ever uses it.
        code = scope.write(in_range, "pred", f"{source_lane} >= 0") + code
    return code


@handles("vote", ANY, "sync ballot any all uni")
def vote(instruction: Instruction, scope: Scope) -> str:
    destination, predicate, mask = instruction.operands
    opinion = scope.read(predicate, "pred")
    # Counting both sides leaves lanes that have exited out of `all` and `uni`.
    ayes, noes = (
        f"warp_ballot({scope.read(mask, 'u32')}, {side}, {scope.site})"
        for side in (opinion, f"!{opinion}")
    )
    results = {"ballot": ayes, "any": ayes, "all": f"!{noes}", "uni": f"!{ayes} | !{noes}"}
    return scope.write(destination, instruction.type, results[instruction.modifiers[-1]])
