"""Correlation matrices, and the cheapest way to impose one on independent shocks."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError

_ROUNDING = 1e-10


def correlation_matrix(correlation: float | tuple[tuple[float, ...], ...], assets: int) -> Floats:
    """The full matrix, or `InputError` if no set of assets could have it."""
    if not isinstance(correlation, tuple):
        least = -1 / max(assets - 1, 1)
        if not least - _ROUNDING <= correlation <= 1:
            raise InputError(
                f"correlation: must be {least:.4g} to 1 for {max(assets, 2)} assets, "
                f"not {correlation:g}"
            )
        return np.where(np.eye(assets, dtype=bool), 1.0, correlation)
    if any(len(row) != len(correlation) for row in correlation):
        raise InputError("correlation: the matrix must be square")
    matrix = np.array(correlation)
    if np.abs(matrix).max() > 1 + _ROUNDING or np.abs(np.diag(matrix) - 1).max() > _ROUNDING:
        raise InputError("correlation: needs ones on the diagonal and entries from -1 to 1")
    if np.abs(matrix - matrix.T).max() > _ROUNDING:
        raise InputError("correlation: the matrix must be symmetric")
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING * assets:
        raise InputError(
            f"correlation: no assets can have this matrix; it has the eigenvalue {smallest:.3g}"
        )
    return matrix


@dataclass(frozen=True)
class Mixing:
    """A root R of a correlation matrix, R Rᵀ = C, in the form that mixing.h applies."""

    kind: Literal["Independent", "OneFactor", "Dense"]
    root: Floats
    """[assets, shocks]. A common factor is the last shock."""

    @classmethod
    def of(cls, matrix: Floats) -> "Mixing":
        assets = len(matrix)
        if np.array_equal(matrix, np.eye(assets)):
            return cls("Independent", matrix)
        if (loadings := _common_factor(matrix)) is not None:
            return cls("OneFactor", np.column_stack([np.diag(np.sqrt(1 - loadings**2)), loadings]))
        # Cholesky fails on a singular matrix. QR of any root gives a triangular one regardless.
        values, vectors = np.linalg.eigh(matrix)
        lower = np.linalg.qr((vectors * np.sqrt(values.clip(0))).T).R.T
        return cls("Dense", lower * np.where(np.diag(lower) < 0, -1, 1))

    @property
    def shocks(self) -> int:
        return int(self.root.shape[1])

    @property
    def type(self) -> str:
        return f"{self.kind}<{len(self.root)}>"

    def packed(self) -> Floats:
        if self.kind == "OneFactor":
            return np.concatenate([np.diag(self.root), self.root[:, -1]])
        return self.root[np.tril_indices(len(self.root))] if self.kind == "Dense" else np.zeros(0)

    def apply(self, shocks: Floats) -> Floats:
        return shocks if self.kind == "Independent" else self.root @ shocks


def _common_factor(matrix: Floats) -> Floats | None:
    """Loadings b with C[i, j] = b[i] b[j] off the diagonal, where that saves work."""
    if len(matrix) < 8:  # Below this the triangular product costs less than one more shock.
        return None
    off = matrix - np.eye(len(matrix))
    i, j = np.unravel_index(np.abs(off).argmax(), off.shape)
    k = np.abs(off[i] * off[j]).argmax()
    if off[i, j] * off[i, k] * off[j, k] <= 0:
        return None
    own = np.sqrt(off[i, j] * off[i, k] / off[j, k])
    loadings: Floats = off[i] / own
    loadings[i] = own
    fits = np.abs(np.outer(loadings, loadings) - np.diag(loadings**2) - off).max() < 1e-12
    return loadings.clip(-1, 1) if fits and np.abs(loadings).max() <= 1 + 1e-12 else None
