"""The least-squares Monte Carlo method, and the contracts on which its settings have no meaning."""

import math

import numpy as np

from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.contracts.exercise import American, European
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.contracts.swaps import CancellableSwap
from gpu_lsmc.contracts.vanilla import Vanilla
from gpu_lsmc.lsmc.sensitivities import asks_cross_gamma, fields_asked
from gpu_lsmc.lsmc.settings import Settings
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.models.jump_laws import TwoSidedJumps
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.lognormal import KnownVolatility
from gpu_lsmc.models.model import Model

_FOR_ALL = (
    *("paths", "tolerance", "max_paths", "seed", "replications", "degree", "antithetic"),
    *("steps_per_year", "american_dates", "side_runs", "precision", "backend", "memory"),
    *("greeks", "sensitivities", "cash_flows"),
)
_FOR_SCRIPTS = {
    "basis": ("local",),
    "estimator": ("two_pass",),
    "regress_on": ("all",),
    "control": ("none",),
    "sampler": ("sobol",),
    "solver": ("fused",),
}
"""What a script takes of the other fields, beside their defaults."""


class LSMC(Settings):
    """Least-squares Monte Carlo. docs/methods.md explains each choice."""

    def check(self, option: Option, model: Model) -> None:
        _check_contract(self, option, model)


def as_lsmc(method: object) -> LSMC:
    """The default method for None."""
    if method is not None and not isinstance(method, LSMC):
        raise InputError(f"method: must be an LSMC, not {type(method).__name__}")
    return LSMC() if method is None else method


def is_gaussian(model: Model) -> bool:
    return isinstance(model, GBM | ExpOU) and model.dividends is None


def martingale_family(method: LSMC, model: Model) -> str:
    """The basis on which to regress later."""
    hermite = is_gaussian(model) and not method.with_greeks
    powers = (
        isinstance(model, EquityModel)
        and model.log_moments(np.zeros(1), np.zeros((1, model.assets))) is not None
    )
    if hermite and method.basis != "monomial":
        return "hermite"
    if powers and method.basis != "hermite":
        return "monomial"
    raise unusable(
        "estimator",
        f"regress_later has no martingales here for basis={method.basis}: powers need gbm, merton "
        "or kou, and hermite needs gbm or exp_ou and no greeks; neither takes cash dividends",
        "basis",
    )


def _check_contract(method: LSMC, option: Option, model: Model) -> None:
    model.check_simulated()
    payoff = option.payoff
    underlying = payoff.underlying if isinstance(payoff, Vanilla) else None
    if isinstance(payoff, Scripted):
        _check_for_script(method, type(payoff).__name__.lower())
    elif method.cash_flows:
        raise unusable(
            "cash_flows", "need a barrier, a lookback, a note, a convertible or a script"
        )
    if method.steps_per_year and math.isinf(
        min(part.longest_step(1, 1) for part in (model, payoff))
    ):
        raise unusable("steps_per_year", f"has no meaning here, as {model.name}'s steps are exact")
    if method.american_dates and not isinstance(option.exercise, American):
        raise unusable("american_dates", "has no meaning without exercise=american")
    fixed_vol = isinstance(model, KnownVolatility | ExpOU) or (
        isinstance(model, LMM) and model.abcd_vol is None
    )
    if method.factor_degree and fixed_vol:
        raise unusable("factor_degree", "has no meaning without a stochastic volatility")
    if method.with_greeks and not isinstance(model, EquityModel | LMM):
        reason = f"need asset prices or forward rates, which {model.name} lacks"
        raise unusable("greeks", reason, "sensitivities")
    fields_asked(method.sensitivities, model)
    asks_cross_gamma(method.sensitivities, model)
    if method.regress_on == "in_the_money" and isinstance(payoff, CancellableSwap):
        raise unusable("regress_on", "in_the_money has no meaning for a cancellable swap")
    if method.regression in ("icls", "wls_analytic") and underlying != "single":
        raise unusable("regression", f"{method.regression} needs a put or a call on one asset")
    if method.regression == "wls_analytic":
        assert isinstance(payoff, Vanilla)
        _check_analytic_weights(payoff, model)
    if method.estimator == "regress_later":
        martingale_family(method, model)
    if method.european_last_step and not (
        is_gaussian(model) and underlying in ("single", "geometric")
    ):
        reason = "needs a put or call on one asset or a geometric mean, under gbm or exp_ou"
        raise unusable("european_last_step", f"{reason}, with no cash dividends")
    if method.control == "pellizzari" and not takes_pellizzari(option, model):
        reason = "a European basket, with no stochastic volatility or cash dividends"
        raise unusable("control", f"pellizzari needs {reason}")


def _check_for_script(method: LSMC, name: str) -> None:
    for field in method.chosen():
        allowed = _FOR_SCRIPTS.get(field, ())
        if field not in _FOR_ALL and getattr(method, field) not in allowed:
            given = str(getattr(method, field)).lower()
            raise unusable(
                field, f"{given} has no meaning for a {name}, which has one method of its own"
            )


def takes_pellizzari(option: Option, model: Model) -> bool:
    return (
        isinstance(option.payoff, Vanilla)
        and option.payoff.underlying == "basket"
        and isinstance(option.exercise, European)
        and isinstance(model, KnownVolatility | ExpOU)
        and model.dividends is None
    )


def _check_analytic_weights(payoff: Vanilla, model: Model) -> None:
    if (
        not isinstance(model, KnownVolatility | ExpOU)
        or model.dividends is not None
        or np.any(getattr(model, "shift", 0))
    ):
        reason = "needs gbm, exp_ou, merton or kou, with no cash dividends"
        raise unusable("regression", f"wls_analytic {reason}; use wls")
    for law in model.jumps():
        if payoff.sign > 0 and isinstance(law, TwoSidedJumps) and law.up_rate <= 2:
            reason = "a call has no variance at a jump_up_rate of 2 or less"
            raise unusable("regression", f"wls_analytic has no meaning here, as {reason}")
