"""Batches on a CUDA device: their memory, and what can go wrong."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import cupy
from cupy.cuda import runtime
from cupy_backends.cuda.libs import cublas, cusolver, nvrtc

from gpu_lsmc.backends.cuda.launching import Device, Function
from gpu_lsmc.backends.native.run import SOLVERS
from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.backends.native.stages import declare, needs_of
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Footprint, Run

_OUT_OF_MEMORY = {
    runtime.CUDARuntimeError: 2,
    cupy.cuda.driver.CUDADriverError: 2,
    cublas.CUBLASError: 3,
    cusolver.CUSOLVERError: 2,
}
"""Each interface's error, with its status for running out of memory."""
_FAULTS = tuple(_OUT_OF_MEMORY)


class CudaBackend:
    name = "cuda"
    batch_paths = 2**25
    arrays: Any = cupy

    def __init__(self) -> None:
        """Touches the driver, NVRTC and both libraries, so that `auto` learns of a fault now."""
        self.processor = Device()
        self.processor.load("estimate", Module("float64", SOLVERS).text)
        cupy.cuda.device.get_cusolver_handle()
        cupy.cuda.device.get_cublas_handle()

    def describe(self) -> dict[str, str]:
        device = cupy.cuda.Device()
        properties = runtime.getDeviceProperties(device.id)
        return {
            "device": properties["name"].decode(),
            "uuid": bytes(properties["uuid"][:16]).hex(),
            "pci_bus_id": device.pci_bus_id,
            "cupy": cupy.__version__,
            "nvrtc": ".".join(map(str, nvrtc.getVersion())),
            "cuda_driver": str(runtime.driverGetVersion()),
        }

    def device(self) -> int | None:
        return int(runtime.getDevice())

    def free_memory(self) -> int:
        return int(runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

    def footprint(self, plan: Plan) -> Footprint:
        """The driver keeps a thread's local memory for every thread that the device can hold."""
        needs = needs_of(plan, self.processor)
        functions = (self.processor.load(name, module.text) for name, module in needs.kernels)
        growth = max(_local_bytes(functions) - _stack_bytes(), 0)
        return Footprint(needs.member_bytes, growth * self.processor.resident_threads())

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except (MemoryError, *_FAULTS) as error:
            if isinstance(error, MemoryError) or error.status == _OUT_OF_MEMORY[type(error)]:
                # The driver, and so any launch or library, cannot use what CuPy's pool holds.
                with suppress(*_FAULTS):
                    cupy.get_default_memory_pool().free_all_blocks()
                raise MemoryError from None
            raise BackendError(f"backend: cuda failed: {error}") from error

    @contextmanager
    def working(self) -> Iterator[Device]:
        yield self.processor

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[Run]:
        run = declare(members, shape, self.processor)
        with _stack_of(_local_bytes(kernel.function for kernel in run.space.kernels)), run:
            yield run


def _local_bytes(functions: Iterable[Function]) -> int:
    return max(function.local_bytes for function in functions)


def _stack_bytes() -> int:
    return int(runtime.deviceGetLimit(runtime.cudaLimitStackSize))


@contextmanager
def _stack_of(size: int) -> Iterator[None]:
    """Reserves each thread's local memory before any buffer can take the room, and gives it back.
    Left to itself, the driver would reserve it at a launch, and keep it for good."""
    if size <= (before := _stack_bytes()):
        yield
        return
    cupy.get_default_memory_pool().free_all_blocks()
    try:
        runtime.deviceSetLimit(runtime.cudaLimitStackSize, size)
        yield
    finally:
        with suppress(*_FAULTS):  # A dead context must not hide what killed it.
            runtime.deviceSetLimit(runtime.cudaLimitStackSize, before)
