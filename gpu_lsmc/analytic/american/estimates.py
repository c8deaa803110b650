"""Any American put or call: exactly where that is possible, else approximately, else not at all."""

import numpy as np

from gpu_lsmc.analytic.american.expansions import EXPANSIONS
from gpu_lsmc.analytic.american.flat import barrier_put
from gpu_lsmc.analytic.american.methods import solve
from gpu_lsmc.analytic.american.puts import Puts
from gpu_lsmc.analytic.american.quadratic import baw
from gpu_lsmc.analytic.american.symmetry import AsPuts
from gpu_lsmc.analytic.engines import QuasiAnalytic
from gpu_lsmc.analytic.outcomes import Estimates
from gpu_lsmc.analytic.vanillas import Vanillas
from gpu_lsmc.base.arrays import Floats, Mask

_MOST_DRIFT = 3.0
"""|rate − yield| √T / vol. Paletta's scenarios reach 2.2, and errors grow quickly beyond."""
_DOUBTED, _REFUSED = (0.98, 1.03), (0.9, 1.1)
"""Multiples of a flat barrier's value. A price outside them is doubted, or refused."""


def estimate(options: Vanillas, method: QuasiAnalytic, *, checked: bool = True) -> Estimates:
    """`checked` compares each price with a lower bound that is usually within 1% of the truth."""
    mirrored = AsPuts.of(options)
    price = np.maximum(options.european(), options.certain_american())
    puts, moneyness, unit, open_ = mirrored.puts, mirrored.moneyness, mirrored.unit, mirrored.open
    call, rate, income = options.sign > 0, puts.rate, puts.dividend_yield
    boundary = np.full_like(price, np.nan)
    refusals: dict[int, str] = {}

    def refuse(rows: Mask, field: str, reason: str, remedy: str = "engine=fixed_point") -> None:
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
        refuse(
            too_long, "maturity", "holds only near expiry", "extended=true, or engine=fixed_point"
        )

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
                f"rule is worth {bound[row]:.4g}; check with engine=fixed_point"
                for row in np.flatnonzero(outside(*_DOUBTED)).tolist()
            }
    return Estimates(price, {"boundary": mirrored.as_spots(boundary)}, refusals, doubts)


def _flat_value(puts: Puts, spot: Floats) -> Floats:
    barrier = np.minimum(baw(puts.expiring(puts.maturity / 2)).boundary, spot)
    value: Floats = np.maximum(barrier_put(puts, barrier, spot), puts.european(spot))
    return value
