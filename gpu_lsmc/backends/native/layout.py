"""How one member's paths are cut into chunks, and the memory that it takes."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import REPORT, TILE, Plan, Shape, Structure

NARROW = 8
"""The most regressors whose sums a CUDA thread keeps in registers."""

_NOTES = 6
_LONGEST_CHUNK = 8192
"""Draws. It bounds the length of a float32 partial sum."""
_DESIGN_ELEMENTS = 2**24


def _ceil(count: int, unit: int) -> int:
    return -(-count // unit)


def columns(structure: Structure) -> tuple[dict[str, int], int]:
    """Where each of a path's columns starts, and how many there are.

    `cash` is the regression's target and `gain` what exercise would make it. `regressed` are the
    features on which it is regressed: the date's own, except under regress-later.
    """
    features = len(structure.basis.features)
    widths = {"cash": 1, "gain": 1, "offset": structure.offset, "weight": bool(structure.weights)}
    widths |= {"regressed": features * structure.later, "features": features}
    ends = np.cumsum([0, *widths.values()]).tolist()
    return dict(zip(widths, ends, strict=False)), ends[-1]


def parts_of(plan: Plan) -> list[list[Numbers]]:
    """For each variant, its numbers in the order of `Part` in job.h."""
    shared = [plan.bridge, plan.guide]
    return [
        [v.process.numbers, v.claim.numbers, v.control.numbers, Numbers(v.start), *shared]
        for v in plan.variants
    ]


def capacity(shape: Shape) -> int:
    """The most regressors in any fit. White's test has three, and LASSO needs as many rows."""
    return max(len(shape.structure.basis.terms), 3)


def result_count(shape: Shape) -> int:
    return shape.report_at + shape.reports * shape.dates * len(REPORT)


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

    def total_count(self, shape: Shape) -> int:
        return max(self.padded_draws, shape.outer_paths)

    def lengths(self, shape: Shape) -> dict[str, int]:
        """The elements of each of a member's working buffers in job.h."""
        structure, most = shape.structure, capacity(shape)
        features, size = len(structure.basis.features), len(structure.basis.terms)
        stored_sides = 1 if structure.motion == "backward" else structure.sides
        matched = structure.sampler == "moment_matching"
        probed = structure.regression in ("icls", "wls_analytic")
        return {
            "states": shape.snapshots * self.padded_draws * stored_sides * structure.sizes.state,
            "paths": self.padded_draws * structure.sides * columns(structure)[1],
            "moments": matched * 2 * shape.steps * structure.sizes.normals * 2,
            "pilot": shape.dates * (features + 3) * shape.pilot,
            "scaling": shape.dates * features * 2,
            "reach": shape.dates * 2,
            "rule": len(shape.grids) * shape.dates * size,
            "variance_rule": most,
            "whitener": size**2,
            "probes": probed * (size + 3) * TILE,
            "design": self.tiled * self.slots * (size + 1) * self.chunk_draws * structure.sides,
            "partials": max(
                self.slots * (most + 1) ** 2, self.chunks * (min(most, NARROW) + 1) ** 2
            ),
            "gram": (most + 1) ** 2,
            "factor": most**2,
            "inverse": most**2,
            "solution": most,
            "scale": most,
            "info": 1,
            "notes": _NOTES,
            "totals": shape.totals * self.total_count(shape),
            "results": result_count(shape),
        }

    def member_bytes(self, plan: Plan, shape: Shape) -> int:
        lengths, real = self.lengths(shape), np.dtype(shape.structure.precision).itemsize
        paths = real * (lengths.pop("paths") + lengths.pop("states"))
        numbers = sum(n.fixed.size + n.rows.size for parts in parts_of(plan) for n in parts)
        dimensions, bits = shape.sobol_table
        directions = (shape.structure.sampler == "sobol") * dimensions * (bits + 1)
        return paths + 8 * (sum(lengths.values()) + numbers + directions + shape.dates)
