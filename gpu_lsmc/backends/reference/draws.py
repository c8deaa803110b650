"""The random numbers that paths take. Mirrors draws.h and samplers/."""

import numpy as np

from gpu_lsmc.base.arrays import Floats, Integers
from gpu_lsmc.simulation.philox import box_muller, philox, uniforms
from gpu_lsmc.simulation.plan import PRICING, TILE, TRAINING, Member

_MORE, _BRIDGE = 2**31, 2**30
"""Where the blocks of a counter begin for further jumps, and for a Sobol bridge's fine details."""


def backward_shocks(seed: int, stream: int, date: int, factors: int, draws: int) -> Floats:
    """[factors, draws] normals. One counter gives four: a quarter of a tile apart."""
    groups = np.arange(-(-draws // TILE) * TILE // 4)
    normals = box_muller(
        uniforms(philox([groups, date, np.arange(factors)[:, None], stream], seed))
    )
    by_tile = normals.reshape(4, factors, -1, TILE // 4).transpose(1, 2, 0, 3)
    return by_tile.reshape(factors, -1)[:, :draws]


class StepDraws:
    """One step forward, for some draws and then their mirror images."""

    def __init__(
        self, member: Member, purpose: int, draws: Integers, sides: int, point: int, branch: int = 0
    ) -> None:
        """`branch` tells apart the inner paths that leave at different dates."""
        self.member, self.purpose, self.draws = member, purpose, draws
        self.step = point + (branch << 16)
        structure = member.plan.shape.structure
        count, extra = structure.sizes.normals, structure.sizes.uniforms
        paired = count + count % 2
        if extra == 0 and count <= 2:  # One counter serves several steps.
            step, place = divmod((point - 1) * count, 4)
            uniform = self._uniforms(step + (branch << 16), np.zeros(1, int), draws)
            normal, uniform = box_muller(uniform)[place : place + count], uniform[:0]
        else:
            uniform = self._uniforms(self.step, np.arange(-(-(paired + extra) // 4)), draws)
            normal, uniform = box_muller(uniform[:paired])[:count], uniform[paired : paired + extra]
        if purpose in (PRICING, TRAINING) and structure.sampler == "sobol":
            normal = np.stack([self._sobol(point, factor) for factor in range(count)])
        if purpose in (PRICING, TRAINING) and structure.sampler == "moment_matching":
            normal = normal - (normal.mean(axis=1, keepdims=True) if sides == 1 else 0)
            normal /= np.sqrt((normal**2).mean(axis=1, keepdims=True))
        self.normal = np.hstack([normal, -normal][:sides])
        self.uniform = np.hstack([uniform, 1 - uniform][:sides])
        self._mirrors = True

    def repeat_first_side(self) -> None:
        """In place of its mirror image."""
        first, self._mirrors = np.arange(self.normal.shape[1]) % len(self.draws), False
        self.normal, self.uniform = self.normal[:, first], self.uniform[:, first]

    def _uniforms(self, step: int, blocks: Integers, draws: Integers) -> Floats:
        """[four for each block, draws]."""
        counter = (draws, step, blocks[:, None], self.member.stream(self.purpose))
        words = philox(counter, self.member.plan.seed)
        return uniforms(words.swapaxes(0, 1).reshape(-1, len(draws)))

    def more(self, block: int, paths: Integers) -> Floats:
        mirrored, draws = np.divmod(paths, len(self.draws))
        uniform = self._uniforms(self.step, np.array([_MORE + block]), self.draws[draws])
        return np.where(mirrored & self._mirrors, 1 - uniform, uniform)

    def _sobol(self, point: int, factor: int) -> Floats:
        from scipy.special import ndtri

        plan, total = self.member.plan, np.zeros(len(self.draws))
        directions = self.member.directions(self.purpose)
        for node, coefficient in plan.sobol_bridge[point].reshape(-1, 2):
            dimension = int(node) * plan.shape.structure.sizes.normals + factor
            if dimension < len(directions):
                word = np.full(len(self.draws), directions[dimension, 0])
                for bit, direction in enumerate(directions[dimension, 1:]):
                    word[(self.draws >> bit) % 2 == 1] ^= direction
                uniform = uniforms(word)
            else:
                uniform = self._uniforms(int(node), np.array([_BRIDGE + factor]), self.draws)[0]
            total += coefficient * ndtri(uniform)
        return total
