"""Where CuPy's arrays get their memory: an exact allocation each, or CuPy's own pool."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from .device import Device
from .errors import Status


def allocate_exactly(device: Device) -> None:
    """Allocate without the pool, whose rounding and reuse would hide overruns and stale data.

    Users of a real GPU have the pool. So running out raises what it would raise, and dropping an
    array makes no call that a dead context could refuse.
    """
    import cupy

    class Exact(cupy.cuda.Memory):
        def __del__(self) -> None:
            address, self.ptr = self.ptr, 0
            if address:
                with device.lock:
                    device.release(address)

    def allocate(size: int) -> cupy.cuda.MemoryPointer:
        try:
            return cupy.cuda.MemoryPointer(Exact(size), 0)
        except cupy.cuda.runtime.CUDARuntimeError as error:
            if error.status != Status.OUT_OF_MEMORY:
                raise
            raise cupy.cuda.memory.OutOfMemoryError(size, device.current.memory.used, 0) from error

    cupy.cuda.set_allocator(allocate)


@contextmanager
def pooled() -> Iterator[None]:
    import cupy

    pool, outer = cupy.get_default_memory_pool(), cupy.cuda.get_allocator()
    cupy.cuda.set_allocator(pool.malloc)
    try:
        yield
    finally:
        cupy.cuda.set_allocator(outer)
        gc.collect()
        pool.free_all_blocks()
