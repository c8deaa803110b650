"""The `cpu` backend: the CUDA kernels' headers, built for SIMD lanes and threads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import CDLL, byref, c_int, c_long, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_lsmc.backends import machine
from gpu_lsmc.backends.cpu.compiler import Compiler, load, load_together
from gpu_lsmc.backends.native import source
from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.stages import declare, needs_of
from gpu_lsmc.backends.native.workspace import Call, Libraries, Processor
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Footprint, Run


class CpuBackend(machine.Host):
    name = "cpu"
    batch_paths = 2**18  # Enough to hide the launches, and few enough to stay in the cache.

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

    def footprint(self, plan: Plan) -> Footprint:
        idle = _Threads(self.compiler, self.threads, c_void_p())
        return Footprint(needs_of(plan, idle).member_bytes)

    @contextmanager
    def working(self) -> Iterator[Processor]:
        pool = c_void_p(self.threads.pool_open(machine.thread_count()))
        try:
            yield _Threads(self.compiler, self.threads, pool)
        finally:
            self.threads.pool_close(pool)

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[Run]:
        with self.working() as processor, declare(members, shape, processor) as run:
            texts = (kernel.module.text for kernel in run.space.kernels)
            load_together(self.compiler, texts, machine.thread_count())
            yield run


@dataclass
class _Threads:
    compiler: Compiler
    library: CDLL
    pool: c_void_p
    arrays: Any = np
    libraries: Libraries | None = None

    def load(self, name: str, text: str) -> object:
        return load(self.compiler, text)[name]

    def prepare(self, kernel: Any, values: Struct, members: int, items: int, work: float) -> Call:
        def launch() -> None:
            done = 0
            while done < members * items:
                done = self.library.pool_run(self.pool, kernel, byref(values), members, items, done)

        return Call(values, launch)

    def address(self, array: Any) -> int:
        return int(array.ctypes.data)

    def download(self, array: Any) -> Floats:
        return np.array(array)
