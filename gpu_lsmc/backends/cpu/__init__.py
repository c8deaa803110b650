"""The `cpu` backend: the CUDA kernels' headers, built for SIMD lanes and threads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import CDLL, c_int, c_long, c_void_p
from typing import Any

import numpy as np

from gpu_lsmc.backends import machine
from gpu_lsmc.backends.cpu.compiler import Compiler, load
from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.layout import Layout
from gpu_lsmc.backends.native.run import NativeRun
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Run


class CpuBackend:
    name = "cpu"
    batch_paths = 2**18  # Enough to hide the launches, and few enough to stay in the cache.
    arrays: Any = np

    def __init__(self) -> None:
        self.compiler = Compiler.find()
        self.threads = load(self.compiler, source.read("host/pool.cpp"))
        self.threads.pool_open.restype = c_void_p
        self.threads.pool_run.restype = c_long
        self.threads.pool_run.argtypes = [c_void_p, c_void_p, c_void_p, c_int, c_int, c_long]

    def describe(self) -> dict[str, str]:
        return {
            "compiler": self.compiler.version,
            "simd": "AVX2" if self.compiler.simd else "128-bit",
            "threads": str(machine.thread_count()),
        }

    def free_memory(self) -> int:
        return machine.free_memory()

    def member_bytes(self, plan: Plan, shape: Shape) -> int:
        return Layout.of(shape, on_device=False).member_bytes(plan, shape)

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[Run]:
        pool = c_void_p(self.threads.pool_open(machine.thread_count()))
        try:
            yield _HostRun(members, shape, self.compiler, self.threads, pool)
        finally:
            self.threads.pool_close(pool)


class _HostRun(NativeRun):
    def __init__(
        self,
        members: Sequence[Member],
        shape: Shape,
        compiler: Compiler,
        threads: CDLL,
        pool: c_void_p,
    ) -> None:
        super().__init__(members, shape, Layout.of(shape, on_device=False), np)
        self.compiler, self.threads, self.pool = compiler, threads, pool

    def compile(self, kernel: str, text: str) -> object:
        return load(self.compiler, text)[kernel]

    def launch(self, kernel: str, items: int) -> None:
        done, function = 0, self.kernel(kernel)
        while done < self.members * items:
            done = self.threads.pool_run(
                self.pool, function, self.job.address, self.members, items, done
            )

    def cholesky_solve(self) -> None:
        self.launch("cholesky", 1)

    def download(self, name: str) -> Floats:
        return np.array(self.job.buffers[name])
