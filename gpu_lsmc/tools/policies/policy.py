"""A fitted exercise rule."""

import os
import time
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import Vanilla
from gpu_lsmc.lsmc.batches import alone
from gpu_lsmc.lsmc.estimates import Estimates
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.outcome import make_result
from gpu_lsmc.lsmc.planning import make_plan
from gpu_lsmc.lsmc.price import Price
from gpu_lsmc.lsmc.rule_value import RuleValue
from gpu_lsmc.lsmc.tasks import Valuation
from gpu_lsmc.lsmc.trust import select
from gpu_lsmc.models.model import Model
from gpu_lsmc.simulation.plan import Member, Plan
from gpu_lsmc.simulation.protocol import Rule

_NOT_OF_A_RULE = (
    "tolerance",
    "greeks",
    "sensitivities",
    "upper_bound",
    "look_ahead_bias",
    "diagnostics",
    "cash_flows",
)
_BOUNDARY_PROBES = 4001


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """Says when to exercise one option under one model. Make one with `fit` or `load`."""

    option: Option
    model: Model
    method: LSMC
    probabilities: Floats
    """The share of fresh paths that exercise at each of `times`. The rest never do."""
    _plan: Plan
    _rule: Rule

    @classmethod
    def fit(cls, option: Option, model: Model, method: LSMC | None = None) -> Self:
        """Fit the rule on `method.paths` paths, and count where as many fresh ones exercise."""
        method = as_lsmc(method)
        for field in _NOT_OF_A_RULE:
            if getattr(method, field):
                raise InputError(f"{field}: has no meaning for a policy")
        if (method.replications or 1) > 1:
            raise InputError("replications: has no meaning for a policy, which is one fit")
        request = Request(option, model, method)
        if option.exercise.horizon == 0:
            raise InputError("maturity: at 0 there is no rule to fit")
        plan = make_plan(request, for_policy=True).reshaped(draws=method.draws)
        valuation = Valuation.of(plan, Price(method.estimator), RuleValue(count_stops=True))
        with alone(select(method.backend), valuation.plan, method.memory) as run:
            estimates = Estimates(run.shape, valuation.perform(run))
            estimates.check()
            rule = run.export()
        probabilities = estimates["stopped"][0] / (method.draws * method.sides)
        return cls(option, request.model, method, probabilities, plan, rule)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        from gpu_lsmc.tools.policies import storage

        request, probabilities, plan, rule = storage.read(path)
        return cls(
            request.option, request.model, as_lsmc(request.method), probabilities, plan, rule
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rule and its contract as versioned JSON."""
        from gpu_lsmc.tools.policies import storage

        request = Request(self.option, self.model, self.method)
        storage.write(path, request, self.probabilities, self._plan, self._rule)

    def __repr__(self) -> str:
        kind = type(self.option.payoff).__name__
        return f"<Policy for a {kind} under {self.model.name}, on {len(self.times)} dates>"

    @property
    def times(self) -> Floats:
        """The dates after today on which it decides, in years."""
        timeline = self._plan.base.timeline
        times: Floats = timeline.times[timeline.dates]
        return times

    def boundary(self) -> Floats:
        """At each of `times`, the price below which a put is exercised, or above which a call is.

        It is NaN where it lies beyond the paths. Any stochastic volatility is at its typical level.
        """
        from gpu_lsmc.backends.reference.following import Follower
        from gpu_lsmc.backends.reference.paths import Paths

        payoff = self.option.payoff
        if not (isinstance(payoff, Vanilla) and payoff.underlying == "single"):
            raise InputError("underlying: only a put or a call on one asset has one boundary price")
        if self._plan.shape.regression.later:
            raise InputError(
                "estimator: regress_later's rule is on martingales, and shows no boundary"
            )
        paths = Paths(Member(self._plan, 0), self._plan.base, self._rule.surfaces)
        follower, boundary = Follower(paths, self._rule, 1), np.full(len(self.times), np.nan)
        boundary[-1] = payoff.strike
        for date in range(len(boundary) - 1):
            # From the strike's side outward, the cut that best parts holding from exercising.
            spots = self._rule.spots(date, _BOUNDARY_PROBES)[:: payoff.sign]
            with np.errstate(all="ignore"):
                stops = follower.stops(date, *paths.probe(date, spots, self._rule.scaling[date]))
            cut = np.cumsum(np.where(stops, -1, 1)).argmax()
            if not stops[0] and cut + 1 < len(spots):
                boundary[date] = spots[cut : cut + 2].mean()
        return boundary

    def price(self, *, paths: int | None = None, seed: int = 0, backend: str = "auto") -> Result:
        """The value of following the rule on fresh paths: a lower bound on the option's price."""
        started = time.perf_counter()
        method = self.method.replace(
            paths=paths, seed=seed, backend=backend, sampler="pseudo", replications=None
        )
        plan = replace(self._plan.reshaped(draws=method.draws), seed=method.seed)
        valuation, chosen = Valuation.of(plan, RuleValue()), select(method.backend)
        with alone(chosen, valuation.plan, method.memory) as run:
            run.adopt(self._rule)
            rows = valuation.perform(run)
        request, seconds = Request(self.option, self.model, method), time.perf_counter() - started
        return make_result(valuation, method, rows, chosen.name, seconds, request)
