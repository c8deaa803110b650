"""Learns a script's sheets. Mirrors scripts/learn.h and solvers/sheets.h."""

from collections import deque

import numpy as np

from gpu_lsmc.backends.reference import cells
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.walking import Frame, Page, Policy, Walkers, or_zero, squeezed
from gpu_lsmc.base.arrays import Floats, Integers, Mask
from gpu_lsmc.contracts.scripts.claim import as_script
from gpu_lsmc.simulation import scripts
from gpu_lsmc.simulation.philox import philox, uniforms
from gpu_lsmc.simulation.plan import LEARNING
from gpu_lsmc.simulation.surfaces import SMOOTHING, SURFACE_RIDGE

_SAMPLES = 1
"""A branch of the stream, beside the flock's own."""


class ReferenceSheets:
    def __init__(self, run: ReferenceRun, stage: scripts.Sheets) -> None:
        self.run, self.stage, self.base = run, stage, run.member.plan.base
        self.claim, self.flocks = as_script(self.base.claim), list[tuple[Floats, Floats]]()
        self._pages: dict[tuple[int, int], Page] = {}

    def page(self, period: int, grid: int) -> Page | None:
        return self._pages.get((period, grid))

    def scatter(self) -> None:
        """No path chooses to end. Each takes the other choices at a rate of its own, so that few
        and many are both seen."""
        numbers = np.arange(self.stage.paths)
        walkers = Walkers(self.run.member, self.base, self.run.paths.start(len(numbers)))
        for period in range(self.run.shape.dates):
            policy = Policy(urge=self._urge(period, numbers))
            if period:
                deque(walkers.walk(period - 1, policy, LEARNING, numbers, 0, self.stage.dispersion))
            else:
                walkers.play(0, walkers.scene(0), policy)
            scene = walkers.scene(walkers.opening(period))
            variables = scene.read(self.claim.contract.variables, walkers.variables)
            state = np.vstack([walkers.own, walkers.variables])
            self.flocks.append((state, np.where(walkers.ending == 0, variables, np.nan)))

    def _urge(self, period: int, numbers: Integers) -> list[Mask]:
        member = self.run.member
        rate, now = (
            uniforms(
                philox(
                    (numbers, step, scripts.URGE_BLOCK, member.stream(LEARNING)), member.plan.seed
                )
            )
            for step in (0, period + 1)
        )
        choices = enumerate(self.claim.contract.program.choices())
        return [(rate[0] ** 3 > now[k % 4]) & (not choice.ends) for k, choice in choices]

    def _frame(self, period: int, variables: Floats) -> Frame:
        least = 1e-9 if self.run.structure.precision == "float64" else 1e-5
        scales = np.zeros((len(variables), 4))
        for k, row in enumerate(variables):
            living = row[np.isfinite(row)] if np.isfinite(row).any() else np.zeros(1)
            mean, spread = living.mean(), living.std()
            moves = spread > least * max(abs(mean), 1)
            sharpness = 1 / (spread * (1 if k else scripts.LEAD_REACH)) if moves else 0.0
            ends = (np.array([living.min(), living.max()]) - mean) * sharpness
            ends = squeezed(ends) if moves and not k else ends + scripts.MARGIN * np.array([-1, 1])
            scales[k] = mean, sharpness, *ends
        return Frame(
            int(self.stage.cells(self.base.timeline)[period]) if scales[0, 1] else 1, scales
        )

    def fit(self, point: int) -> None:
        """Each draw goes both ways from its state, in every mode."""
        period, most, claim, run = point, self.stage.draws, self.claim, self.run
        flock, variables = self.flocks.pop()
        frame, grids = self._frame(period, variables), len(run.shape.strides)
        copy = np.arange(self.stage.paths) // most % (self.stage.batches // frame.cells)
        batches = frame.find(variables).cell + frame.cells * copy
        batches[~np.isfinite(variables[0])] = self.stage.batches
        filled, kept, chosen = cells.fill_cells(batches, self.stage.batches + 1, most)
        filled, kept, chosen = (
            each[filled < self.stage.batches] for each in (filled, kept, chosen)
        )
        found: Floats = np.zeros((grids * claim.modes, len(claim.products), frame.cells + 3))
        if len(filled):
            numbers = (filled[:, None] * most + np.arange(most)).ravel()
            rows = self._rows(period, frame, np.tile(flock[:, chosen.ravel()], 2), numbers)
            rows = rows.reshape(-1, 2, len(filled), most).transpose(2, 0, 1, 3)
            found = _solve(
                rows.reshape(len(filled), -1, 2 * most),
                filled % frame.cells,
                kept / most**2,
                found.shape,
                [t.rare for t in claim.products],
            )
        run.results["overflow"][0] += not np.isfinite(found).all()
        for grid, own in enumerate(np.split(found, grids)):
            self._pages[period, grid] = Page(frame, own)

    def _rows(self, period: int, frame: Frame, state: Floats, numbers: Integers) -> Floats:
        """Each of the four splines times each term, and then each sheet's target."""
        claim, rows = self.claim, list[Floats]()
        for grid in range(len(self.run.shape.strides)):
            for mode in range(claim.modes):
                walkers = Walkers(self.run.member, self.base, state.copy())
                flags = claim.contract.flags
                walkers.variables[:flags] = (mode >> np.arange(flags) & 1)[:, None]
                weights = walkers.open_period(period, frame).weights
                policy = Policy(grid, self.page(period + 1, grid))
                *_, last = walkers.walk(period, policy, LEARNING, numbers, _SAMPLES)
                if not rows:
                    rows += [weight * term for weight in weights for term in walkers.terms()]
                # The flock goes where no priced path does, so the script may be undefined there.
                target = or_zero(walkers.value) + claim.discount[last] * walkers.held
                rows.append(target / claim.discount[walkers.opening(period)])
        return np.array(rows)


def _solve(
    rows: Floats, cell: Integers, weights: Floats, shape: tuple[int, ...], rare: list[bool]
) -> Floats:
    """[sheets, terms, knots], from each batch's `rows`, its cell and its weight."""
    from scipy.linalg import solve_banded

    (sheets, terms, knots), width = shape, 4 * shape[1]
    sums = weights[:, None, None] * rows[:, :width] @ rows.swapaxes(1, 2)
    if not np.isfinite(sums).all():
        return np.full(shape, np.nan)
    bands, targets = np.zeros((2 * width - 1, knots * terms)), np.zeros((knots * terms, sheets))
    i, j = np.indices((width, width))
    for first, own in zip(cell * terms, sums, strict=True):
        bands[width - 1 + i - j, first + j] += own[:, :width]
        targets[first : first + width] += own[:, width:]
    size = bands[width - 1].reshape(knots, terms).sum(axis=0)
    size, constant = np.where(size > 1e-60, size / (knots - 3), 1), np.arange(terms) == 0
    ridge = size * np.where(constant, SURFACE_RIDGE, scripts.TERM_RIDGE)
    bands[width - 1] += np.tile(np.where(rare, scripts.RARE_RIDGE, ridge), knots)
    smoothing = size * np.where(constant, SMOOTHING, scripts.TERM_SMOOTHING)
    bends = cells.second_differences(knots)
    for row, column in zip(*np.nonzero(bends), strict=True):
        place = width - 1 + (row - column) * terms, slice(column * terms, (column + 1) * terms)
        bands[place] += bends[row, column] * smoothing
    unit = bands[width - 1] ** -0.5  # Terms differ in size by many orders.
    lines = (np.arange(knots * terms) + np.arange(1 - width, width)[:, None]).clip(0, len(unit) - 1)
    found = solve_banded((width - 1,) * 2, bands * unit * unit[lines], unit[:, None] * targets)
    return np.asarray((unit[:, None] * found).reshape(knots, terms, sheets).T)
