"""The state of the stand-in, and the controls and counters that tests use."""

import ctypes
import itertools
import os
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TypeVar

from .errors import Refusal, Status
from .faults import Faults
from .hardware import Gpu
from .memory import DEFAULT_STACK_BYTES, Arena, Memory

T = TypeVar("T")


@dataclass
class Counters:
    """What has happened since the last reset, on all GPUs together.

    A copy is listed by its size in bytes. `synchronisations` counts waits for a device, a stream or
    an event, and blocking copies to or from the host. It leaves out cudaFree, which CuPy's pool
    would have avoided. `calls` has every C function by name, and `library_calls` those of cuBLAS
    and cuSOLVER alone. `grids` has each launch's kernel and grid, in order.
    """

    device_to_host: list[int] = field(default_factory=list)
    host_to_device: list[int] = field(default_factory=list)
    device_to_device: list[int] = field(default_factory=list)
    synchronisations: int = 0
    launches: Counter[str] = field(default_factory=Counter)
    grids: list[tuple[str, tuple[int, int, int]]] = field(default_factory=list)
    calls: Counter[str] = field(default_factory=Counter)
    library_calls: Counter[str] = field(default_factory=Counter)
    peak_memory: int = 0
    refusals: list[str] = field(default_factory=list)

    def count_calls(self, name: str, count: int = 1) -> None:
        self.calls[name] += count
        if name.startswith(("cublas", "cusolver")):
            self.library_calls[name] += count

    def count_launch(self, kernel: str, grid: tuple[int, int, int]) -> None:
        self.launches[kernel] += 1
        self.grids.append((kernel, grid))


class Slot(ctypes.Structure):
    """Where a C function jumps to, and how often it has."""

    _fields_ = (("target", ctypes.c_size_t), ("calls", ctypes.c_size_t))


class Handles:
    """The objects behind opaque handles. No number is used twice, so a stale one is caught."""

    def __init__(self) -> None:
        self._objects: dict[int, object] = {}
        self._numbers = itertools.count(0x1000, 16)

    def add(self, item: object) -> int:
        handle = next(self._numbers)
        self._objects[handle] = item
        return handle

    def get(self, handle: int, kind: type[T]) -> T:
        item = self._objects.get(handle)
        if not isinstance(item, kind):
            raise Refusal(Status.INVALID_HANDLE, f"{handle:#x} is not a live {kind.__name__}")
        return item

    def remove(self, handle: int, kind: type[T]) -> T:
        item = self.get(handle, kind)
        del self._objects[handle]
        return item


class Device:
    """The stand-in: one or more GPUs that finish each piece of work as it is submitted.

    Set `reverse` to run blocks, warps and lanes from last to first.
    """

    def __init__(self, *, memory: int, devices: int, reverse: bool) -> None:
        arena = Arena()
        # NVML counts in bus order, so descending buses make its order the reverse of CUDA's.
        self.gpus = [
            Gpu(index, pci_bus=0x1A + devices - 1 - index, memory=Memory(arena, memory))
            for index in range(devices)
        ]
        self.reverse = reverse
        self.counters = Counters()
        self.handles = Handles()
        self.kernel_names: dict[int, str] = {}
        self.slots: dict[str, Slot] = {}
        self.faults = Faults()
        self.collect_stubbed_calls: Callable[[], None] | None = None
        self.nvml_users = 0
        # Reentrant because the garbage collector may free an array in the middle of any call.
        self.lock = threading.RLock()
        self._visible: list[Gpu] | None = None
        self._thread = threading.local()

    def reset_counters(self) -> Counters:
        """Start fresh counters, with the peak at what is held now, and return them."""
        if self.collect_stubbed_calls:
            self.collect_stubbed_calls()
        self.counters = Counters()
        self.note_memory_use()
        return self.counters

    @property
    def downloads(self) -> list[int]:
        return self.counters.device_to_host

    @property
    def calls(self) -> Counter[str]:
        return self.counters.calls

    @property
    def memory(self) -> int:
        """The size of the current GPU, in bytes. Setting it leaves what is allocated in place."""
        return self.current.memory.total

    @memory.setter
    def memory(self, size: int) -> None:
        self.current.memory.total = size

    def free(self) -> int:
        return self.current.memory.free

    def set_free(self, size: int) -> None:
        """Resize the current GPU so that `size` bytes are free."""
        self.memory = self.current.memory.used + size

    @property
    def multiprocessors(self) -> int:
        """Of the current GPU. Setting it also puts the stacks back to their default size."""
        return self.current.multiprocessors

    @multiprocessors.setter
    def multiprocessors(self, count: int) -> None:
        if count != self.multiprocessors and "cupy" in sys.modules:
            sys.modules["cupy"].clear_memo()  # It remembers a device's attributes.
        self.current.multiprocessors = count
        self.current.resize_stacks(DEFAULT_STACK_BYTES)

    def fail(self, name: str, status: int, after: int = 0) -> None:
        """Make a C function return `status` once it has been called `after` more times.

        A sticky status kills the context of the GPU that meets it, and any other is returned until
        `revive`. cuBLAS and cuSOLVER turn a `Status` into a code of their own, which may also be
        given as a plain number.
        """
        if name not in self.slots:
            raise ValueError(f"the stand-in has no function called {name}")
        self.faults.order(name, status, after)

    def revive(self) -> None:
        """Bring dead contexts back with their memory intact, and forget what `fail` was told."""
        self.faults = Faults()

    def pooled(self) -> AbstractContextManager[None]:
        """Allocate from CuPy's default pool, which is emptied afterwards."""
        from .allocators import pooled

        return pooled()

    def stubbed(self) -> AbstractContextManager[None]:
        """Do no work on the current GPU, so that only the host's own time is left."""
        from .stubs import stubbed

        return stubbed(self)

    def note_memory_use(self) -> None:
        used = sum(gpu.memory.used for gpu in self.gpus)
        self.counters.peak_memory = max(self.counters.peak_memory, used)

    @property
    def visible(self) -> list[Gpu]:
        """The GPUs that CUDA sees. Like the driver, this reads the environment once, on use."""
        if self._visible is None:
            self._visible = _visible_gpus(self.gpus)
        if not self._visible:
            raise Refusal(Status.NO_DEVICE, "no CUDA-capable device is detected")
        return self._visible

    @property
    def ordinal(self) -> int:
        """The device that this host thread has selected."""
        return int(getattr(self._thread, "ordinal", 0))

    @property
    def current(self) -> Gpu:
        return self.visible[self.ordinal]

    def gpu(self, ordinal: int) -> Gpu:
        if not 0 <= ordinal < len(self.visible):
            raise Refusal(Status.INVALID_DEVICE, f"invalid device ordinal {ordinal}")
        return self.visible[ordinal]

    def select(self, ordinal: int) -> None:
        self.gpu(ordinal)
        self._thread.ordinal = ordinal

    def release(self, address: int) -> None:
        (self.owner(address) or self.current).memory.release(address)

    def owner(self, address: int) -> Gpu | None:
        return next((gpu for gpu in self.gpus if gpu.memory.holds(address)), None)


def _visible_gpus(gpus: list[Gpu]) -> list[Gpu]:
    """CUDA_VISIBLE_DEVICES lists indices or the starts of UUIDs, up to the first bad entry."""
    if os.environ.get("CUDA_DEVICE_ORDER") == "PCI_BUS_ID":
        gpus = sorted(gpus, key=lambda gpu: gpu.pci_bus)
    setting = os.environ.get("CUDA_VISIBLE_DEVICES")
    if setting is None:
        return gpus
    visible = []
    for entry in map(str.strip, setting.split(",")):
        matches = [
            gpu
            for index, gpu in enumerate(gpus)
            if entry == str(index)
            or (entry.startswith("GPU-") and f"GPU-{gpu.uuid}".startswith(entry))
        ]
        if len(matches) != 1:
            break
        visible += matches
    return visible
