"""Measures a price's biases, each by how far a smaller run moves when its cause is made worse."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.contracts.exercise import European
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.lsmc.charts import lack_of_chart
from gpu_lsmc.lsmc.estimates import Estimate
from gpu_lsmc.lsmc.jobs import Job, Procedure, run_alone
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.lsmc.timing import american_dates, longest_step, make_timeline
from gpu_lsmc.lsmc.uncertainty import Bias, Uncertainty
from gpu_lsmc.models.equity import EquityModel

_FEWER = 4
"""A side run has so many times fewer paths, and replications."""
_LONGER = 4
"""Its steps, where they are in question."""
ORDER = 1.5
"""Of the error in the length of a step, or in the spacing of extrapolated dates off a ridge."""
_MORE_PATHS = "more paths"
_YARDSTICK_FEWER, _YARDSTICK_PATHS = 64, (2**12, 2**18)


@dataclass
class SideRuns:
    """Of one run. `measure` fills the rest."""

    job: Job
    price: Estimate
    seconds: float = 0.0
    _biases: dict[str, Bias] = field(default_factory=dict)
    _failures: list[str] = field(default_factory=list)

    def measure(self) -> Procedure[Uncertainty]:
        job, request = self.job, self.job.request
        arises = {
            "rule": job.plan.shape.dates > 1,
            "dates": len(job.plan.shape.strides) > 1,
            "steps": math.isfinite(longest_step(request)),
        }
        self._biases = {name: Bias(0.0) for name, possible in arises.items() if not possible}
        if job.method.side_runs:
            base, hedged = job.plan.base, job.plan.shape.structure.carry
            standard, gap = (job, self.price), None
            if arises["rule"] and hedged:
                yield from self._try("rule", self._fewer_paths())
            elif arises["rule"] and not lack_of_chart(request.model, base.process, base.claim):
                standard = (yield from self._try(None, self._yardstick())) or standard
                gap = _difference(self.price, standard[1], 1, "basis=auto with control=auto")
            for name, measure in (("dates", self._fewer_dates), ("steps", self._other_steps)):
                if arises[name]:
                    yield from self._try(name, measure(*standard))
            if gap and standard[0] is not job:
                self._note_gap(gap, on_ridge=standard[0].plan.base.ridges.count > 0)
        return Uncertainty(self.price.stderr, self._biases, tuple(dict.fromkeys(self._failures)))

    def _note_gap(self, gap: Bias, on_ridge: bool) -> None:
        """On a ridge, the yardstick exercises between dates, which no rule on dates can match."""
        self._biases["rule"] = Bias(0.0) if on_ridge else gap
        if on_ridge:
            own = self._biases.get("dates", Bias(0.0))
            self._biases["dates"] = gap._replace(size=gap.size + own.size)

    def _try(self, name: str | None, procedure: Procedure[Any]) -> Procedure[Any]:
        """A price is not lost to the failure of a side run, unless the machine has failed."""
        try:
            found = yield from procedure
        except BackendError:
            raise
        except PricingError as error:
            self._failures.append(str(error))
            return None
        if name:
            self._biases[name] = found
        return found

    def _price(self, job: Job) -> Procedure[Estimate]:
        run = yield from run_alone(job)
        self.seconds += run.seconds
        return job.price(run)

    def _fewer_paths(self) -> Procedure[Bias]:
        """They halve what the surfaces learn from, which doubles the shortfall. Beyond one axis
        that is as large as the noise, so none of the difference is put down to chance."""
        chart, cruder = self.job.plan.base.chart, Job.of(_smaller(self.job))
        assert chart
        price = yield from self._price(cruder)
        bias = _difference(self.price, price, 1, _MORE_PATHS)
        simple = chart.axes == 1 and chart.complete
        return bias if simple else bias._replace(size=abs(self.price.mean - price.mean))

    def _yardstick(self) -> Procedure[tuple[Job, Estimate]]:
        """More paths never show what a global basis cannot fit. A hedged run on surfaces does."""
        method, (least, most) = self.job.method, _YARDSTICK_PATHS
        paths = math.prod(method.sizes()) * method.sides // _YARDSTICK_FEWER
        shared = ("seed", "backend", "precision", "memory", "steps_per_year", "american_dates")
        fields = {name: getattr(method, name) for name in shared}
        job = Job.of(self.job.request, LSMC(paths=min(max(paths, least), most), **fields))
        return job, (yield from self._price(job))

    def _fewer_dates(self, job: Job, price: Estimate) -> Procedure[Bias]:
        dates = american_dates(job.request)
        other = 2 * (dates // 4) or 2 * dates
        order = 1 if job.plan.base.ridges.count else ORDER
        moved = yield from self._price(Job.of(_smaller(job, american_dates=other)))
        share = 1 / abs((dates / other) ** order - 1)
        return _difference(price, moved, share, f"american_dates={4 * dates}")

    def _other_steps(self, job: Job, price: Estimate) -> Procedure[Bias]:
        """Where dates leave no room for longer steps, the European stands in for the contract, or
        else the steps are made shorter."""
        steps, years = job.plan.shape.steps, float(job.plan.base.timeline.times[-1])
        stepped: Callable[[float], Request] = partial(_with_steps, _smaller(job), years)
        other = stepped(steps / _LONGER)
        if 2 * make_timeline(other).steps > steps and isinstance(other.model, EquityModel):
            option = Option(other.option.payoff, European(maturity=years))
            european = partial(_with_steps, _smaller(job, option, american_dates=None), years)
            if 2 * make_timeline(european(steps / _LONGER)).steps <= steps:
                other = european(steps / _LONGER)
                price = yield from self._price(Job.of(european(steps)))
        if 2 * make_timeline(other).steps > steps:
            other = stepped(2 * steps)
        side = Job.of(other)
        share = 1 / abs((steps / side.plan.shape.steps) ** ORDER - 1)
        cure = f"steps_per_year={math.ceil(4 * steps / years)}"
        return _difference(price, (yield from self._price(side)), share, cure)


def _smaller(job: Job, option: Option | None = None, **changes: Any) -> Request:
    method, (draws, replications) = job.method.for_price_alone(), job.method.sizes()
    replications = max(-(-replications // _FEWER), 2 if method.dependent_paths else 1)
    sizes = {"paths": method.sides * max(draws // _FEWER, 2), "replications": replications}
    method = method.replace(**sizes, **changes)
    return replace(job.request, option=option or job.request.option, method=method)


def _with_steps(request: Request, years: float, steps: float) -> Request:
    return replace(request, method=request.method.replace(steps_per_year=steps / years))


def _difference(one: Estimate, other: Estimate, share: float, cure: str) -> Bias:
    """A share of what their noise does not explain of two estimates' difference."""
    gap, noise = abs(one.mean - other.mean), math.hypot(one.stderr, other.stderr)
    size = math.sqrt(max(gap - noise, 0)) * math.sqrt(gap + noise)
    return Bias(share * size, cure if size > noise else _MORE_PATHS, share * noise)
