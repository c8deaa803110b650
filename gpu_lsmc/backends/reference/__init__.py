"""The `numpy` backend: plain, independent of the C++, and in need of no compiler."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from gpu_lsmc.backends import machine
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Run


class NumpyBackend:
    name = "numpy"
    batch_paths = 1
    arrays: Any = np

    def describe(self) -> dict[str, str]:
        return {"numpy": np.__version__}

    def free_memory(self) -> int:
        return machine.free_memory()

    def member_bytes(self, plan: Plan, shape: Shape) -> int:
        basis, sizes = shape.structure.basis, shape.structure.sizes
        columns = (10 + shape.snapshots) * sizes.state + 4 * len(basis.terms) + 32
        columns += (basis.degree + 4) * len(basis.features)
        return 8 * shape.draws * shape.structure.sides * columns

    @contextmanager
    def start(self, members: Sequence[Member], shape: Shape) -> Iterator[Run]:
        (member,) = members
        with np.errstate(all="ignore"):  # Overflow shows in the price, which the engine checks.
            yield ReferenceRun(member, shape)
