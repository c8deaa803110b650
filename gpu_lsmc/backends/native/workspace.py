"""A batch's buffers and kernels. Stages declare them first, so that what a batch needs is known
before anything is allocated."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cached_property
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.backends.native import arguments
from gpu_lsmc.backends.native.arguments import Buffer, Struct
from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.protocol import Backend


class Libraries(Protocol):
    """cuSOLVER and cuBLAS. Arguments are addresses on the device."""

    def cholesky_solve(self, matrices: int, vectors: int, info: int, size: int, count: int) -> None:
        """Factor and solve in place, through arrays of pointers. `info` has room for one more
        verdict than there are systems."""

    def multiply(
        self, tiles: int, out: int, height: int, width: int, count: int, add: bool
    ) -> None:
        """Write, or add, AᵀA for each of `count` column-major tiles A."""


class Call(NamedTuple):
    """A launch that is ready to go. One that every date repeats is prepared only once."""

    arguments: Any
    """Its struct, whose fields may be changed between launches."""
    launch: Callable[[], None]


class Processor(Protocol):
    """Where kernels run."""

    arrays: Any
    libraries: Libraries | None
    """None on the host."""

    def load(self, name: str, text: str) -> Any:
        """A kernel of the module with this source."""

    def prepare(self, kernel: Any, values: Struct, members: int, items: int, work: float) -> Call:
        """To run `items` blocks for each member, of which each has about so much `work`."""

    def address(self, array: Any) -> int: ...

    def download(self, array: Any) -> Floats: ...


@runtime_checkable
class Compiled(Backend, Protocol):
    """A backend that runs kernels."""

    def working(self) -> AbstractContextManager[Processor]: ...


class Kernel:
    def __init__(self, name: str, module: Module, processor: Processor, members: int) -> None:
        self.name, self.module, self._processor, self._members = name, module, processor, members

    @cached_property
    def function(self) -> Any:
        """It is compiled on first use."""
        return self._processor.load(self.name, self.module.text)

    @cached_property
    def _struct(self) -> type[Struct]:
        name = arguments.kernel_arguments()[self.name]
        return arguments.struct_type(name, self.module.precision, self.module.aliases)

    def prepare(self, items: int, work: float = 0, /, **values: Any) -> Call:
        struct = self._struct(**values)
        return self._processor.prepare(self.function, struct, self._members, items, work)

    def __call__(self, items: int, work: float = 0, /, **values: Any) -> None:
        self.prepare(items, work, **values).launch()


class Workspace:
    def __init__(self, processor: Processor, members: int, precision: str) -> None:
        self.processor, self.members, self.precision = processor, members, precision
        self.kernels: list[Kernel] = []
        self.member_bytes = 0
        self._pending: list[tuple[Buffer, bool, Callable[[], ArrayLike] | None]] = []
        self._arrays: dict[int, Any] = {}

    def buffer(
        self,
        element: str,
        length: int,
        *,
        zeros: bool = False,
        fill: Callable[[], ArrayLike] | None = None,
    ) -> Buffer:
        """So many of a C++ type for each member. `fill` gives them all, once the buffers that were
        declared before have their addresses."""
        buffer = arguments.buffer_type(element, self.precision)(0, length)
        self.member_bytes += length * buffer.dtype.itemsize
        self._pending.append((buffer, zeros, fill))
        return buffer

    def kernel(self, name: str, module: Module) -> Kernel:
        self.kernels.append(Kernel(name, module, self.processor, self.members))
        return self.kernels[-1]

    def struct(self, name: str, **values: Any) -> Struct:
        return arguments.struct_type(name, self.precision)(**values)

    def allocate(self) -> None:
        arrays = self.processor.arrays
        for buffer, zeros, fill in self._pending:
            if fill and buffer.stride:
                self.upload(buffer, fill())
            elif buffer.stride:
                allocate = arrays.zeros if zeros else arrays.empty
                self._hold(buffer, allocate(self.members * buffer.stride, buffer.dtype))

    def upload(self, buffer: Buffer, values: ArrayLike | Sequence[Any]) -> None:
        """Give a buffer a new array. Structs that were made with the old one are then stale."""
        with np.errstate(over="ignore"):  # Overflow shows in the results, which the engine checks.
            array = np.ascontiguousarray(values, buffer.dtype).reshape(self.members * buffer.stride)
        self._hold(buffer, self.processor.arrays.asarray(array))

    def _hold(self, buffer: Buffer, array: Any) -> None:
        self._arrays[id(buffer)] = array
        buffer.data = self.processor.address(array)

    def array(self, buffer: Buffer) -> Any:
        return self._arrays[id(buffer)]

    def download(self, buffer: Buffer) -> Floats:
        """As [members, length]."""
        if not buffer.stride:
            return np.zeros((self.members, 0))
        return self.processor.download(self.array(buffer)).reshape(self.members, -1)

    def release(self) -> None:
        """At once, whatever still refers to the batch: a traceback, say."""
        self._arrays.clear()
        self._pending.clear()
