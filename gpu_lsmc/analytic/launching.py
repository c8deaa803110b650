"""Runs the kernels that price columns of options, and chooses where."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from gpu_lsmc.backends.native.source import Module
from gpu_lsmc.backends.native.workspace import Compiled, Workspace
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError

_HOST_CHUNK, _DEVICE_CHUNK = 16, 128
"""Options to a block: the widest lane on the host, and THREADS in lanes/device.h."""
_MOST_SCRATCH = 2**23
"""Numbers, in one launch."""


@cache
def module(kernel: str, **constants: int) -> Module:
    return Module("float64", (f"vanillas/{kernel}.h",), constants=tuple(constants.items()))


def launch(
    backend: Compiled,
    kernel: str,
    code: Module,
    options: Floats,
    *,
    alike: Floats,
    results: int,
    work: float,
    tables: Mapping[str, Floats],
    scratch: int = 0,
    **values: Any,
) -> Floats:
    """From [rows, options] to [`results`, options]. `work` and `scratch` are each option's.
    Options that are `alike` take the same branches, and so are put in neighbouring lanes."""

    def run(part: Floats) -> Floats:
        count, chunks = part.shape[1], -(-part.shape[1] // width)
        space = Workspace(processor, 1, code.precision)
        sizes = {"options": len(part), "results": results}
        sizes |= {"scratch": scratch} if scratch else {}
        padded = np.pad(part, ((0, 0), (0, chunks * width - count)), mode="edge")
        fills = {"options": lambda: padded.reshape(len(part), chunks, width).swapaxes(0, 1)}
        buffers = {
            name: space.buffer("Real", rows * chunks * width, fill=fills.get(name))
            for name, rows in sizes.items()
        }
        shared = {
            n: space.buffer("Real", table.size, fill=table.ravel) for n, table in tables.items()
        }
        try:
            space.allocate()
            space.kernel(kernel, code)(
                chunks,
                work * width,
                chunks=space.struct("Chunks", draws=count, length=width, count=chunks),
                **{n: space.struct("Columns", numbers=buffers[n], rows=sizes[n]) for n in sizes},
                **shared,
                **values,
            )
            found = space.download(buffers["results"]).reshape(chunks, results, width)
        finally:
            space.release()
        return found.swapaxes(0, 1).reshape(results, -1)[:, :count]

    order = np.argsort(alike, kind="stable")
    try:
        with backend.guarded(), backend.working() as processor:
            width = _HOST_CHUNK if backend.device() is None else _DEVICE_CHUNK
            most = width * max(_MOST_SCRATCH // (width * max(scratch, 1)), 1)
            parts = np.split(options[:, order], range(most, options.shape[1], most), axis=1)
            return np.hstack([run(part) for part in parts])[:, np.argsort(order)]
    except MemoryError:
        raise PricingError(f"backend: {backend.name} ran out of memory") from None
