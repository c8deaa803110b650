"""Bias, RMSE and time: of one contract, and pooled over several."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Self

from gpu_lsmc.base.result import Result


@dataclass(frozen=True)
class Errors:
    bias: float
    stderr: float
    """Of `bias`."""
    rmse: float
    """Of a single replication."""

    def over(self, scale: float) -> "Errors":
        return Errors(self.bias / scale, self.stderr / scale, self.rmse / scale)


@dataclass(frozen=True)
class Measures:
    absolute: Errors
    relative: Errors | None
    """None against a reference of zero."""
    seconds_per_run: float
    seed: int | None = None

    @classmethod
    def of(cls, result: Result, reference: float) -> Self:
        runs = result.method.get("replications") or 1
        bias = result.price - reference
        # The mean square about the runs' own mean is (runs − 1) stderr².
        errors = Errors(bias, result.stderr, math.hypot(bias, math.sqrt(runs - 1) * result.stderr))
        # A reference so near zero that the ratio overflows counts as zero.
        scalable = reference != 0 and errors.rmse / abs(reference) < 1e150
        relative = errors.over(abs(reference)) if scalable else None
        return cls(errors, relative, result.seconds / runs, result.method.get("seed"))

    @classmethod
    def pooled(cls, parts: Sequence["Measures"]) -> Self:
        """Each contract counts equally, as in Paletta's equations 5.32 and 5.33."""
        relative = [(part.relative, part.seed) for part in parts if part.relative]
        return cls(
            _pool([(part.absolute, part.seed) for part in parts]),
            _pool(relative) if relative else None,
            fmean(part.seconds_per_run for part in parts),
        )


def _pool(parts: Sequence[tuple[Errors, int | None]]) -> Errors:
    # Errors on the same paths are taken as perfectly correlated, which can only overstate.
    by_seed: dict[int | None, float] = defaultdict(float)
    for errors, seed in parts:
        by_seed[seed] += errors.stderr
    return Errors(
        fmean(errors.bias for errors, _ in parts),
        math.hypot(*by_seed.values()) / len(parts),
        math.hypot(*(errors.rmse for errors, _ in parts)) / math.sqrt(len(parts)),
    )
