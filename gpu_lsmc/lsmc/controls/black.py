"""European options on lognormal indices, with a value at every date. Mirrors controls/black.h."""

import math

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.parts import Code, Control, Market, Numbers

_LEAST_DEVIATION = 1e-12


class BlackControl(Control):
    """A sum of options, each on an index whose forward at a point is scale · exp(u)."""

    informative = True

    def __init__(
        self, claim: VanillaClaim, strike: float, scale: Floats, variance: Floats, loading: Floats
    ) -> None:
        """`scale` and `variance`, which is what remains to maturity, are [points, indices]. At
        each point, u gains `loading` times the index's log return."""
        self.sign, self.discount = claim.payoff.sign, float(claim.discount[-1])
        self.strike = max(strike, 1e-12 * float(scale[0].max()))
        self.scale, self.loading = scale, loading
        self.deviation = np.sqrt(variance.clip(0)).clip(_LEAST_DEVIATION)
        today = zip(scale[0].tolist(), self.deviation[0].tolist(), strict=True)
        self.initial = sum(self._black_today(forward, deviation) for forward, deviation in today)

    def describe(self, kind: str, fixed: Floats, *more: Floats) -> None:
        self.code = Code(kind, ("controls/black.h",))
        columns = [self.scale, np.log(self.scale / self.strike), self.deviation, 1 / self.deviation]
        each = np.stack(columns, axis=-1).reshape(len(self.scale), -1)
        self.numbers = Numbers(
            np.array([self.sign, self.discount, self.strike, *fixed]),
            np.column_stack([self.loading, each, *more]),
        )

    def _black_today(self, forward: float, deviation: float) -> float:
        d1 = math.log(forward / self.strike) / deviation + deviation / 2
        n1, n2 = (math.erfc(-self.sign * d / math.sqrt(2)) / 2 for d in (d1, d1 - deviation))
        return self.discount * max(0.0, self.sign * (forward * n1 - self.strike * n2))

    def black(self, point: int, u: Floats) -> Floats:
        from scipy.special import ndtr  # Slow to import, and only this backend needs it.

        forward, deviation = self.scale[point, :, None] * np.exp(u), self.deviation[point, :, None]
        d1 = np.log(forward / self.strike) / deviation + deviation / 2
        each = forward * ndtr(self.sign * d1) - self.strike * ndtr(self.sign * (d1 - deviation))
        total: Floats = self.sign * self.discount * each.sum(axis=0)
        return total


class Europeans(BlackControl):
    """Each index is a level times exp(exponents · log returns), at maturity."""

    def __init__(
        self,
        process: GaussianProcess,
        claim: VanillaClaim,
        exponents: Floats,
        forwards: Floats,
        strike: float,
    ) -> None:
        """`exponents` is [indices, assets]; `forwards` are the indices' means at maturity."""
        self.exponents, elasticity = exponents, process.elasticity()
        loadings = exponents * process.deviation[-1]
        total = ((loadings @ process.correlation) * loadings).sum(axis=1).clip(0)
        known = np.outer(process.persistence() ** 2, total)
        scale = forwards * np.exp(-elasticity[:, None] * (process.mean @ exponents.T) - known / 2)
        super().__init__(claim, strike, scale, total - known, elasticity)
        several = len(exponents) > 1
        self.exact = claim.payoff.underlying in ("single", "geometric")
        self.name = "european" if self.exact else "europeans" if several else "geometric"
        if several or claim.payoff.underlying == "single":
            reverts = str(process.reverts).lower()
            self.describe(f"BlackOnEach<{reverts}>", 1 / process.spot)
        else:
            self.describe("BlackOnIndex", exponents[0])

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        return self.black(point, self.loading[point] * (self.exponents @ market.log_return))


def lognormal_control(process: GaussianProcess, claim: VanillaClaim) -> Control:
    strike, weights, spread = claim.payoff.strike, claim.weights, process.deviation[-1]
    forwards = process.spot * np.exp(process.mean[-1] + spread**2 / 2)
    match claim.payoff.underlying:
        case "geometric":
            variance = (weights * spread) @ process.correlation @ (weights * spread)
            mean = np.exp([weights @ (np.log(process.spot) + process.mean[-1]) + variance / 2])
            return Europeans(process, claim, weights[None], mean, strike)
        case "basket":
            # A lognormal index with the basket's first-order moves, shifted to share its mean.
            gross = np.abs(weights) @ forwards
            exponents = (weights * forwards / gross)[None]
            shifted = strike + gross - weights @ forwards
            return Europeans(process, claim, exponents, np.array([gross]), shifted)
    return Europeans(process, claim, np.eye(process.assets), forwards, strike)


class GeometricAverage(BlackControl):
    """The option on the geometric average of the prices to come, scaled to the arithmetic one's
    mean, with the past taken off the strike. The state is the weighted sum of log returns."""

    name, start = "geometric_average", np.zeros(1)

    def __init__(self, process: GaussianProcess, claim: VanillaClaim) -> None:
        spans = claim.spans()
        self.weights, mean, deviation = spans / spans.sum(), process.mean[:, 0], process.deviation
        forward = spans @ (process.spot * np.exp(mean + deviation[:, 0] ** 2 / 2))
        # From the last point back: what the rest of the sum is expected to be, at a log return of
        # zero and for each unit of it, and the variance that is left.
        rest, loading, variance = np.zeros((3, len(spans)))
        for p in range(len(spans) - 1, 0, -1):
            reach = self.weights[p] + loading[p]
            loading[p - 1] = process.decay[p] * reach
            rest[p - 1] = rest[p] + reach * (mean[p] - process.decay[p] * mean[p - 1])
            variance[p - 1] = variance[p] + (reach * deviation[p, 0] * process.fresh[p]) ** 2
        exponent = rest + variance / 2
        scale = forward / claim.elapsed[-1] * np.exp(exponent - exponent[0])
        strike = claim.payoff.strike - claim.start[0] / claim.elapsed[-1]
        super().__init__(claim, strike, scale[:, None], variance[:, None], loading)
        self.describe("BlackOnAverage", np.zeros(0), self.weights)

    def update(
        self, point: int, before: Market, after: Market, held: Floats, state: Floats
    ) -> Floats:
        total: Floats = state + self.weights[point] * after.log_return
        return total

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        return self.black(point, state + self.loading[point] * market.log_return)
