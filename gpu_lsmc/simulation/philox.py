"""Philox4x32-10, and uniforms and normals from its words. Mirrors philox.h."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from gpu_lsmc.base.arrays import Floats, Integers

_LOW = 0xFFFFFFFF


def philox(counter: Sequence[ArrayLike], key: int) -> Integers:
    """[4, ...] random words from four counter words and a 64-bit key."""
    a, b, c, d = np.broadcast_arrays(*(np.asarray(word, dtype=np.uint64) for word in counter))
    key0, key1 = key & _LOW, key >> 32
    for _ in range(10):
        first, second = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = (
            (second >> 32) ^ b ^ key0,
            second & _LOW,
            (first >> 32) ^ d ^ key1,
            first & _LOW,
        )
        key0, key1 = (key0 + 0x9E3779B9) & _LOW, (key1 + 0xBB67AE85) & _LOW
    return np.stack([a, b, c, d])


def uniforms(words: Integers) -> Floats:
    return (words + 0.5) / 2**32


def box_muller(uniform: Floats) -> Floats:
    """A normal for each uniform, made in pairs along the first axis."""
    radius, angle = np.sqrt(-2 * np.log(uniform[::2])), 2 * np.pi * uniform[1::2]
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1).reshape(uniform.shape)
