"""The stand-in's address space, shared by the allocator, the translator and the scheduler.

All device memory lies in one arena at a fixed address. The arena is cut into granules, no two
allocations share one, and a table holds the end of each granule's allocation. A bounds check is
then one look-up and one comparison, exact to the byte.

The arena starts with slots. Slot 0 stays empty, each shared variable of the running kernel has one
of the next, and its parameters have the last. So one check serves every state space except local,
and overrunning one shared array is caught rather than landing in the next.
"""

ARENA_BASE = 0x2000_0000_0000
ARENA_BYTES = 1 << 36
GRANULE_BYTES = 1 << 16
SLOT_BYTES = 1 << 18
MAX_SHARED_VARIABLES = 254
PARAMETER_OFFSET = (MAX_SHARED_VARIABLES + 1) * SLOT_BYTES
HEAP_OFFSET = PARAMETER_OFFSET + 2 * SLOT_BYTES

# Memory full of this byte reads as NaN in both float types and as -1 in signed integers.
POISON = 0xFF

MACROS = {
    "ARENA_BASE": ARENA_BASE,
    "ARENA_BYTES": ARENA_BYTES,
    "GRANULE_BYTES": GRANULE_BYTES,
    "SLOT_BYTES": SLOT_BYTES,
    "PARAMETER_OFFSET": PARAMETER_OFFSET,
    "POISON": POISON,
}


def shared_offset(variable: int) -> int:
    """Where a kernel's nth shared variable starts, from the base of the arena."""
    return (variable + 1) * SLOT_BYTES


def in_arena(address: int) -> bool:
    return ARENA_BASE <= address < ARENA_BASE + ARENA_BYTES
