"""How one member's paths are cut into chunks, and the memory that it takes."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.backends.native.source import NARROW
from gpu_lsmc.lsmc.plan import TILE, Plan, Shape

RESULTS = 6
_LONGEST_CHUNK = 8192
"""Draws. It bounds the length of a float32 partial sum."""
_DESIGN_ELEMENTS = 2**24


def _ceil(count: int, unit: int) -> int:
    return -(-count // unit)


@dataclass(frozen=True)
class Layout:
    """It depends on the shape alone, so sums keep their order in any batch, on any threads."""

    chunk_draws: int
    chunks: int
    slots: int
    """Chunks in one launch: fewer than all only when design tiles go through cuBLAS."""
    tiled: bool

    @classmethod
    def of(cls, shape: Shape, on_device: bool) -> "Layout":
        width, tiles = len(shape.structure.basis.terms) + 1, _ceil(shape.draws, TILE)
        wanted = min(1024 if on_device else 128, _ceil(tiles, max(4, width // 8)))
        chunk_draws = min(TILE * _ceil(tiles, wanted), _LONGEST_CHUNK)
        chunks = _ceil(shape.draws, chunk_draws)
        if not (on_device and width - 1 > NARROW):
            return cls(chunk_draws, chunks, chunks, False)
        launches = _ceil(chunks * chunk_draws * shape.structure.sides * width, _DESIGN_ELEMENTS)
        slots = _ceil(chunks, launches)
        return cls(chunk_draws, slots * _ceil(chunks, slots), slots, True)

    @property
    def padded_draws(self) -> int:
        return self.chunks * self.chunk_draws

    def lengths(self, plan: Plan, shape: Shape) -> dict[str, int]:
        """The elements of each of a member's working buffers in job.h."""
        basis, sides = shape.structure.basis, shape.structure.sides
        features, size = len(basis.features), len(basis.terms)
        return {
            "paths": self.padded_draws * (plan.process.shocks + sides * (2 + features)),
            "pilot": shape.dates * (features + 2) * shape.pilot,
            "scaling": shape.dates * features * 2,
            "rule": shape.dates * size,
            "variance_rule": size,
            "whitener": size * (size + 1) // 2,
            "design": self.tiled * self.slots * (size + 1) * self.chunk_draws * sides,
            "partials": max(
                self.slots * (size + 1) ** 2, self.chunks * (min(size, NARROW) + 1) ** 2
            ),
            "gram": (size + 1) ** 2,
            "factor": size**2,
            "inverse": size**2,
            "solution": size,
            "scale": size,
            "info": 1,
            "totals": self.padded_draws,
            "results": RESULTS,
        }

    def member_bytes(self, plan: Plan, shape: Shape) -> int:
        lengths = self.lengths(plan, shape)
        paths = lengths.pop("paths") * np.dtype(shape.structure.precision).itemsize
        parts = (plan.process.numbers, plan.claim.numbers, plan.control.numbers)
        return paths + 8 * (sum(lengths.values()) + sum(n.fixed.size + n.steps.size for n in parts))
