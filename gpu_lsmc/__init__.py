"""Least-squares Monte Carlo pricing of American and Bermudan options, on CUDA or the CPU."""

from gpu_lsmc.books import price_book
from gpu_lsmc.contracts.exercise import American, Bermudan, European
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.vanilla import Call, Put
from gpu_lsmc.errors import InputError, PricingError
from gpu_lsmc.lsmc.method import LSMC
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.pricing import price
from gpu_lsmc.result import Result

__all__ = [
    "GBM",
    "LSMC",
    "American",
    "Bermudan",
    "Call",
    "European",
    "InputError",
    "Option",
    "PricingError",
    "Put",
    "Result",
    "price",
    "price_book",
]
