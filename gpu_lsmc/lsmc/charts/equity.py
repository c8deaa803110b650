"""The charts of payoffs on asset prices. Mirrors surfaces/charts.h.

Axes read prices, not returns, so that a surface serves a bumped market too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.averaging import EquityClaim
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.jump_diffusion import spots_less_shift
from gpu_lsmc.parts import Code, Market, Numbers, Process
from gpu_lsmc.parts.charts import Axis, Chart, Growing, Motion
from gpu_lsmc.parts.timeline import Timeline, increments, sums_from

_HEADERS = ("surfaces/charts.h",)
_SOFTNESS = 0.6
"""Of the soft maximum, in the deviation that each asset has left of its own."""
_SHARPER = 3
_STEEPEST = 4


@dataclass(frozen=True)
class Setting:
    model: EquityModel
    timeline: Timeline
    process: Process
    claim: EquityClaim
    like: Chart | None
    """The contract's own chart, if this market is bumped."""

    @cached_property
    def log_spots(self) -> Floats:
        """What a log return is added to."""
        return np.log(spots_less_shift(self.model))

    @cached_property
    def variances(self) -> Floats:
        """[points, assets]: about that of each log price, from a point to the last."""
        times = self.timeline.times
        if isinstance(self.model, ExpOU):  # Its total stops growing, and its moves do not.
            return self.model.total_variance(times[-1] - times)
        total = self.model.total_variance(times)
        return np.asarray(total[-1] - total).clip(0)

    @property
    def strike(self) -> float | None:
        """Of a put or a call."""
        return self.claim.payoff.strike if isinstance(self.claim, VanillaClaim) else None

    def deviations(self, weights: Floats) -> Floats:
        """Likewise, of a weighted sum of the log prices."""
        spread = weights * np.sqrt(self.variances)
        variances: Floats = ((spread @ self.model.correlations()) * spread).sum(axis=1)
        return np.asarray(np.sqrt(variances.clip(0)))

    def focus(self, centre: float | None, deviations: Floats) -> Floats:
        """A value bends most near its strike, over the deviation that is left."""
        widths = 1.5 * deviations * (centre is not None)
        return np.column_stack([np.full(len(widths), centre or 0.0), widths])

    def log_focus(self, deviations: Floats) -> Floats:
        plain = self.strike and self.strike > 0 and not np.any(getattr(self.model, "shift", 0))
        return self.focus(np.log(self.strike or 1) if plain else None, deviations)

    def tamed(self, chart: Chart) -> Chart:
        """For a chart whose first axis rises with every log price."""
        if isinstance(like := self.like, Growing):
            return Growing(chart, like.power, like.lower_power, like.origin)
        if like or not 0 < (power := self._power(1)) <= _STEEPEST:
            return chart
        lower = np.clip(np.nan_to_num(self._power(-1), nan=power), 0, power)
        origin = np.log(self.strike) if self.strike else self.log_spots.mean()
        return Growing(chart, power, float(lower), origin)

    def _power(self, way: int) -> float:
        """Of the payoff, far up or down that axis. NaN where it is worth nothing."""
        far = way * (min(5 * np.sqrt(self.variances[0].max()) + 3, 12) + np.array([0, 1]))
        spots, claim = np.outer(self.claim.spot, np.exp(far)), self.claim
        with np.errstate(all="ignore"):
            market, integrals = Market(spots, 0 * spots + far), claim.elapsed[-1] * spots
            near, further = claim.quote(-1, market, integrals[: len(claim.start)]).value
            return way * float(np.round(2 * np.log(further / near)) / 2)


class LinearChart(Chart):
    def __init__(self, setting: Setting, slopes: Floats, focus: Floats, complete: bool) -> None:
        """`slopes` is [axes, variables]."""
        self.slopes, self.axes, self.complete = slopes, len(slopes), complete
        self.constants = slopes[:, : setting.model.assets] @ setting.log_spots
        self.code = Code(f"LinearChart<{self.axes}>", _HEADERS)
        self.numbers = Numbers(np.column_stack([self.constants, slopes]).ravel(), focus)

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        variables = np.vstack([market.log_return, *market.factor])[: self.slopes.shape[1]]
        return [
            Axis(constant + slope @ variables, slope[:, None])
            for constant, slope in zip(self.constants, self.slopes, strict=True)
        ]


def on_index(setting: Setting, complete: bool) -> Chart:
    """A weighted mean of the log prices; or one asset's, and its volatility."""
    assets, claim = setting.model.assets, setting.claim
    weights = claim.weights if isinstance(claim, VanillaClaim) else np.full(assets, 1 / assets)
    slopes = np.eye(2) if setting.process.factors else weights[None]
    focus = setting.log_focus(setting.deviations(weights) * complete)
    return LinearChart(setting, slopes, focus, complete and not len(claim.start))


def steadiest_mix(model: EquityModel, horizon: float) -> Floats:
    """The weights, with a sum of 1, of two log prices' mean that their difference does not move."""
    deviations = np.sqrt(model.total_variance(np.array([horizon]))[0])
    exposure = np.outer(deviations, deviations) * model.correlations() @ [1, -1]
    spread = exposure @ [1, -1]
    if spread <= 1e-6 * (deviations**2).sum():
        return np.full(2, 0.5)
    return np.array([-exposure[1] / spread, exposure[0] / spread])


def on_pair(setting: Setting) -> Chart:
    """The difference of two log prices, and a mean of them."""
    mix = steadiest_mix(setting.model, setting.timeline.times[-1])
    slopes = np.array([[1, -1], mix])
    focus = setting.focus(0.0, setting.deviations(slopes[0]) / 2)
    chart = LinearChart(setting, slopes, focus, not len(setting.claim.start))
    chart.aspect = 1.0  # The strike's kink runs along both axes.
    return chart


class BasketChart(Chart):
    """A basket's value. Two assets' logs give a second axis: their difference, or for a spread
    their sum."""

    def __init__(self, setting: Setting) -> None:
        assert isinstance(setting.claim, VanillaClaim)
        self.weights, pair = setting.claim.weights, setting.model.assets == 2
        self.axes, self.complete = 1 + pair, pair
        self.across = np.array([1, -1 if self.weights.prod() >= 0 else 1])[: 2 * pair]
        self.constant = self.across @ setting.log_spots[: 2 * pair]
        self.code = Code(f"BasketChart<{self.axes}>", _HEADERS)
        self.numbers = Numbers(
            np.array([*self.weights, self.constant, *self.across]),
            setting.focus(setting.strike, setting.deviations(self.weights * setting.claim.spot)),
        )

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        holdings = self.weights[:, None] * market.spot
        axes = [Axis(holdings.sum(axis=0), holdings, holdings)]
        if self.axes == 2:
            axes.append(Axis(self.constant + self.across @ market.log_return, self.across[:, None]))
        return axes


class AverageChart(Chart):
    """The log of the average that is expected at maturity, and the log price less that."""

    axes = 2

    def __init__(self, setting: Setting) -> None:
        model, claim, times = setting.model, setting.claim, setting.timeline.times
        self.complete, self.log_spot = not setting.process.factors, setting.log_spots[0]
        self.variables, growth = 1 + len(setting.process.factors), model.log_growth(times)[:, 0]
        growth, spans = np.exp(growth - growth[0]), claim.spans() / claim.elapsed[-1]
        later = (sums_from(spans * growth) - spans * growth) / growth
        own = later + np.append(claim.half_steps[1:], 0) / claim.elapsed[-1]
        self.weights = np.column_stack([np.full(len(times), 1 / claim.elapsed[-1]), own, later])
        steps = -increments(setting.variances[:, 0])[1:] * later[:-1] ** 2
        focus = setting.log_focus(np.sqrt(np.append(sums_from(steps), 0).clip(0)))
        self.code = Code("AverageChart", _HEADERS)
        self.numbers = Numbers(np.array([self.log_spot]), np.hstack([focus, self.weights]))

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        (past, own, later), price = self.weights[point], np.eye(self.variables, 1)
        exposure = later * market.spot * price
        return [
            Axis(past * held[0] + own * market.spot[0], exposure, exposure),
            Axis(self.log_spot + market.log_return[0], price),
        ]

    def reshape(self, point: int, market: Market, motion: Motion) -> None:
        motion.take_logarithm(0)
        motion.shear()


class LeaderChart(Chart):
    """A soft maximum, or minimum, of the log prices, and a sharper one less that. The softer spans
    the assets that may yet take the lead."""

    axes = 2

    def __init__(self, setting: Setting) -> None:
        assert isinstance(setting.claim, VanillaClaim)
        assets, model = setting.model.assets, setting.model
        apart = 1 - (model.correlations().sum() - assets) / (assets * (assets - 1))
        typical = np.sqrt(setting.variances.mean(axis=1))
        softness = (np.sqrt(apart) * typical).clip(1e-3) * _SOFTNESS
        self.sharpness = (1 if setting.claim.payoff.underlying == "max" else -1) / softness
        self.offsets = np.outer(self.sharpness, setting.log_spots)
        self.code = Code("LeaderChart", _HEADERS)
        rows = [setting.focus(None, typical), self.sharpness, self.offsets]
        self.numbers = Numbers(rows=np.column_stack(rows))

    def read(self, point: int, market: Market, held: Floats) -> list[Axis]:
        """Each sum of exponentials is taken as a share of itself, which `reshape` allows for."""
        powers = self.sharpness[point] * market.log_return + self.offsets[point, :, None]
        top, axes = powers.max(axis=0), []
        for times in (1, _SHARPER):
            weights = np.exp(times * np.maximum(powers - top, -25))
            total, sharpness = weights.sum(axis=0), times * self.sharpness[point]
            slope = sharpness * weights / total
            axes.append(Axis(times * top + np.log(total), slope, sharpness * slope))
        return axes

    def reshape(self, point: int, market: Market, motion: Motion) -> None:
        for axis, times in enumerate((1, _SHARPER)):
            scale = 1 / (times * self.sharpness[point])
            motion.map(axis, scale * motion.at[axis], scale, -scale)
        motion.shear()
