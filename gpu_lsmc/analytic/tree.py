"""The `tree` engine: backward induction on an even grid of log prices that moves with the drift.

Between dates the log price is a Markov chain on the nodes: it steps to a neighbour at the rate
that gives the diffusion's variance, and a jump is shared between the two nodes around its end.
All probabilities are positive, and one FFT applies a step of any length exactly. The errors in
space and in time are both proportional to 1 / steps, and are extrapolated away together.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage
from scipy.special import exprel

from gpu_lsmc.analytic import uncertainty
from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.models.jump_laws import Jumps

_TAIL = 20.0
"""The grid is periodic, and a path reaches its edge with a probability under exp(−_TAIL)."""
_FINEST = 1e-5
"""The least scale that the grid resolves; differences over less would be rounding noise."""
_WIDEST = 200
"""The most scales that the grid spans. Heavier tails make it coarser."""


@dataclass(frozen=True)
class TreeValue:
    price: float
    delta: Floats
    """NaN, like gamma, if no grid was needed."""
    gamma: Floats
    doubts: tuple[str, ...]


def tree_value(deal: Deal, steps: int) -> TreeValue:
    one = deal.as_one_asset()
    level = float(one.spot[0])
    intrinsic = max(one.sign * (level - one.strike), 0.0)
    exercised = np.array([intrinsic, one.sign * level * (intrinsic > 0), 0.0])
    found, error = exercised, 0.0
    if one.american and one.deviation < 1e-9 and one.level is None and not any(one.jumps):
        found = np.array([one.as_columns(one.spot).certain_american()[0], np.nan, np.nan])
    elif one.maturity > 0:
        counts = [steps, steps // 2, steps // 4]
        values = [_Grid(one, count).solve() for count in counts]
        found, rough = (
            (counts[i] * values[i] - counts[i + 1] * values[i + 1]) / (counts[i] - counts[i + 1])
            for i in (0, 1)
        )
        error = abs(found[0] - rough[0])
        if one.american and intrinsic > 0 and values[0][0] <= intrinsic * (1 + 1e-12):
            found, error = exercised, 0.0
    price = max(float(found[0]), intrinsic if one.american else 0.0)
    doubted, refused = uncertainty.limits(price, level)
    if error > refused:
        raise PricingError(uncertainty.refusal(steps, error, rough=False))
    doubts = []
    if error > doubted:
        doubts.append(uncertainty.doubt(steps, error))
    elif one.american and one.reversion * one.maturity > steps / 40:
        # Every grid may then exercise today, and agree, although finer ones would hold.
        doubts.append(f"steps: {steps} are few for so fast a reversion, and the price may be low")
    power = deal.weights if deal.geometric else np.ones(1)
    delta = found[1] * power / deal.spot
    gamma = (found[2] * power**2 + found[1] * power * (power - 1)) / deal.spot**2
    return TreeValue(price, delta, gamma, tuple(doubts))


class _Grid:
    def __init__(self, deal: Deal, steps: int) -> None:
        self.deal = deal
        # A call is bounded when the asset is the numeraire, which the FFT needs for its accuracy.
        self.in_shares = deal.sign > 0 and deal.level is None
        (jumps,) = deal.jumps
        self.jumps = jumps.tilted() if jumps and self.in_shares else jumps
        below, above = self._reach()
        scale = max(deal.deviation, _FINEST, (below + above) / _WIDEST)
        self.spacing = scale / (6 * math.sqrt(steps))
        self.origin = math.ceil(below / self.spacing)
        size = fft.next_fast_len(self.origin + math.ceil(above / self.spacing) + 1, real=True)
        self.offsets = (np.arange(size) - self.origin) * self.spacing
        # Dense near today, where a spot close to the boundary is decided.
        american = deal.maturity * (np.arange(steps + 1) / steps) ** 2
        self.times = american if deal.american else np.append(0.0, deal.times)

    def _reach(self) -> tuple[float, float]:
        """How far the grid extends below and above the spot."""
        deviation = max(self.deal.deviation, _FINEST)
        if self.deal.level is not None:
            if self.deal.sign > 0 and deviation > 2:
                raise PricingError("vol: is too large for a call on this tree; use engine=lsmc")
            return ((7 + deviation) * deviation,) * 2
        # Chernoff's bound, which Doob's inequality extends to the whole path.
        powers = np.outer([-1, 1], np.geomspace(1e-4, 7 / deviation, 400))
        exponent = (deviation * powers) ** 2 / 2
        if self.jumps:
            exponent += np.maximum(self.deal.maturity * self.jumps.cumulant(powers), 0)
        below, above = ((exponent + _TAIL) / np.abs(powers)).min(axis=1)
        if not math.isfinite(below + above):
            raise PricingError("model: the jumps are too large for a tree; use engine=lsmc")
        return below, above

    def _payoff(self, time: float, offsets: Floats) -> Floats:
        deal = self.deal
        logs = deal.log_centre(time) + offsets
        if self.in_shares:
            ratio = np.exp(np.log(deal.strike) - logs - deal.vol[0] ** 2 * time)
            return np.asarray(np.maximum(1 - ratio, 0))
        return np.asarray(np.maximum(deal.sign * (np.exp(logs) - deal.strike), 0))

    def _jump_rates(self, jumps: Jumps) -> NDArray[np.complex128]:
        """The jumps' part of the chain's generator, in Fourier space."""
        size = len(self.offsets)
        edges = (np.arange(-1, size + 1) - self.origin) * self.spacing
        shares = np.maximum(np.diff(jumps.shortfall(edges), 2), 0)
        shares = np.roll(shares / shares.sum(), -self.origin)
        return np.asarray(jumps.intensity * (fft.rfft(shares).conj() - 1))

    def solve(self) -> Floats:
        """Today's V, S ∂V/∂S and S² ∂²V/∂S²."""
        deal, size = self.deal, len(self.offsets)
        diffusion = -2 * (np.sin(np.pi * fft.rfftfreq(size)) * deal.vol[0] / self.spacing) ** 2
        others = -(deal.dividend_yield[0] if self.in_shares else deal.rate)
        if self.jumps:
            others = others + self._jump_rates(self.jumps)
        # Averaged over each cell, the payoff leaves an error that is smooth in the strike.
        cell = ((np.arange(16) - 7.5) / 16 * self.spacing)[:, None]
        value = self._payoff(deal.maturity, self.offsets + cell).mean(axis=0)
        for time, years in zip(self.times[-2::-1], np.diff(self.times)[::-1], strict=True):
            pull = deal.reversion * years
            step = np.exp(years * (diffusion * exprel(-2 * pull) + others))
            value = fft.irfft(fft.rfft(value) * step, size)
            if pull:
                nodes = self.origin + self.offsets * (math.exp(-pull) / self.spacing)
                value = ndimage.map_coordinates(value, nodes[None], mode="nearest")
            if time > 0 or deal.american:
                value = np.maximum(value, self._payoff(time, self.offsets))
        return self._at_spot(value)

    def _at_spot(self, value: Floats) -> Floats:
        stride = math.ceil(3 * _FINEST / self.spacing)
        nodes = self.origin + stride * np.arange(-1, 2)
        ratios = np.exp(self.offsets[nodes])
        values = value[nodes] * (self.deal.spot[0] * ratios if self.in_shares else 1)
        slopes = np.diff(values) / np.diff(ratios)
        curvature = 2 * (slopes[1] - slopes[0]) / (ratios[2] - ratios[0])
        return np.array([values[1], slopes[0] + curvature * (1 - ratios[0]) / 2, curvature])
