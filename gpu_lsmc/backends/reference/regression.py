"""One date's least-squares fit, as the papers write it."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.arrays import Floats


@dataclass(frozen=True)
class LeastSquares:
    coefficients: Floats
    whitener: Floats
    """L⁻¹, where L Lᵀ = Xᵀ W X."""

    @classmethod
    def fit(cls, design: Floats, target: Floats, weights: Floats, ridge: float) -> "LeastSquares":
        weighted = design.T * weights
        gram = weighted @ design
        diagonal = np.diag(gram)
        scale = np.divide(1, np.sqrt(diagonal), out=np.zeros(len(gram)), where=diagonal > 0)
        unit = gram * np.outer(scale, scale)
        np.fill_diagonal(unit, 1 + ridge)
        whitener = np.linalg.inv(np.linalg.cholesky(unit)) * scale
        return cls(whitener.T @ (whitener @ (weighted @ target)), whitener)

    def predict(self, design: Floats) -> Floats:
        return design[:, : len(self.coefficients)] @ self.coefficients

    def leverage(self, design: Floats, weights: Floats) -> Floats:
        whitened = design[:, : len(self.coefficients)] @ self.whitener.T
        leverage: Floats = weights * (whitened**2).sum(axis=1)
        return leverage

    def leave_one_out(self, design: Floats, target: Floats, leverage: Floats) -> Floats:
        """Each path's fitted value had it been left out (Woo, Liu and Choi, eq. 8)."""
        return (self.predict(design) - leverage * target) / (1 - leverage)
