"""The expected payoff of a put or a call on a log-normal price with jumps."""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.models.black import black
from gpu_lsmc.models.jump_laws import Jumps, NormalJumps

_MOST_JUMPS = 1e6
_HIGHEST_FREQUENCY = 2e4
"""Reached only with next to no diffusion, where the integrand falls as the cube."""


def expected_payoff(
    sign: int, forward: float, strike: float, deviation: float, jumps: Jumps | None, years: float
) -> float:
    """Of a call (+1) or a put (−1), undiscounted. `deviation` is that of the diffusion alone."""
    if jumps is None or years == 0:
        return float(black(sign, forward, strike, deviation))
    if not (jumps.intensity + abs(jumps.growth)) * years <= _MOST_JUMPS:
        raise PricingError(f"jump_intensity: closed_form sums at most {_MOST_JUMPS:,.0f} jumps")
    if strike <= 0:
        return max(sign * (forward - strike), 0)
    if isinstance(jumps, NormalJumps):
        return _merton(sign, forward, strike, deviation, jumps, years)
    lesser = _expected_minimum(forward, strike, deviation, jumps, years)
    return (forward if sign > 0 else strike) - min(lesser, forward, strike)


def _merton(
    sign: int, forward: float, strike: float, deviation: float, jumps: NormalJumps, years: float
) -> float:
    """Black's formula for each number of jumps, with each leg weighted under its own numeraire."""
    means = np.array([[jumps.tilted().intensity], [jumps.intensity]]) * years
    counts = np.arange(math.ceil(means.max() + 12 * math.sqrt(means.max()) + 30))
    asset, cash = np.exp(xlogy(counts, means) - means - gammaln(counts + 1))
    deviations = np.sqrt(deviation**2 + counts * jumps.vol**2)
    return float(black(sign, forward * asset, strike * cash, deviations).sum())


def _expected_minimum(
    forward: float, strike: float, deviation: float, jumps: Jumps, years: float
) -> float:
    """E[min(S, strike)] by Lewis's Fourier integral, but by Black's formula given no jump.

    The trapezoid rule's error is the integral at a log-moneyness 2π / spacing away: under e⁻³².
    """
    moneyness = math.log(forward / strike)
    spacing = 2 * math.pi / (64 + 2 * abs(moneyness))
    top = 9 / max(deviation, 9 / _HIGHEST_FREQUENCY)
    frequency = np.arange(0, top, spacing)
    power, damping = 0.5 + 1j * frequency, frequency**2 + 0.25
    common = power * (moneyness - jumps.growth * years) - deviation**2 * damping / 2
    none = -jumps.intensity * years
    terms = (np.exp(common + years * jumps.cumulant(power)) - np.exp(common + none)).real / damping
    with_jumps = strike * spacing * (terms.sum() - terms[0] / 2) / math.pi
    asset, cash = forward * np.exp(none - jumps.growth * years), strike * np.exp(none)
    return float(with_jumps + cash - black(-1, asset, cash, deviation))
