"""Control variates: European options with a value at every date. Mirrors controls/black.h."""

import math

import numpy as np

from gpu_lsmc.arrays import Floats
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.parts import Claim, Code, Control, Market, Numbers, Process

_LEAST_DEVIATION = 1e-12


class NoControl(Control):
    name, initial = "none", 0.0
    code, numbers = Code("NoControl", "controls/none.h"), Numbers()

    def value(self, step: int, market: Market) -> Floats:
        return np.zeros(market.spot.shape[1])


class BlackControl(Control):
    """A sum of European options, each on level · exp(exponents · log returns), under GBM."""

    def __init__(
        self,
        process: GaussianProcess,
        claim: VanillaClaim,
        exponents: Floats,
        forwards: Floats,
        strike: float,
    ) -> None:
        """`exponents` is [indices, assets]; `forwards` are the indices' means at maturity."""
        self.exponents, self.sign = exponents, claim.payoff.sign
        self.strike = max(strike, 1e-12 * float(forwards.max()))
        self.discount = float(claim.discount[-1])
        loadings = exponents * process.deviation[-1]
        total = ((loadings @ process.correlation) * loadings).sum(axis=1).clip(0)
        known = np.outer(process.persistence() ** 2, total)
        self.deviation = np.sqrt((total - known).clip(0)).clip(_LEAST_DEVIATION)
        self.scale = forwards * np.exp(-process.mean @ exponents.T - known / 2)
        today = zip(forwards, np.sqrt(total).clip(_LEAST_DEVIATION), strict=True)
        self.initial = sum(self._black_today(float(f), float(d)) for f, d in today)
        several = len(exponents) > 1
        self.exact = claim.payoff.underlying in ("single", "geometric")
        self.name = "european" if self.exact else "europeans" if several else "geometric"
        on_spot = several or claim.payoff.underlying == "single"
        self.code = Code("BlackOnEach" if on_spot else "BlackOnIndex", "controls/black.h")
        columns = [self.scale, np.log(self.scale / self.strike), self.deviation, 1 / self.deviation]
        self.numbers = Numbers(
            np.array(
                [
                    self.sign,
                    self.discount,
                    self.strike,
                    *(1 / process.spot if on_spot else exponents[0]),
                ]
            ),
            np.stack(columns, axis=-1).reshape(len(known), -1),
        )

    def _black_today(self, forward: float, deviation: float) -> float:
        d1 = math.log(forward / self.strike) / deviation + deviation / 2
        n1, n2 = (math.erfc(-self.sign * d / math.sqrt(2)) / 2 for d in (d1, d1 - deviation))
        return self.discount * max(0.0, self.sign * (forward * n1 - self.strike * n2))

    def value(self, step: int, market: Market) -> Floats:
        from scipy.special import ndtr  # Slow to import, and only this backend needs it.

        forward = self.scale[step, :, None] * np.exp(self.exponents @ market.log_return)
        deviation = self.deviation[step, :, None]
        d1 = np.log(forward / self.strike) / deviation + deviation / 2
        each = forward * ndtr(self.sign * d1) - self.strike * ndtr(self.sign * (d1 - deviation))
        total: Floats = self.sign * self.discount * each.sum(axis=0)
        return total


def default_control(process: Process, claim: Claim) -> Control:
    """The best cheap martingale for a contract."""
    if not (isinstance(process, GaussianProcess) and isinstance(claim, VanillaClaim)):
        return NoControl()
    strike, weights, spread = claim.payoff.strike, claim.weights, process.deviation[-1]
    forwards = process.spot * np.exp(process.mean[-1] + spread**2 / 2)
    match claim.payoff.underlying:
        case "geometric":
            variance = (weights * spread) @ process.correlation @ (weights * spread)
            mean = np.exp([weights @ (np.log(process.spot) + process.mean[-1]) + variance / 2])
            return BlackControl(process, claim, weights[None], mean, strike)
        case "basket":
            # A lognormal index with the basket's first-order moves, shifted to share its mean.
            gross = np.abs(weights) @ forwards
            exponents = (weights * forwards / gross)[None]
            shifted = strike + gross - weights @ forwards
            return BlackControl(process, claim, exponents, np.array([gross]), shifted)
    return BlackControl(process, claim, np.eye(process.assets), forwards, strike)
