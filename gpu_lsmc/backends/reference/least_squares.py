"""One date's least-squares fit, as the papers write it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpu_lsmc.base.arrays import Floats


@dataclass(frozen=True)
class LeastSquares:
    coefficients: Floats
    whitener: Floats
    """B such that a path's leverage is its weight times ‖B x‖². Unconstrained, it is L⁻¹, where
    L Lᵀ = Xᵀ W X."""
    condition: float
    """Of the design with columns of unit length, in the Frobenius norm."""

    @classmethod
    def solve(cls, gram: Floats, moments: Floats, ridge: Floats | float, used: Floats) -> Self:
        """`ridge` is relative to the diagonal. A regressor drops out where `used` is 0."""
        diagonal = np.diag(gram) * used
        scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(gram)), where=diagonal > 0)
        unit = gram * np.outer(scale, scale)
        np.fill_diagonal(unit, 1 + ridge)
        if not np.isfinite(unit).all():  # An overflow, which must spoil the price.
            return cls(np.nan * moments, np.nan * gram, np.nan)
        inverse = np.linalg.inv(np.linalg.cholesky(unit)) * (scale > 0)
        condition = np.sqrt(np.count_nonzero(scale)) * np.linalg.norm(inverse)
        whitener = inverse * scale
        return cls(whitener.T @ (whitener @ moments), whitener, float(condition))

    @classmethod
    def fit(
        cls, design: Floats, target: Floats, weights: Floats, ridge: float, penalty: float = 0
    ) -> Self:
        """With a penalty, adds it times Σ (deviation · coefficient)² to the squared error."""
        weighted = design.T * weights
        gram = weighted @ design
        shrink = penalty * design.var(axis=0) / np.diag(gram).clip(1e-300)
        return cls.solve(gram, weighted @ target, ridge + shrink, _supported(design))

    @classmethod
    def lasso(cls, design: Floats, target: Floats, ridge: float, penalty: float) -> Self:
        """Minimises ½ RSS + penalty · √n · deviation(target) · Σ deviation · |coefficient|.

        An active set: solve with the signs fixed, drop a coefficient that would cross zero, and
        else admit the one whose gradient most exceeds its price.
        """
        gram, moments = design.T @ design, design.T @ target
        prices = penalty * np.sqrt(len(target)) * target.std() * design.std(axis=0)
        lengths = np.where(_supported(design) > 0, np.sqrt(np.diag(gram)), 0)
        signs, current = np.zeros((2, len(gram)))
        for _ in range(20 * len(gram)):
            used = np.append(1, signs[1:] != 0)
            fit = cls.solve(gram, moments - prices * signs, ridge, used)
            move = fit.coefficients - current
            if (crossing := signs * fit.coefficients < 0).any():
                shares = np.where(crossing, -current / np.where(crossing, move, 1), np.inf)
                current += shares.min() * move
                current[shares.argmin()] = signs[shares.argmin()] = 0
                continue
            current[:] = fit.coefficients
            gradient, idle = moments - gram @ current, (used == 0) & (lengths > 0)
            excess = np.where(idle, (np.abs(gradient) - prices) / np.where(idle, lengths, 1), 0)
            if excess.max() <= 100 * ridge * np.linalg.norm(target):
                break
            signs[excess.argmax()] = np.sign(gradient[excess.argmax()])
        return fit

    def constrained(self, rows: Floats, least: Floats, sizes: Floats, rounding: float) -> Self:
        """The best fit with rows · coefficients ≥ least, as Lawson and Hanson's least-distance
        problem. A row that is only `rounding` beside its entry in `sizes` is no constraint."""
        from scipy.linalg import orth
        from scipy.optimize import nnls

        normals = rows @ self.whitener.T
        lengths = np.linalg.norm(normals, axis=1)
        real = lengths > rounding * np.linalg.norm(sizes @ self.whitener.T, axis=1)
        normals = normals[real] / lengths[real, None]
        shortfall = (least - rows @ self.coefficients)[real] / lengths[real]
        if not (shortfall > 0).any():
            return self
        unit = shortfall.max()
        system, goal = np.vstack([normals.T, shortfall / unit]), np.eye(normals.shape[1] + 1)[-1]
        multipliers = nnls(system, goal)[0]
        residual = system @ multipliers - goal
        move = -unit * residual[:-1] / residual[-1]
        binding = orth(normals[multipliers > 0].T)
        return replace(
            self,
            coefficients=self.coefficients + self.whitener.T @ move,
            whitener=self.whitener - binding @ (binding.T @ self.whitener),
        )

    def predict(self, design: Floats) -> Floats:
        return design @ self.coefficients

    def leverage(self, design: Floats, weights: Floats) -> Floats:
        leverage: Floats = weights * ((design @ self.whitener.T) ** 2).sum(axis=1)
        return leverage

    def leave_one_out(self, design: Floats, target: Floats, leverage: Floats) -> Floats:
        """Each path's fitted value had it been left out (Woo, Liu and Choi, eq. 8)."""
        return (self.predict(design) - leverage * target) / (1 - leverage)


def _supported(design: Floats) -> Floats:
    """With n paths, only the first (n + 1) / 2 regressors are used."""
    return 1.0 * (np.arange(design.shape[1]) < (len(design) + 1) // 2)
