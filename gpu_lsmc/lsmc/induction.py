"""Longstaff and Schwartz's backward induction, written once for every backend.

Each draw has three running totals. Legs on the same paths add their cash flows to one, and a tally
takes the mean and variance of a mix of them, so a standard error covers the whole combination.
"""

from collections.abc import Callable
from functools import partial

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.plan import PRICING, TRAINING, Shape
from gpu_lsmc.simulation.protocol import Decision, Run, Sweep

Tick = Callable[[], None]
_DECISIONS: dict[str, Decision] = {"loo": "leave_one_out", "value_iteration": "value"}


def induce(run: Run, shape: Shape, progress: Callable[[float], None]) -> Floats:
    """Price a batch, and return what `Run.fetch` does. `progress` gets shares that add up to 1."""
    passes = 1 + (shape.estimator == "two_pass") + shape.look_ahead
    passes += shape.ruled + max(2 * shape.bumps - 1, 0) + bool(shape.outer_paths)
    dates = sum(len(_dates(shape, grid)) for grid in range(len(shape.grids)))
    tick = partial(progress, 1 / (dates * passes))
    done = partial(progress, 1 / passes)
    run.survey()
    if shape.look_ahead:
        _price(run, shape, "in_sample" if shape.estimator == "loo" else "loo", 1, tick)
    _price(run, shape, shape.estimator, 0, tick)
    run.tally("price", (1, 0, 0))
    if shape.look_ahead:
        run.tally("look_ahead", (-1, 1, 0) if shape.estimator == "loo" else (1, -1, 0))
    if shape.structure.accrues:
        run.sweep(Sweep(None, shape.dates - 1, False, PRICING, 0, "fitted"))
        run.bank(1, 1.0, False)
        run.tally("held", (0, 1, 0))
        run.tally("option", (1, -1, 0))
    if shape.ruled:
        follow(run, shape)
        done()
    for bump in range(shape.bumps):
        central = bump < shape.bumps - 1  # The last moves time, which only goes forward.
        for total in (1, 2) if central else (1,):
            _follow(run, shape, 2 * bump + total, total)
            done()
        run.tally(f"slope {bump}", (0, 1, -1) if central else (-1, 1, 0))
        run.tally(f"curve {bump}", (-2, 1, 1) if central else (-1, 1, 0))
    if shape.outer_paths:
        run.duality_gap()
        done()
    return run.fetch()


def follow(run: Run, shape: Shape) -> None:
    """Value the fitted rule on fresh paths, and leave their values in the first total."""
    _follow(run, shape, 0, 0)
    run.tally("ruled", (1, 0, 0))


def _follow(run: Run, shape: Shape, variant: int, total: int) -> None:
    # The exercise region must stay where it is. Payoff and continuation touch at its edge, so even
    # a slightly different discount or control would move it far. A moved spot changes neither.
    judge = variant if variant <= 2 * shape.spot_bumps else 0
    for grid, weight in enumerate(shape.grids):
        run.follow(variant, judge, grid)
        run.bank(total, weight, grid > 0)
        if variant == grid == 0:
            run.tally("lower", (1 / weight, 0, 0))
            if shape.census:
                run.census()


def _dates(shape: Shape, grid: int) -> range:
    return range(shape.dates - 1, -1, -(grid + 1))


def _price(run: Run, shape: Shape, estimator: str, total: int, tick: Tick) -> None:
    decision = _DECISIONS.get(estimator, "fitted")
    for grid, weight in enumerate(shape.grids):
        diagnose = shape.diagnostics and grid == total == 0
        fit = partial(_fit, run, shape, diagnose)
        if estimator == "two_pass":
            _backward(run, shape, grid, TRAINING, decision, fit, tick)
        _backward(
            run, shape, grid, PRICING, decision, None if estimator == "two_pass" else fit, tick
        )
        run.bank(total, weight, grid > 0)


def _backward(
    run: Run,
    shape: Shape,
    grid: int,
    stream: int,
    decision: Decision,
    fit: Callable[[], None] | None,
    tick: Tick,
) -> None:
    """Leave each path's cash flow in the run. Without `fit`, follow the rule last fitted."""
    sweep = partial(Sweep, stream=stream, grid=grid, decision=decision)
    # The sweep itself settles the last date, and the one before if its European value is known.
    settled, fitted = 2 if shape.structure.european == "last_step" else 1, None
    for position, date in enumerate(_dates(shape, grid)):
        regress = position >= settled
        run.sweep(sweep(decide=fitted, date=date, accumulate=regress and fit is not None))
        if fit and regress:
            fit()
        if fit and position and shape.structure.weights == "analytic":
            run.locate()
        fitted = date if regress else None
        tick()
    if fitted is not None:
        run.sweep(sweep(decide=fitted, date=None, accumulate=False))


def _fit(run: Run, shape: Shape, diagnose: bool) -> None:
    """Fit the continuation value, from the normal equations that the sweep has just summed."""
    structure = shape.structure
    run.solve()
    if structure.regression == "icls":
        run.constrain()
    if structure.later:
        run.project()
    if diagnose:
        run.test(False)
    if structure.weights:
        for remaining in reversed(range(shape.weighted_fits)):
            if structure.weights != "analytic":
                run.fit_variance()
            run.fit_weighted(remaining == 0)
        if diagnose:
            run.test(True)
    if diagnose:
        run.inspect()
