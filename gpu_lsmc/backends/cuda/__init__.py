"""The `cuda` backend: raw kernels through CuPy. Importing it needs CuPy."""

import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import cupy
import numpy as np

from gpu_lsmc.backends.cuda.libraries import BatchedCholesky, gram_of_tiles
from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.layout import NARROW, Layout
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Run

OPTIONS = ("-std=c++17", "-default-device")
_THREADS = 128
"""As in lanes/device.h."""


@cache
def _module(text: str, device: int) -> Any:
    return cupy.RawModule(code=text, options=OPTIONS)


def _survive_unwritable_cache() -> None:
    folder = Path(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        os.environ.setdefault("CUPY_CACHE_IN_MEMORY", "1")


class CudaBackend:
    name = "cuda"
    batch_paths = 2**25
    arrays: Any = cupy

    def __init__(self) -> None:
        """Touches the driver, NVRTC and both libraries, so that `auto` learns of a fault now."""
        _survive_unwritable_cache()
        _module(source.solver_source("float64"), cupy.cuda.Device().id).get_function("tally")
        cupy.cuda.device.get_cusolver_handle()
        cupy.cuda.device.get_cublas_handle()

    def describe(self) -> dict[str, str]:
        device = cupy.cuda.Device()
        name = cupy.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
        return {"device": name, "pci_bus_id": device.pci_bus_id, "cupy": cupy.__version__}

    def free_memory(self) -> int:
        return int(cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes())

    def member_bytes(self, plan: Plan, shape: Shape) -> int:
        return Layout.of(shape, on_device=True).member_bytes(plan, shape)

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[Run]:
        try:
            yield _DeviceRun(members, shape)
        except (cupy.cuda.runtime.CUDARuntimeError, cupy.cuda.driver.CUDADriverError) as error:
            if error.status == 2:  # Out of memory, in both interfaces.
                raise MemoryError from None
            raise BackendError(f"backend: cuda failed: {error}") from error


class _DeviceRun(NativeRun):
    def __init__(self, members: Sequence[Member], shape: Shape) -> None:
        super().__init__(members, shape, Layout.of(shape, on_device=True), cupy)
        buffers = self.job.buffers
        self.cholesky = BatchedCholesky(buffers["factor"], buffers["solution"], buffers["info"])

    def compile(self, kernel: str, text: str) -> Any:
        return _module(text, cupy.cuda.Device().id).get_function(kernel)

    def launch(self, kernel: str, items: int) -> None:
        # A NumPy array of one element is passed by value.
        self.kernel(kernel)((items, self.members), (_THREADS,), (self.job.struct.copy(),))

    def over_paths(self, kernel: str, sums: bool = False) -> None:
        job, layout = self.job, self.layout
        if not (sums and job["size"] > NARROW):
            job.set(slots=layout.chunks)
            super().over_paths(kernel, sums)
            return
        height, tiles = layout.chunk_draws * self.structure.sides, self.members * layout.slots
        for first in range(0, layout.chunks, layout.slots):
            job.set(first_chunk=first, slots=layout.slots)
            self.launch(kernel, layout.slots)
            design, partials = job.buffers["design"], job.buffers["partials"]
            gram_of_tiles(design, partials, height, job["size"] + 1, tiles, add=first > 0)

    def cholesky_solve(self) -> None:
        self.cholesky.solve(self.job["size"])

    def download(self, name: str) -> Floats:
        finished = cupy.cuda.get_current_stream().record()
        while not finished.done:  # Unlike a blocking copy, this answers Ctrl-C.
            time.sleep(1e-4)
        return np.asarray(self.job.buffers[name].get())
