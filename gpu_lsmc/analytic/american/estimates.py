"""Any American put or call: exactly where that is possible, else approximately, else not at all."""

from dataclasses import dataclass

import numpy as np

from gpu_lsmc.analytic.american.expansions import EXPANSIONS
from gpu_lsmc.analytic.american.flat import barrier_put
from gpu_lsmc.analytic.american.methods import solve
from gpu_lsmc.analytic.american.puts import Puts
from gpu_lsmc.analytic.american.quadratic import baw
from gpu_lsmc.analytic.engines import QuasiAnalytic
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats, Mask

_NEGLIGIBLE = 1e-9
"""As a share of the strike: a deviation, or interest over the whole life, that moves no price."""
_MOST_DRIFT = 3.0
"""|rate − yield| √T / vol. Paletta's scenarios reach 2.2, and errors grow quickly beyond."""
_DOUBTED, _REFUSED = (0.98, 1.03), (0.9, 1.1)
"""Multiples of a flat barrier's value. A price outside them is doubted, or refused."""


@dataclass(frozen=True)
class Estimates:
    price: Floats
    """NaN in the rows that are refused."""
    boundary: Floats
    """NaN where exercising early never pays, or the price needs no boundary."""
    refusals: dict[int, str]
    doubts: dict[int, str]


def estimate(options: Vanillas, method: QuasiAnalytic, *, checked: bool = True) -> Estimates:
    """`checked` compares each price with a lower bound that is usually within 1% of the truth."""
    # A call is the put with spot and strike exchanged, and rate and yield exchanged.
    call = options.sign > 0
    unit = np.where(call, options.spot, options.strike)
    moneyness = np.where(call, options.strike, options.spot) / unit
    rate = np.where(call, options.dividend_yield, options.rate)
    income = np.where(call, options.rate, options.dividend_yield)
    puts = Puts(options.maturity, rate, income, options.vol, options.rate)

    price = np.maximum(options.european(), options.certain_american())
    boundary = np.full_like(price, np.nan)
    # Exercise earns rate − income · S a year, at some S from 0 to 1.
    most_earned = np.maximum(rate, rate - income) * options.maturity
    open_ = (most_earned > _NEGLIGIBLE) & (options.deviation > _NEGLIGIBLE) & (options.strike > 0)
    refusals: dict[int, str] = {}

    def refuse(rows: Mask, field: str, reason: str, remedy: str = "engine=tree") -> None:
        subject = method.engine if field == "engine" else f"engine={method.engine}"
        message = f"{field}: {subject} {reason}; use {remedy}"
        refusals.update(dict.fromkeys(np.flatnonzero(rows & open_).tolist(), message))
        price[rows & open_] = np.nan
        open_[rows] = False

    refuse(~call & (rate <= 0), "rate", "needs it positive for a put whose yield is lower still")
    refuse(call & (rate <= 0), "rate", "cannot price a call where it is below a yield of 0 or less")
    drifting = np.abs(rate - income) * options.maturity > _MOST_DRIFT * options.deviation
    refuse(drifting, "vol", "is unreliable when it is so small beside the rate less the yield")
    if not method.extended and (expansion := EXPANSIONS.get(method.engine)):
        too_long = options.maturity > expansion.reach(puts)
        refuse(too_long, "maturity", "holds only near expiry", "extended=true, or engine=tree")

    doubts = {}
    if open_.any():
        rows = np.flatnonzero(open_)
        solution = solve(puts[rows], method)
        price[rows] = np.maximum(unit[rows] * solution.value(moneyness[rows]), price[rows])
        boundary[rows] = solution.boundary
        refuse(~np.isfinite(price + boundary), "engine", "breaks down on this contract")
        if checked:
            bound = np.full_like(price, np.nan)
            bound[rows] = unit[rows] * _flat_value(puts[rows], moneyness[rows])

            def outside(low: float, high: float) -> Mask:
                return (price < low * bound - 1e-5 * unit) | (price > high * bound + 1e-5 * unit)

            refuse(outside(*_REFUSED), "engine", "is far off on this contract")
            doubts = {
                row: f"engine: {method.engine} may be a few percent off here, as a simple exercise "
                f"rule is worth {bound[row]:.4g}; check with engine=tree"
                for row in np.flatnonzero(outside(*_DOUBTED)).tolist()
            }
    return Estimates(price, options.strike * boundary**-options.sign, refusals, doubts)


def _flat_value(puts: Puts, spot: Floats) -> Floats:
    barrier = np.minimum(baw(puts.expiring(puts.maturity / 2)).boundary, spot)
    value: Floats = np.maximum(barrier_put(puts, barrier, spot), puts.european(spot))
    return value
