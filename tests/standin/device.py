"""The device's memory, and counters that tests read."""

import ctypes
from collections import Counter
from dataclasses import dataclass, field


class CallError(Exception):
    """A call breaks its contract; `status` is the code that it returns."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


@dataclass
class Device:
    reverse: bool = False
    memory: int = 2**32
    allocations: dict[int, tuple[int, object]] = field(default_factory=dict)
    """Address: (size, the buffer that holds it)."""
    downloads: list[int] = field(default_factory=list)
    """The size of each copy to the host."""
    calls: Counter[str] = field(default_factory=Counter)
    fault: str = ""

    def free(self) -> int:
        return self.memory - sum(size for size, _ in self.allocations.values())

    def allocate(self, size: int) -> int:
        """Fresh memory is all ones, which reads as NaN."""
        if size > self.free():
            raise CallError(2, "out of memory")
        buffer = ctypes.create_string_buffer(b"\xff" * (size + 512))
        address = -(-ctypes.addressof(buffer) // 256) * 256
        self.allocations[address] = size, buffer
        return address

    def holds(self, address: int, size: int) -> bool:
        return any(
            a <= address and address + size <= a + n for a, (n, _) in self.allocations.items()
        )

    def require(self, address: int, size: int) -> None:
        if not self.holds(address, size):
            raise CallError(1, f"{size} bytes at {address:#x} are not inside one device allocation")
