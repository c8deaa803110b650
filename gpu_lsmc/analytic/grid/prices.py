"""Prices from three grids: two to extrapolate from, and a third to say how far to trust that."""

import numpy as np

from gpu_lsmc.analytic import launching, uncertainty
from gpu_lsmc.analytic.grid.problem import Problem
from gpu_lsmc.analytic.grid.terms import Scheduled, Timetable
from gpu_lsmc.analytic.outcomes import Estimates
from gpu_lsmc.backends.native.workspace import Compiled
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.simulation.protocol import Backend

CODE = launching.module("grid")

_FINENESS = (4, 2, 1)
_NODES_A_STEP = 5
_DEVIATIONS = 5
"""How far the mesh reaches on each side."""
_NARROWEST, _WIDEST = 1e-3, 15.0
"""Of that reach, in the log price. Beyond the second, the value is linear at any volatility."""


def grid_prices(options: Scheduled, steps: int, backend: Backend, *, checked: bool) -> Estimates:
    """With delta, gamma and theta."""
    mesh = _Mesh(options, -(-steps // _FINENESS[0]))
    found = [mesh.solve(fineness, backend) for fineness in _FINENESS[: 2 + checked]]
    value, slope, curvature = (4 * found[0] - found[1]) / 3
    error = np.abs(value - (4 * found[1][0] - found[-1][0]) / 3) if checked else 0 * value

    intrinsic = options.sign * (options.spot - options.strike)
    today = np.array([terms.opens == 0 for terms in options.terms])
    exercised = today & (intrinsic > 0) & (found[0][0] <= intrinsic + 1e-12 * options.spot)
    delta = np.where(exercised, options.sign, slope / mesh.base)
    gamma = np.where(exercised, 0, curvature / mesh.base**2)
    price = np.maximum(np.where(exercised, 0, value), np.maximum(today * intrinsic, 0))
    if (certain := options.deviation == 0).any():
        price[certain] = np.maximum(
            options[certain].price_range()[0], price[certain] * today[certain]
        )
        price = np.where(options.maturity == 0, np.maximum(intrinsic, 0), price)

    rate, variance = _rates_today(options, mesh.steps)
    carry = (rate - options.dividend_yield) * options.spot * delta
    theta = np.where(
        exercised | (options.maturity == 0), 0, rate * price - carry - variance * curvature / 2
    )

    doubted, refused = (
        np.flatnonzero(~exercised & (error > limit)).tolist()
        for limit in uncertainty.limits(price, options.spot)
    )
    doubts = {row: uncertainty.doubt(steps, error[row]) for row in doubted}
    refusals = {row: uncertainty.refusal(steps, error[row]) for row in refused}
    for row in np.flatnonzero(mesh.base <= 0).tolist():
        refusals[row] = "dividends: are worth more than the spot, so they cannot be escrowed"
    price[list(refusals)] = np.nan
    return Estimates(price, {}, refusals, doubts, {"delta": delta, "gamma": gamma, "theta": theta})


def _rates_today(options: Scheduled, steps: int) -> Floats:
    """Of interest and of variance, a year."""
    rates = np.zeros((2, len(options.spot)))
    for terms, rows in options.alike():
        if terms.maturity:
            second, first = (Timetable(*row) for row in terms.timetable(steps, _FINENESS[0])[-3:-1])
            vol = options.vol[rows]
            rates[0, rows] = options.rate[rows] + second.interest / second.time
            by_vol = first.variance_by_vol + vol * first.variance_by_square
            rates[1, rows] = (first.variance + vol * by_vol) / second.time
    return rates


class _Mesh:
    """It follows the dividends down, but keeps a quarter of the spot."""

    def __init__(self, options: Scheduled, steps: int) -> None:
        self.options, self.steps, self.cells = options, steps, _NODES_A_STEP * steps
        spot, taken = options.spot, options.dividends()
        self.escrowed = np.array([terms.escrowed for terms in options.terms])
        self.base = spot - self.escrowed * taken
        """The part of the spot that moves."""
        drops = ~self.escrowed * taken
        self.follow = np.minimum(0.75 * spot / drops, 1)
        self.centre = self.base - self.follow * drops
        growth = (options.rate - options.dividend_yield) * options.maturity
        strike = np.clip(options.strike * np.exp(-growth) / self.base, 1e-3, 1e3)
        reach = np.clip(_DEVIATIONS * options.deviation, _NARROWEST, _WIDEST)
        lowest, highest = self.base * np.exp(-reach), self.base * np.exp(reach)
        lowest = np.maximum(lowest - drops, lowest * np.minimum(strike, 1) / 4)
        below = np.maximum(np.log(self.centre / lowest), reach)
        above = np.log((highest - self.follow * drops) / self.centre)
        spacing = np.nan_to_num((below + above) / self.cells, nan=1, posinf=1)
        # Under negative rates exercise may also stop deep in the money, and the spot lie beyond.
        earned = options.dividend_yield * spot - options.rate * options.strike
        own_rate = np.where(options.sign > 0, options.dividend_yield, options.rate)
        side = np.where((own_rate < 0) & (options.sign * earned < 0), -options.sign, options.sign)
        origin = np.rint(np.where(side > 0, below, above) / spacing)
        self.spacing, self.origin = side * spacing, np.nan_to_num(origin).clip(2, self.cells - 2)

    def solve(self, fineness: int, backend: Backend) -> Floats:
        """Today's V, Z ∂V/∂Z and Z² ∂²V/∂Z²."""
        options, nodes, spacing = self.options, fineness * self.cells + 1, self.spacing / fineness
        tables, (first, steps), start = [], np.zeros((2, len(spacing))), 0
        for terms, rows in options.alike():
            tables.append(terms.timetable(self.steps, fineness))
            first[rows], steps[rows] = start, len(tables[-1]) - 1
            start += len(tables[-1])
        market = (options.maturity, options.rate, options.dividend_yield, options.vol)
        mesh = (fineness * self.origin, spacing, self.centre, self.follow, 1.0 * self.escrowed)
        problem = Problem(options.sign, options.strike, *market, *mesh, first, steps)
        values = _run(problem, np.vstack(tables), nodes, backend)
        down, up = -np.expm1(-spacing), np.expm1(spacing)
        slopes = np.diff(values, axis=0) / [down, up]
        curvature = 2 * (slopes[1] - slopes[0]) / (down + up)
        return np.array([values[1], slopes[0] + curvature * down / 2, curvature])


def _run(problem: Problem, timetables: Floats, nodes: int, backend: Backend) -> Floats:
    if not isinstance(backend, Compiled):
        from gpu_lsmc.analytic.grid import reference  # SciPy's linear algebra is slow to import.

        return reference.solve(problem, timetables, nodes)
    return launching.launch(
        backend,
        "grid",
        CODE,
        np.array(problem),
        alike=problem.first,
        results=3,
        work=60 * nodes * problem.steps.max(),
        tables={"timetables": timetables},
        scratch=3 * nodes,
        nodes=nodes,
    )
