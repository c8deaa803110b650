"""Fits the members of one shape into memory, and runs them a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.contracts.request import Progress
from gpu_lsmc.lsmc.induction import induce
from gpu_lsmc.simulation.plan import Member, Plan, Shape
from gpu_lsmc.simulation.protocol import Backend, Run

_USABLE_MEMORY = 0.85
_MOST_MEMBERS = 4096
_FEWEST_SNAPSHOTS = 3


def fit_in_memory(backend: Backend, plan: Plan, budget: float | None) -> tuple[Shape, int]:
    """The shape with its snapshots chosen, and how many members to run at once."""
    free = backend.free_memory()
    room = _USABLE_MEMORY * min(free, 1e9 * (budget or np.inf))
    shape, paths = plan.shape, plan.shape.draws * plan.shape.structure.sides
    fewest = {"backward": 1, "forward": min(_FEWEST_SNAPSHOTS, shape.dates)}
    shape = replace(shape, snapshots=fewest.get(shape.structure.motion, shape.dates))
    if (need := backend.member_bytes(plan, shape)) > room:
        smaller = (replace(shape, draws=2**k) for k in range(31, 0, -1))
        fits = next((s.draws for s in smaller if backend.member_bytes(plan, s) <= room), 0)
        holder = "memory leaves" if room < _USABLE_MEMORY * free else f"{backend.name} has"
        raise InputError(
            f"paths: {paths:,} need {need / 1e9:.3g} GB, and {holder} {room / 1e9:.3g} GB to "
            f"spare; {fits * shape.structure.sides:,} would fit, and replications add more"
        )
    if shape.structure.motion == "forward":
        # Snapshots only save time, so unless told otherwise they leave half the memory to others.
        each = backend.member_bytes(plan, replace(shape, snapshots=shape.snapshots + 1)) - need
        more = int(max(room / (1 if budget else 2) - need, 0) // each)
        shape = replace(shape, snapshots=min(shape.snapshots + more, shape.dates))
        need = backend.member_bytes(plan, shape)
    return shape, max(1, min(int(room // need), backend.batch_paths // paths, _MOST_MEMBERS))


@contextmanager
def alone(backend: Backend, plan: Plan, shape: Shape) -> Iterator[Run]:
    """A run of one replication of one contract."""
    try:
        with backend.start([Member(plan, 0)], shape) as run:
            yield run
    except MemoryError:
        raise _out_of_memory(backend) from None


def _out_of_memory(backend: Backend) -> PricingError:
    return PricingError(f"paths: {backend.name} ran out of memory; use fewer")


def run_batches(
    backend: Backend,
    plans: Sequence[Plan],
    replications: range,
    budget: float | None,
    progress: Progress,
) -> Floats:
    """[plans, replications, what `Run.fetch` returns]."""
    members = [Member(plan, r) for plan in plans for r in replications]
    (shape, size), done = fit_in_memory(backend, plans[0], budget), 0
    rows = []
    while batch := members[done : done + size]:
        try:
            rows.append(_run(backend, batch, shape, len(batch) / len(replications), progress))
            done += len(batch)
        except MemoryError:
            if len(batch) > 1:
                size = len(batch) // 2
            elif shape.snapshots >= 2 * _FEWEST_SNAPSHOTS:
                shape = replace(shape, snapshots=shape.snapshots // 2)
            else:
                raise _out_of_memory(backend) from None
    return np.concatenate(rows).reshape(len(plans), len(replications), -1)


def _run(
    backend: Backend, batch: list[Member], shape: Shape, contracts: float, progress: Progress
) -> Floats:
    """A function of its own, so that one batch's buffers are freed before the next is allocated."""
    with backend.start(batch, shape) as run:
        return induce(run, shape, lambda share: progress(share * contracts))
