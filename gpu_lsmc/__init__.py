"""Least-squares Monte Carlo pricing of American and Bermudan options, on CUDA or the CPU."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpu_lsmc.analytic import (
    ClosedForm,
    FixedPoint,
    Grid,
    Hermite,
    QuasiAnalytic,
    ShiftedLognormal,
    Tree,
    american_prices,
)
from gpu_lsmc.base import errors, fields, result
from gpu_lsmc.base.errors import InputError, PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.books import price_book
from gpu_lsmc.contracts.convertible import Convertible
from gpu_lsmc.contracts.exercise import American, Bermudan, European
from gpu_lsmc.contracts.formula import Formula
from gpu_lsmc.contracts.note import Note
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.scripted import Script
from gpu_lsmc.contracts.swaps import CancellableSwap, PayerSwaption, ReceiverSwaption
from gpu_lsmc.contracts.vanilla import Call, Put
from gpu_lsmc.contracts.watching import Barrier, Lookback
from gpu_lsmc.engines.pricing import price
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.garch import GARCH, NGARCH
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.models.heston import Bates, Heston
from gpu_lsmc.models.jump_diffusion import DisplacedJump, Kou, Merton
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.mrsv import MRSV
from gpu_lsmc.parts import timeline
from gpu_lsmc.tools import plots
from gpu_lsmc.tools.chains.api import implied_vols, score_prices
from gpu_lsmc.tools.risk.api import ladder, total_risk
from gpu_lsmc.tools.studies import study

if TYPE_CHECKING:
    from gpu_lsmc.lsmc.supplied import price_paths, simulate
    from gpu_lsmc.tools.policies.policy import Policy

_LATE = {
    "price_paths": "lsmc.supplied",
    "simulate": "lsmc.supplied",
    "Policy": "tools.policies.policy",
}
"""These load the whole of the simulation, which a formula does not need."""

__all__ = [
    "GARCH",
    "GBM",
    "LMM",
    "LSMC",
    "MRSV",
    "NGARCH",
    "American",
    "Barrier",
    "Bates",
    "Bermudan",
    "Call",
    "CancellableSwap",
    "ClosedForm",
    "Convertible",
    "DisplacedJump",
    "European",
    "ExpOU",
    "FixedPoint",
    "Formula",
    "Grid",
    "Hermite",
    "Heston",
    "InputError",
    "Kou",
    "Lookback",
    "Merton",
    "Note",
    "Option",
    "PayerSwaption",
    "Policy",
    "PricingError",
    "Put",
    "QuasiAnalytic",
    "ReceiverSwaption",
    "Result",
    "Script",
    "ShiftedLognormal",
    "Tree",
    "american_prices",
    "implied_vols",
    "ladder",
    "plots",
    "price",
    "price_book",
    "price_paths",
    "score_prices",
    "simulate",
    "study",
    "total_risk",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("gpu-lsmc")
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATE, "__version__"})


# Released programs import these modules by their short names, and pickles name them so.
sys.modules.update(
    {
        f"{__name__}.{m.__name__.rpartition('.')[2]}": m
        for m in (errors, fields, plots, result, timeline)
    }
)
