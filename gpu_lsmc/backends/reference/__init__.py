"""The `numpy` backend: plain, independent of the C++, and in need of no compiler."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gpu_lsmc.backends import machine
from gpu_lsmc.backends.protocol import Run
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.lsmc.plan import Member, Shape


class NumpyBackend:
    name = "numpy"
    batch_paths = 1

    def describe(self) -> dict[str, str]:
        return {"numpy": np.__version__}

    def free_memory(self) -> int:
        return machine.free_memory()

    def member_bytes(self, member: Member, shape: Shape) -> int:
        basis = shape.structure.basis
        columns = 10 * member.plan.process.shocks + 4 * len(basis.terms) + 16
        columns += (basis.degree + 4) * len(basis.features)
        return 8 * shape.draws * shape.structure.sides * columns

    @contextmanager
    def start(self, members: Sequence[Member]) -> Iterator[Run]:
        (member,) = members
        with np.errstate(all="ignore"):  # Overflow shows in the price, which the engine checks.
            yield ReferenceRun(member)
