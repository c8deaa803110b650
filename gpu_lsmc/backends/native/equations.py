"""Normal equations: summed over the paths, and solved by our own kernel or by cuSOLVER."""

from functools import partial
from typing import Any

import numpy as np

from gpu_lsmc.backends.native.arguments import Struct
from gpu_lsmc.backends.native.layout import NARROW
from gpu_lsmc.backends.native.run import SOLVERS, NativeRun
from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.backends.native.workspace import Call, Kernel

LARGE_BATCH = 256
"""From so many members `solver=auto` takes cuSOLVER, whose calls they then share."""


def _triangle(rows: int) -> int:
    return rows * (rows + 1) // 2


class Equations:
    """The room for one regression of each member at a time, of any size up to the basis's."""

    def __init__(self, run: NativeRun) -> None:
        self.run, self.layout, space = run, run.layout, run.space
        # White's test has three regressors whatever the basis.
        self.capacity = most = max(len(run.structure.basis.terms), 3)
        self.libraries, cut = space.processor.libraries, self.layout.stored
        self.system = space.buffer("double", 2 * most**2 + 2 * most + _triangle(most + 1))
        summed = cut.chunks * _triangle((NARROW if self.layout.tiling else most) + 1)
        self.partials = space.buffer("double", max(summed, _triangle(most + 1)))
        self.design = self.products = space.buffer("double", 0)
        if tiling := self.layout.tiling:
            self.height = tiling.tile_chunks * cut.length * run.structure.sides
            self.design = space.buffer("double", tiling.tiles * (most + 1) * self.height)
            self.products = space.buffer("double", tiling.tiles * (most + 1) ** 2)
            self.add_tiles = space.kernel("add_tiles", run.solvers(*SOLVERS))
        # One more than a verdict each, since potrs wants a place for its own.
        self.info = space.buffer("int", 2 * self.uses_cusolver(most))
        if self.info.stride:
            self.matrices = space.buffer("Key", 1, fill=lambda: self._addresses(0))
            self.vectors = space.buffer("Key", 1, fill=lambda: self._addresses(most**2))

    def _addresses(self, offset: int) -> Any:
        members = np.arange(self.run.space.members, dtype=np.uint64)
        return self.system.at(offset).data + members * (8 * self.system.stride)

    def uses_cusolver(self, size: int) -> bool:
        solver = self.run.shape.regression.solver
        suits = size > NARROW or self.run.space.members >= LARGE_BATCH
        return self.libraries is not None and (solver == "cusolver" or (solver == "auto" and suits))

    def _is_tiled(self, size: int) -> bool:
        return self.layout.tiling is not None and size > NARROW

    def prepare_sum(self, kernel: Kernel, size: int, /, **values: Any) -> Call:
        """Of a kernel that sums a regression of so many regressors, or of none, over the paths."""
        run, cut, libraries, width = self.run, self.layout.stored, self.libraries, size + 1
        tiling = self.layout.tiling if self._is_tiled(size) else None
        design = self.design.packed(tiling.tiles * width * self.height if tiling else 0)
        summation = run.space.struct(
            "Summation",
            chunks=run.chunks(cut),
            partials=self.partials,
            design=design,
            first_chunk=0,
            chunks_per_tile=tiling.tile_chunks if tiling else 1,
        )
        work = cut.length * (run.work.steps / run.shape.steps + run.work.date + run.work.regression)
        if not (tiling and libraries):
            return kernel.prepare(cut.chunks, work, summation=summation, **values)

        products, tiles = (
            self.products.packed(tiling.tiles * width**2),
            run.space.members * tiling.tiles,
        )
        write = kernel.prepare(tiling.launch_chunks, work, summation=summation, **values)
        add = self.add_tiles.prepare(
            width, products=products, partials=self.partials, tiles=tiling.tiles, width=width
        )

        def launch() -> None:
            for first in range(0, cut.chunks, tiling.launch_chunks):
                write.arguments.summation.first_chunk = first
                write.launch()
                libraries.multiply(design.data, products.data, self.height, width, tiles, first > 0)
            add.launch()

        return Call(write.arguments, launch)

    def struct(self, size: int, penalty: float = 0.0) -> Struct:
        return self.run.space.struct(
            "Equations",
            partials=self.partials,
            system=self.system,
            info=self.info.packed(1),
            ridge=self.run.structure.ridge,
            penalty=penalty,
            chunks=1 if self._is_tiled(size) else self.layout.stored.chunks,
            size=size,
            capacity=self.capacity,
        )


class Solver:
    """One use of a regression's solution: the kernels of a SOLVER_KERNELS in solvers/."""

    def __init__(self, equations: Equations, name: str, module: Module, size: int) -> None:
        self.equations, self.size = equations, size
        halves = ("_assemble", "_finish") if equations.uses_cusolver(size) else ("",)
        self.kernels = [equations.run.space.kernel(name + half, module) for half in halves]

    def prepare(self, ridge_penalty: float = 0.0, /, **values: Any) -> list[Call]:
        """What solves the equations that were last summed."""
        own = self.equations
        equations = own.struct(self.size, ridge_penalty)
        calls = [kernel.prepare(1, equations=equations, **values) for kernel in self.kernels]
        if own.libraries and len(calls) > 1:
            systems = (own.matrices.data, own.vectors.data, own.info.data)
            solve = partial(
                own.libraries.cholesky_solve, *systems, self.size, own.run.space.members
            )
            calls.insert(1, Call(calls[0].arguments, solve))
        return calls
