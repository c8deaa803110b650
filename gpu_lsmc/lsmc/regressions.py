"""Chooses the kind of regression, with what it must know of the contract: a row for each date."""

from typing import Any

import numpy as np

from gpu_lsmc.base.errors import unusable
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.diffusion import Diffusion
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.jump_laws import NormalJumps
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Numbers, Process
from gpu_lsmc.parts.timeline import Timeline
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.plan import Simulation
from gpu_lsmc.simulation.regressions import (
    AnalyticWeights,
    Constrained,
    FittedWeights,
    Lasso,
    Later,
    Regression,
)

DEFAULT_PENALTY = {"ridge": 1.0, "lasso": 0.05}
_POLE_MARGIN = 0.01


def choose_regression(
    method: LSMC, model: Model | None, base: Simulation, basis: Basis
) -> Regression:
    kind, _, author = method.regression.partition("_")
    penalty = DEFAULT_PENALTY.get(kind, 0.0) if method.penalty is None else method.penalty
    common: dict[str, Any] = {"penalty": penalty, "solver": method.solver}
    if kind == "icls" or author == "analytic":
        assert isinstance(model, EquityModel) and isinstance(base.claim, VanillaClaim)
        if kind == "icls":
            return Constrained(**common, numbers=_slope_limits(model, base.timeline, base.claim))
        numbers = _transitions(model, base.timeline, base.process, base.claim)
        return AnalyticWeights(**common, numbers=numbers)
    if kind == "irls":
        rounds, tolerance = method.irls_iterations, method.irls_tolerance
        return FittedWeights(**common, author=author, rounds=rounds, tolerance=tolerance)
    if kind == "wls":
        return FittedWeights(**common, author=author or "greene")
    fit = Lasso(**common) if kind == "lasso" else Regression(**common)
    if method.estimator != "regress_later":
        return fit
    assert isinstance(model, EquityModel)
    growth = _martingale_growth(model, base.timeline, base.process, basis)
    return Later(**common, fit=fit, numbers=growth)


def _slope_limits(model: EquityModel, timeline: Timeline, claim: VanillaClaim) -> Numbers:
    """For ICLS. Fixed: the spot and the payoff's sign. Each date: the steepest possible slope."""
    carry = np.exp(-model.each("dividend_yield") * (timeline.times[-1] - timeline.times))
    steepest = claim.discount * np.maximum(carry, 1)
    return Numbers(np.array([claim.spot[0], claim.payoff.sign]), steepest[timeline.dates, None])


def _transitions(
    model: EquityModel, timeline: Timeline, process: Process, claim: VanillaClaim
) -> Numbers:
    """For Paletta's weights. Fixed: the spot, the sign, the strike, the speed of reversion, the
    jumps' intensity, whether they are normal, and their three numbers. Each date: its time, and
    the mean and variance of the log return before jumps."""
    if isinstance(process, GaussianProcess):
        mean, variance = process.mean, process.deviation**2
    else:
        assert isinstance(process, Diffusion)
        mean, variance = np.cumsum([process.drift, process.deviation**2], axis=1)
    (law,) = model.jumps() or (NormalJumps(0, 0, 0),)
    numbers, normal = np.array(law.packed()), isinstance(law, NormalJumps)
    if not normal:
        # The formula has removable poles where a rate equals 1 or 2; step aside from them.
        rates = 1 / numbers[1:]
        near = (np.abs(rates - rates.round()) < _POLE_MARGIN) & (rates < 3)
        numbers[1:] = np.where(near, rates.round() + _POLE_MARGIN, rates)
    contract = (claim.spot[0], claim.payoff.sign, claim.payoff.strike)
    return Numbers(
        np.array([*contract, getattr(model, "reversion", 0), law.intensity, normal, *numbers]),
        np.column_stack([timeline.times, mean, variance])[timeline.dates],
    )


def _martingale_growth(
    model: EquityModel, timeline: Timeline, process: Process, basis: Basis
) -> Numbers:
    """For regress-later. Each date: for each regressor, a g such that exp(−g) times it is a
    martingale. Hermite polynomials of degree k fade as ρᵏ, and powers grow as their moments."""
    powers = np.zeros((len(basis.terms), max(process.normals, model.assets)))
    for row, product in zip(powers, basis.terms, strict=True):
        for feature, degree in product:
            if feature.source in ("state", "spot"):
                row[feature.position] = degree
    if basis.family == "hermite":
        assert isinstance(process, GaussianProcess)
        fading = np.cumsum(np.log(process.link.clip(1e-100)))
        return Numbers(rows=np.outer(fading, powers.sum(axis=1))[timeline.dates])
    growth = model.log_moments(timeline.times[timeline.dates], powers[:, : model.assets])
    assert growth is not None
    if not np.isfinite(growth).all():
        reason = f"regress_later needs powers up to {basis.degree}, which have no mean here"
        raise unusable("estimator", f"{reason}; use a degree below jump_up_rate")
    return Numbers(rows=growth)
