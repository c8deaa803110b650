"""Measures the biases of a price and its Greeks, each by how far a smaller run moves when its
cause is made worse."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.contracts.exercise import European
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.scripts.claim import ScriptClaim, as_script
from gpu_lsmc.lsmc.charts import lack_of_chart
from gpu_lsmc.lsmc.estimates import Estimate
from gpu_lsmc.lsmc.figures import Figures
from gpu_lsmc.lsmc.jobs import Job, Procedure, Replications
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.price import BEFORE_EXTRAPOLATION
from gpu_lsmc.lsmc.scripts.tasks import FIRST_PATHS
from gpu_lsmc.lsmc.timing import american_dates, longest_step, make_timeline
from gpu_lsmc.lsmc.uncertainty import FEWER, Bias, Uncertainty
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.simulation.plan import Plan

_LONGER = 4
"""A side run's steps, where they are in question."""
ORDER = 1.5
"""Of the error in the length of a step, or in the spacing of extrapolated dates off a ridge."""
_MORE_PATHS = "more paths"
_YARDSTICK_FEWER, _YARDSTICK_PATHS = 64, (2**12, 2**18)


class _Found(NamedTuple):
    price: Estimate
    greeks: dict[str, Figures]


@dataclass
class SideRuns:
    """Of one run."""

    job: Job
    run: Replications
    seconds: float = 0.0
    _biases: dict[str, Bias] = field(default_factory=dict)
    _greeks: dict[tuple[str, str], tuple[Floats, Floats]] = field(default_factory=dict)
    _failures: list[str] = field(default_factory=list)
    _yardstick: tuple[Job, _Found] | None = None
    """Where there is one, the other side runs are made from it: it is smaller, and less noisy."""

    def __post_init__(self) -> None:
        self.found = _Found(self.job.price(self.run), self.job.figures(self.run))

    def measure(self) -> Procedure[Uncertainty]:
        shape = self.job.plan.shape
        arises = {
            "rule": _has_rule(self.job.plan),
            "dates": len(shape.strides) > 1,
            "steps": math.isfinite(longest_step(self.job.request)),
        }
        self._biases = {name: Bias(0.0) for name in arises if not arises[name]}
        stages = {"rule": self._rule, "dates": self._dates, "steps": self._steps}
        for name, stage in stages.items():
            try:
                if arises[name] and self.job.method.side_runs:
                    yield from stage()
            except BackendError:
                raise
            except PricingError as error:  # Which is no reason to lose the price.
                self._failures.append(str(error))
        (price, figures), failures = self.found, tuple(dict.fromkeys(self._failures))
        return Uncertainty(price.stderr, self._biases, failures, self._greeks, figures)

    def _note(self, name: str, bias: Bias) -> None:
        earlier = self._biases.get(name, Bias(0.0))
        self._biases[name] = max(bias, earlier)._replace(size=bias.size + earlier.size)

    def _compare(self, name: str, one: _Found, other: _Found, share: float, cure: str) -> Bias:
        """Notes the Greeks' bias, and returns the price's."""
        for greek, ours in one.greeks.items():
            theirs = other.greeks[greek]
            noises = np.hypot(ours.stderrs, theirs.stderrs)
            sizes = share * _unexplained(np.abs(ours.means - theirs.means), noises)
            earlier = self._greeks.get((greek, name), (0.0,))[0]
            self._greeks[greek, name] = earlier + sizes, share * noises
        noise = math.hypot(one.price.stderr, other.price.stderr)
        size = float(_unexplained(np.abs(one.price.mean - other.price.mean), noise))
        return Bias(share * size, cure if size > noise else _MORE_PATHS, share * noise)

    def _run(self, job: Job) -> Procedure[_Found]:
        run = yield job
        self.seconds += run.seconds
        return _Found(job.price(run), job.figures(run))

    def _price(self, request: Request) -> Procedure[_Found]:
        return self._run(Job.of(request, self.job.backend))

    def _rule(self) -> Procedure[None]:
        base = self.job.plan.base
        if self.job.plan.learns_hedge:
            yield from self._on_fewer_paths()
        elif not lack_of_chart(self.job.request.model, base.process, base.claim):
            yield from self._against_yardstick()

    def _on_fewer_paths(self) -> Procedure[None]:
        """They halve what the surfaces learn from, which doubles the shortfall. Beyond one axis
        that is as large as the noise, so none of the difference is put down to chance."""
        chart, cruder = self.job.plan.base.chart, (yield from self._price(_smaller(self.job)))
        bias = self._compare("rule", self.found, cruder, 1, _MORE_PATHS)
        if not chart:
            bias = self._on_the_same_paths(cruder, bias)
        elif chart.axes > 1 or not chart.complete:
            bias = bias._replace(size=abs(self.found.price.mean - cruder.price.mean))
        self._note("rule", bias)

    def _on_the_same_paths(self, cruder: _Found, apart: Bias) -> Bias:
        """A script's side run has the first of its priced paths, so much of the noise cancels. On
        one variable, the difference must show against all the paths too."""
        same = self.job.read(self.run).of(FIRST_PATHS).values[: len(cruder.price.values)]
        size, base = abs(float(same.mean()) - cruder.price.mean), self.job.plan.base
        if len(as_script(base.claim).contract.variables) == base.process.assets == 1:
            size = min(size, apart.size)
        return Bias(size, _MORE_PATHS, self.found.price.stderr)

    def _against_yardstick(self) -> Procedure[None]:
        """More paths never show what a global basis cannot fit. A hedged run on surfaces does. On
        a ridge it also exercises between dates, which no rule on dates can match."""
        method, (least, most) = self.job.method, _YARDSTICK_PATHS
        paths = math.prod(method.sizes()) * method.sides // _YARDSTICK_FEWER
        shared = ("seed", "backend", "precision", "memory", "steps_per_year", "american_dates")
        fields = {name: getattr(method, name) for name in (*shared, "greeks", "sensitivities")}
        job = self.job.by(LSMC(paths=min(max(paths, least), most), **fields))
        self._yardstick = job, (yield from self._run(job))
        name = "dates" if job.plan.base.ridges.count else "rule"
        cure = "basis=auto with control=auto"
        self._biases["rule"] = Bias(0.0)
        self._note(name, self._compare(name, self.found, self._yardstick[1], 1, cure))

    def _dates(self) -> Procedure[None]:
        """Two extrapolations may agree by chance, so the error is at least what its order makes of
        the correction, which is of the first order."""
        job, found = self._yardstick or (self.job, self.found)
        dates = american_dates(job.request)
        other, order = 2 * (dates // 4) or 2 * dates, 1 if job.plan.base.ridges.count else ORDER
        moved = yield from self._price(_smaller(job, american_dates=other))
        share = 1 / abs((dates / other) ** order - 1)
        cure, initial = f"american_dates={4 * dates}", self.job.plan.base.control.initial
        before = self.job.read(self.run).of(BEFORE_EXTRAPOLATION, initial).mean
        price = self.found.price.mean
        correction = abs(price - before)
        least = correction * (correction / (max(price, correction) or 1)) ** (ORDER - 1)
        bias = self._compare("dates", found, moved, share, cure)
        self._note("dates", max(bias, Bias(least, cure)))

    def _steps(self) -> Procedure[None]:
        """Where dates leave no room for longer steps, the European stands in for the contract, or
        else the steps are made shorter."""
        job, found = self._yardstick or (self.job, self.found)
        steps, years = job.plan.shape.steps, float(job.plan.base.timeline.times[-1])

        def in_steps(count: float, option: Option | None = None, **changes: Any) -> Request:
            return _smaller(job, option, steps_per_year=count / years, **changes)

        def longer(request: Request) -> bool:
            return 2 * make_timeline(request).steps <= steps

        other = in_steps(steps / _LONGER)
        if not longer(other) and isinstance(other.model, EquityModel):
            european = _held_to_maturity(other.option, years)
            if longer(other := in_steps(steps / _LONGER, european, american_dates=None)):
                found = yield from self._price(in_steps(steps, european, american_dates=None))
        if not longer(other):
            other = in_steps(2 * steps)
        order = 1 if job.plan.scripted else ORDER  # A touch's time is known only to a step.
        share = 1 / abs((steps / make_timeline(other).steps) ** order - 1)
        cure = f"steps_per_year={math.ceil(4 * steps / years)}"
        moved = yield from self._price(other)
        self._note("steps", self._compare("steps", found, moved, share, cure))


def _held_to_maturity(option: Option, years: float) -> Option:
    """A payoff with dates of its own needs the calendar too."""
    fields: dict[str, Any] = {"maturity": years}
    if option.payoff.dated:
        own = {name: value for name, value in option.exercise if name in European.model_fields}
        fields = own if own["expiry"] else own | fields | {"expiry_time": None}
    return Option(option.payoff, European(**fields))


def _has_rule(plan: Plan) -> bool:
    if isinstance(claim := plan.base.claim, ScriptClaim):
        return claim.has_rule
    return plan.shape.dates > 1


def _smaller(job: Job, option: Option | None = None, **changes: Any) -> Request:
    method, (draws, replications) = job.method.for_price_and_greeks(), job.method.sizes()
    replications = max(-(-replications // FEWER), 2 if method.dependent_paths else 1)
    sizes = {"paths": method.sides * max(draws // FEWER, 2), "replications": replications}
    method = method.replace(**sizes, **changes)
    return replace(job.request, option=option or job.request.option, method=method)


def _unexplained(gap: Floats, noise: Floats | float) -> Floats:
    """What their noise does not explain of two estimates' difference."""
    return np.asarray(np.sqrt(np.maximum(gap - noise, 0)) * np.sqrt(gap + noise))
