"""Longstaff and Schwartz's backward induction, written once for every backend."""

from collections.abc import Callable, Sequence
from functools import partial

from gpu_lsmc.arrays import Floats
from gpu_lsmc.backends.protocol import Run, Sweep
from gpu_lsmc.lsmc.plan import PRICING, TRAINING, Shape


def induce(run: Run, shape: Shape, progress: Callable[[float], None]) -> Floats:
    """Price a batch, and return what `Run.fetch` does. `progress` gets shares that add up to 1."""
    every_date = range(shape.dates - 1, -1, -1)
    # A Bermudan falls short of the American in proportion to the spacing of its dates. Both grids
    # run on the same paths and combine path by path, so the standard error covers the whole.
    grids = [(every_date, 2.0), (every_date[::2], -1.0)] if shape.extrapolate else [(every_date, 1)]
    two_pass = shape.estimator == "two_pass"
    tick = partial(progress, 1 / (sum(len(dates) for dates, _ in grids) * (1 + two_pass)))
    run.survey()
    for dates, weight in grids:
        if two_pass:
            _backward(run, shape, dates, TRAINING, True, tick)
        _backward(run, shape, dates, PRICING, not two_pass, tick)
        run.bank(weight)
    return run.fetch()


def _backward(
    run: Run, shape: Shape, dates: Sequence[int], stream: int, fit: bool, tick: Callable[[], None]
) -> None:
    """Leave each path's cash flow in the run. Without `fit`, follow the rule last fitted."""
    sweep = partial(Sweep, stream=stream, leave_one_out=shape.estimator == "loo")
    later, fitted = dates[0], None
    run.sweep(sweep(decide=None, start=shape.dates, date=later, accumulate=False))
    tick()
    for date in dates[1:]:
        run.sweep(sweep(decide=fitted, start=later, date=date, accumulate=fit))
        if fit:
            run.solve(date, "ordinary")
            if shape.structure.weighted:  # Greene's two steps.
                run.refit(date, "variance")
                run.refit(date, "weighted")
        later = fitted = date
        tick()
    if fitted is not None:
        run.sweep(sweep(decide=fitted, start=later, date=None, accumulate=False))
