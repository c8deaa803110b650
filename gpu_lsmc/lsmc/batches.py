"""Fits the members of one shape into memory, and runs them a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.contracts.request import Progress
from gpu_lsmc.lsmc.tasks import Valuation
from gpu_lsmc.simulation.plan import Member, Plan
from gpu_lsmc.simulation.protocol import Backend, Run

_USABLE_MEMORY = 0.85
_MOST_MEMBERS = 4096
_FEWEST_SNAPSHOTS = 3


class NoRoomToLearnError(InputError):
    """A run with surfaces does not fit in its budget. One without them may."""


def fit_in_memory(backend: Backend, plan: Plan, budget: float | None) -> tuple[Plan, int]:
    """The plan with its snapshots chosen, and how many members to run at once."""
    shape, sides = plan.shape, plan.shape.structure.sides
    fewest = {"fresh": 0, "backward": 1, "forward": min(_FEWEST_SNAPSHOTS, shape.dates)}
    snapshots = fewest.get(shape.structure.motion, shape.dates)
    plan, paths = plan.reshaped(snapshots=snapshots), shape.draws * sides

    def member_bytes(**changes: int) -> int:
        with guarded(backend):
            return backend.footprint(plan.reshaped(**changes)).member

    with guarded(backend):
        (need, reserved), free = backend.footprint(plan), backend.free_memory()
    if reserved > free:
        raise InputError(
            f"memory: with so many assets or regressors, {backend.name} needs "
            f"{reserved / 1e9:.3g} GB for its threads, whatever the paths, and has "
            f"{free / 1e9:.3g} GB free; use backend=cpu"
        )
    free -= reserved
    room = _USABLE_MEMORY * min(free, 1e9 * (budget or np.inf))
    if need > room:
        fits = next((2**k for k in range(31, 0, -1) if member_bytes(draws=2**k) <= room), 0)
        budgeted = room < _USABLE_MEMORY * free
        holder = "memory leaves" if budgeted else f"{backend.name} has"
        advice = f"{fits * sides:,} would fit, and replications add more"
        if shape.learning and not fits:
            advice = "that goes mostly on learning, which basis=polynomial does without"
        elif not fits:
            advice = "no number of them would fit"
        raise (NoRoomToLearnError if shape.learning and budgeted else InputError)(
            f"paths: {paths:,} need {need / 1e9:.3g} GB, and {holder} {room / 1e9:.3g} GB to "
            f"spare; {advice}"
        )
    if shape.structure.motion == "forward":
        # Snapshots only save time, so unless told otherwise they leave half the memory to others.
        each = member_bytes(snapshots=snapshots + 1) - need
        more = min(
            int(max(room / (1 if budget else 2) - need, 0) // max(each, 1)), shape.dates - snapshots
        )
        plan, need = plan.reshaped(snapshots=snapshots + more), need + more * each
    return plan, max(1, min(int(room // need), backend.batch_paths // paths, _MOST_MEMBERS))


@contextmanager
def guarded(backend: Backend) -> Iterator[None]:
    """For work on a backend that cannot be tried again in less memory."""
    try:
        with backend.guarded():
            yield
    except MemoryError:
        raise _out_of_memory(backend) from None


@contextmanager
def alone(backend: Backend, plan: Plan, budget: float | None) -> Iterator[Run]:
    """A run of one replication of one contract."""
    plan = fit_in_memory(backend, plan, budget)[0]
    with guarded(backend), backend.start([Member(plan, 0)], plan.shape) as run:
        yield run


def _out_of_memory(backend: Backend) -> PricingError:
    return PricingError(f"paths: {backend.name} ran out of memory; use fewer")


def run_batches(
    backend: Backend,
    valuations: Sequence[Valuation],
    replications: range,
    budget: float | None,
    progress: Progress,
) -> Floats:
    """[valuations, replications, what `Run.fetch` returns], for valuations that are alike."""
    members = [Member(valuation.plan, r) for valuation in valuations for r in replications]
    plan, size = fit_in_memory(backend, valuations[0].plan, budget)
    rows, done, tried_again = [], 0, False
    while batch := members[done : done + size]:
        try:
            with backend.guarded(), backend.start(batch, plan.shape) as run:
                rows.append(valuations[0].perform(run, progress, len(batch) / len(replications)))
            done += len(batch)
        except MemoryError:
            if len(batch) > 1:
                size = len(batch) // 2
            elif plan.shape.snapshots >= 2 * _FEWEST_SNAPSHOTS:
                plan = plan.reshaped(snapshots=plan.shape.snapshots // 2)
            elif not tried_again:  # The backend has by now given back what it had kept.
                tried_again = True
            else:
                raise _out_of_memory(backend) from None
    return np.concatenate(rows).reshape(len(valuations), len(replications), -1)
