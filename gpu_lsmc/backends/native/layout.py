"""How one member's paths are cut up for the blocks of a launch.

It depends on the shape alone, so sums keep their order in any batch and on any threads.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, Self

from gpu_lsmc.simulation.plan import TILE, Shape, Structure

NARROW = 8
"""The most regressors whose sums a CUDA thread keeps in registers."""

FULL_GRID = 512
"""Blocks enough to fill a device: an H100's 132 multiprocessors hold three or four each."""

_HOST_CHUNKS = 128
_LONGEST_CHUNK = 8192
"""Draws. It bounds the length of a float32 partial sum."""
_LONGEST_RUN = 2**30
"""Draws that an `int` can count."""
_ROUND = 4 * TILE
"""The draws that give each thread of a block one group of four."""
_DESIGN_ELEMENTS = 2**24
_PRODUCT_BLOCK = 64
"""About how many rows and columns of a product one of cuBLAS's blocks takes."""


def ceil(count: int, unit: int) -> int:
    return -(-count // unit)


def columns(structure: Structure, weighted: bool, later: bool) -> tuple[dict[str, int], int]:
    """Where each of a path's columns starts, and how many there are.

    `cash` is the regression's target and `gain` what exercise would make it. `regressed` are the
    features on which it is regressed: the date's own, except under regress-later.
    """
    features = len(structure.basis.features)
    widths = {"cash": 1, "gain": 1, "offset": structure.target.offset, "weight": weighted}
    widths["carry"] = structure.carry * (structure.motion != "backward")
    widths |= {"regressed": features * later, "features": features}
    ends = list(accumulate(widths.values(), initial=0))
    return dict(zip(widths, ends, strict=False)), ends[-1]


class Cut(NamedTuple):
    """As `Chunks` in arguments.h."""

    draws: int
    length: int

    @property
    def chunks(self) -> int:
        return ceil(self.draws, self.length)


class Tiling(NamedTuple):
    """How a wide basis's rows go through cuBLAS: a launch's chunks at a time, in tiles."""

    launch_chunks: int
    tile_chunks: int

    @property
    def tiles(self) -> int:
        return self.launch_chunks // self.tile_chunks


@dataclass(frozen=True)
class Layout:
    on_device: bool
    stored: Cut
    """Of the stored paths, filled out to whole chunks, for the kernels that sum regressions."""
    tiling: Tiling | None = None

    @classmethod
    def of(cls, shape: Shape, on_device: bool) -> Self:
        width, tiles = len(shape.structure.basis.terms) + 1, ceil(shape.draws, TILE)
        if not on_device:
            length = TILE * ceil(tiles, min(_HOST_CHUNKS, ceil(tiles, max(4, width // 8))))
        elif width - 1 <= NARROW:
            length = min(_ROUND * ceil(shape.draws, _ROUND * 2 * FULL_GRID), TILE * tiles)
        else:
            return cls._tiled(shape, width, min(_ROUND, TILE * tiles))
        length = min(length, _LONGEST_CHUNK)
        return cls(on_device, Cut(length * ceil(shape.draws, length), length))

    @classmethod
    def _tiled(cls, shape: Shape, width: int, length: int) -> Self:
        chunks = ceil(shape.draws, length)
        wanted = max(_DESIGN_ELEMENTS // (length * shape.structure.sides * width), FULL_GRID)
        launches = max(chunks // wanted, 1)
        # A wide product is several blocks' work, so fewer and taller tiles fill the device.
        tile_chunks = min(ceil(width, _PRODUCT_BLOCK) ** 2, chunks)
        launch_chunks = tile_chunks * ceil(chunks, launches * tile_chunks)
        stored = Cut(launches * launch_chunks * length, length)
        return cls(True, stored, Tiling(launch_chunks, tile_chunks))

    def walked(self, draws: int) -> Cut:
        """For kernels that sum nothing. A device's short blocks let a long launch be cut up."""
        return Cut(draws, TILE if self.on_device else self.stored.length)

    def summed(self, draws: int, rows: int = 1) -> Cut:
        """For kernels that leave a few sums for each chunk, in each of so many rows."""
        if not self.on_device:  # They are quick, so one thread adds the draws in their order.
            return Cut(draws, _LONGEST_RUN)
        length = TILE * max(ceil(draws, TILE * ceil(2 * FULL_GRID, rows)), 1)
        return Cut(draws, min(length, _LONGEST_CHUNK * min(rows, 8)))

    def most_summed(self, draws: int) -> int:
        """No fewer than the chunks of `summed`, in one row, for these draws or fewer."""
        return max(min(2 * FULL_GRID, ceil(draws, TILE)), self.summed(draws).chunks)
