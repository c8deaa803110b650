"""The regression at one date, and all that is done to it."""

from dataclasses import replace

import numpy as np

from gpu_lsmc.backends.reference import variances
from gpu_lsmc.backends.reference.regression import LeastSquares
from gpu_lsmc.base.arrays import Floats, Mask
from gpu_lsmc.simulation.plan import Shape

_CONSTRAINT_GRID = 6


class DateFit:
    """Of the paths in the regression. With fewer than two there is no `fit`, and all hold."""

    def __init__(
        self, shape: Shape, standard: Floats, scaling: Floats, target: Floats, later: Floats
    ) -> None:
        """`standard` are the date's features, and `later` those on which to regress."""
        self.shape, self.structure = shape, shape.structure
        self.standard, self.scaling, self.target = standard, scaling, target
        self.design, self.later = self.structure.basis.design(standard), later
        self.weights: Floats = np.ones(len(target))
        self.fit: LeastSquares | None = None
        self.settled = len(target) < 2

    def solve(self) -> None:
        if len(self.target) < 2:
            return
        structure, penalty = self.structure, self.shape.penalty
        design = structure.basis.design(self.later) if structure.later else self.design
        if structure.regression == "lasso":
            self.fit = LeastSquares.lasso(design, self.target, structure.ridge, penalty)
        else:
            self.fit = LeastSquares.fit(design, self.target, self.weights, structure.ridge, penalty)

    def constrain(self, spots: Floats, design: Floats, base: Floats, slopes: Floats) -> None:
        """Létourneau and Stentoft's limits on base + the fit, at six evenly spaced of the spots:
        four for convexity, and one for each end's slope."""
        if self.fit is None or not spots[-1] > spots[0]:
            return
        every = (len(spots) - 1) // (_CONSTRAINT_GRID - 1)
        steps, gap = np.diff(np.eye(_CONSTRAINT_GRID), axis=0), spots[every] - spots[0]
        differences = np.vstack([np.diff(steps, axis=0), steps[0], -steps[-1]])
        least = np.append(np.zeros(_CONSTRAINT_GRID - 2), gap * slopes * [1, -1])
        rows, sizes = differences @ design[::every], design[::every]
        rounding = 1e-7 if self.structure.precision == "float64" else 1e-3
        self.fit = self.fit.constrained(rows, least - differences @ base[::every], sizes, rounding)

    def project(self, growth: Floats) -> None:
        if self.fit:
            self.fit = replace(self.fit, coefficients=self.fit.coefficients * growth)

    def _in_units(self, values: Floats) -> Floats:
        """Relative to the target's root mean square."""
        size = np.sqrt(np.mean(self.target**2))
        scaled: Floats = values / size if size else 0 * values
        return scaled

    def _squares(self, fit: LeastSquares) -> Floats:
        return self._in_units(self.target - fit.predict(self.design)) ** 2

    def weigh_by_residuals(self) -> None:
        structure = self.structure
        if self.fit and structure.weights and not self.settled:
            design = self.design[:, : structure.variance_regressors]
            if structure.weights == "park":
                design = variances.park_design(structure, self.standard, self.scaling)
            squares = self._squares(self.fit)
            self.weights = variances.fitted_weights(
                structure.weights, design, squares, structure.ridge
            )

    def refit(self) -> None:
        if self.fit and not self.settled:
            before = self.fit.predict(self.design)
            self.fit = LeastSquares.fit(
                self.design, self.target, self.weights, self.structure.ridge
            )
            change = self.weights @ (self.fit.predict(self.design) - before) ** 2
            size = self.weights @ self.target**2
            self.settled = bool(change <= self.shape.irls_tolerance**2 * size)

    def tests(self) -> list[float]:
        """The R² of Park's, White's and Breusch, Pagan and Godfrey's auxiliary regressions."""
        if self.fit is None:
            return [0.0] * 3
        squares, ridge = self.weights * self._squares(self.fit), self.structure.ridge
        park = variances.park_design(self.structure, self.standard, self.scaling)
        fitted = self._in_units(self.fit.predict(self.design) - self.target.mean())
        return [
            variances.explained(park, variances.log_squares(squares), ridge),
            variances.explained(np.vander(fitted, 3, increasing=True), squares, ridge),
            variances.explained(self.design, squares, ridge),
        ]

    def leverage(self) -> Floats:
        return self.fit.leverage(self.design, self.weights) if self.fit else 0 * self.target

    def beaten_when_left_out(self, gain: Floats) -> Mask:
        if self.fit is None:
            return np.zeros(len(gain), bool)
        leverage = self.leverage()
        continuation = self.fit.leave_one_out(self.design, self.target, leverage)
        return (gain > continuation) & (1 - leverage > self.structure.least_slack)
