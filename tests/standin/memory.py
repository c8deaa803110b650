"""Device memory: allocation within the arena, and bounds for the calls that the host answers."""

import ctypes

import numpy as np

from . import executor
from .errors import Refusal, Status
from .layout import ARENA_BASE, ARENA_BYTES, GRANULE_BYTES, HEAP_OFFSET, POISON, in_arena

_GRANULES = ARENA_BYTES // GRANULE_BYTES

DEFAULT_STACK_BYTES = 1024
MAX_STACK_BYTES = 512 * 1024
_STACK_ALIGNMENT = 16


class Arena:
    """Hands out addresses in a circle, so that a stale pointer stays invalid for long."""

    def __init__(self) -> None:
        executor.scheduler()
        self._taken = bytearray(_GRANULES)
        self._next = HEAP_OFFSET // GRANULE_BYTES

    def take(self, size: int) -> int:
        count = _granules_with_guard(size)
        if count < _GRANULES:
            for start in (self._next, HEAP_OFFSET // GRANULE_BYTES):
                first = self._taken.find(bytes(count), start)
                if first >= 0:
                    self._taken[first : first + count] = b"\1" * count
                    self._next = first + count
                    return ARENA_BASE + first * GRANULE_BYTES
        raise Refusal(Status.OUT_OF_MEMORY, f"the stand-in has no room for {size} bytes")

    def give_back(self, address: int, size: int) -> None:
        first, count = _granule(address), _granules_with_guard(size)
        self._taken[first : first + count] = bytes(count)
        executor.release_pages(address, size)


class Memory(ctypes.Structure):
    """The memory of one GPU. `ends` is the table that its kernels check addresses against.

    It is a structure so that the native stubs can read its sizes.
    """

    _fields_ = (
        ("total", ctypes.c_uint64),
        ("used", ctypes.c_uint64),
        ("stack_bytes", ctypes.c_uint64),
    )

    def __init__(self, arena: Arena, total: int) -> None:
        super().__init__(total=total, used=0, stack_bytes=DEFAULT_STACK_BYTES)
        self.ends = np.zeros(_GRANULES, np.uint64)
        self._arena = arena
        self._sizes: dict[int, int] = {}
        self._reserved = 0

    @property
    def free(self) -> int:
        return max(self.total - self.used, 0)

    def resize_stacks(self, size: int, threads: int) -> None:
        """Reserve a stack for each of `threads`. The default size is part of the context."""
        if size > MAX_STACK_BYTES:
            raise Refusal(Status.INVALID_VALUE, f"no thread can have {size} bytes of local memory")
        size += -size % _STACK_ALIGNMENT
        growth = max(size - DEFAULT_STACK_BYTES, 0) * threads - self._reserved
        self._require(growth, f" for {threads} stacks of {size}")
        self._reserved += growth
        self.used += growth
        self.stack_bytes = size

    def allocate(self, size: int, poisoned: bool) -> int:
        self._require(size)
        address = self.map(size)
        if poisoned:
            ctypes.memset(address, POISON, size)
        self._sizes[address] = size
        self.used += size
        return address

    def release(self, address: int) -> None:
        size = self._sizes.pop(address, None)
        if size is None:
            raise Refusal(Status.INVALID_VALUE, f"{address:#x} is not the start of an allocation")
        self.unmap(address, size)
        self.used -= size

    def map(self, size: int) -> int:
        """Memory that doesn't count as used, which is what a module's variables get."""
        address = self._arena.take(size)
        self.ends[_granule(address) : _granule(address + size - 1) + 1] = (
            address - ARENA_BASE + size
        )
        return address

    def unmap(self, address: int, size: int) -> None:
        self.ends[_granule(address) : _granule(address + size - 1) + 1] = 0
        self._arena.give_back(address, size)

    def holds(self, address: int, size: int = 1) -> bool:
        """Whether a range lies within one live allocation."""
        if not in_arena(address):
            return False
        return address - ARENA_BASE + size <= int(self.ends[_granule(address)])

    def check(self, address: int, size: int, what: str) -> None:
        if not self.holds(address, size):
            cause = f"{what} is out of bounds: {size} bytes at {self.describe(address)}"
            raise Refusal(Status.INVALID_VALUE, cause)

    def describe(self, address: int) -> str:
        if not in_arena(address):
            return f"{address:#x}, which is not in device memory"
        if address < ARENA_BASE + HEAP_OFFSET:
            return f"{address:#x}, among the kernel's shared variables and parameters"
        for start, size in list(self._sizes.items()):
            if start - GRANULE_BYTES // 2 <= address < start + size + GRANULE_BYTES // 2:
                return f"offset {address - start} of an allocation of {size} bytes"
        return f"{address:#x}, which is in no live allocation of this GPU"

    def _require(self, size: int, purpose: str = "") -> None:
        if size > self.free:
            cause = f"{size} bytes wanted{purpose}, but {self.free} are free"
            raise Refusal(Status.OUT_OF_MEMORY, cause)


def _granule(address: int) -> int:
    return (address - ARENA_BASE) // GRANULE_BYTES


def _granules_with_guard(size: int) -> int:
    return -(-size // GRANULE_BYTES) + 1
