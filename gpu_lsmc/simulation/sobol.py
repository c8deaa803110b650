"""Scrambled Sobol points, and the Brownian bridge that turns them into each step's normals."""

from collections import deque
from functools import lru_cache

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers

MOST_DIMENSIONS = 256
"""The bridge's finer details, past so many numbers a path, are pseudo-random."""


def bridge(lengths: Floats) -> Floats:
    """For each point, (node, coefficient) pairs: its step's normal is the sum of coefficient ·
    the node's normal. Node 0 is the end of the path; the rest bisect it, the widest spans first."""
    steps, ends = len(lengths) - 1, np.cumsum(lengths)
    rows = np.zeros((steps + 1, 1 + (steps - 1).bit_length(), 2))
    rows[:, 0, 1] = np.sqrt(lengths / ends[-1])
    spans, node = deque([(0, steps, 1)]), 0
    while spans:
        first, last, depth = spans.popleft()
        if last - first < 2:
            continue
        node, middle = node + 1, (first + last) // 2
        left, right = lengths[first + 1 : middle + 1].sum(), lengths[middle + 1 : last + 1].sum()
        inside = np.arange(first + 1, last + 1)
        share = np.where(inside <= middle, np.sqrt(right / left), -np.sqrt(left / right))
        rows[inside, depth, 0] = node
        rows[inside, depth, 1] = share * np.sqrt(lengths[inside] / (left + right))
        spans += [(first, middle, depth + 1), (middle, last, depth + 1)]
    return rows.reshape(steps + 1, -1)


@lru_cache(maxsize=8)
def _directions(dimensions: int, bits: int) -> Integers:
    """Joe and Kuo's direction numbers as [dimensions, bits], read off SciPy's points.

    Those come in Gray-code order, so point 2ᵏ is direction k and direction k − 1 combined.
    """
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=32)
    sequence.random(1)
    points = []
    for k in range(bits):
        if skip := 2**k - sequence.num_generated:
            sequence.fast_forward(skip)
        points.append(sequence.random(1)[0] * 2**32)
    return np.bitwise_xor.accumulate(np.array(points).astype(np.uint32)).T


def scrambled_directions(dimensions: int, bits: int, words: Integers) -> Integers:
    """[dimensions, a random shift and then `bits` directions], by Matoušek's linear scramble.

    `words` is [dimensions, 33] random 32-bit words.
    """
    words, digits = words.astype(np.uint32), np.uint32(1) << np.arange(32, dtype=np.uint32)
    # Each binary digit flips a random choice of the less significant ones.
    columns = (digits | (words[:, 1:] & (digits - np.uint32(1))))[:, None]
    chosen = np.where(_directions(dimensions, bits)[..., None] & digits, columns, np.uint32(0))
    return np.column_stack([words[:, 0], np.bitwise_xor.reduce(chosen, axis=-1)])
