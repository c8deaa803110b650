"""Term structures of rates and volatilities, given as [time, value] pairs."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import InputError

Curve = tuple[tuple[float, ...], ...]

SCHEDULES = ("rate_curve", "vol_curve", "dividends")
"""The fields whose rows start with a time, which may be given as a date."""


def is_dated(rows: Sequence[Sequence[object]] | None) -> bool:
    return any(isinstance(row[0], date) for row in rows or ())


def in_years(rows: Curve, years_to: Callable[[date], float]) -> Curve:
    """Rows dated today or before have lapsed."""
    timed = ((years_to(when) if isinstance(when, date) else when, *rest) for when, *rest in rows)
    pairs = zip(timed, rows, strict=True)
    return tuple(row for row, given in pairs if row[0] > 0 or not is_dated((given,)))


def check_times(field: str, rows: Curve, widths: tuple[int, ...], shape: str) -> None:
    """Check that rows have a usable length, and start with increasing times after today."""
    if any(len(row) not in widths for row in rows):
        raise InputError(f"{field}: must be a list of {shape}")
    if not is_dated(rows) and np.any(np.diff([0, *(row[0] for row in rows)]) <= 0):
        raise InputError(f"{field}: its times must be after today, and increase")


def check_vol_curve(curve: Curve) -> None:
    check_times("vol_curve", curve, (2,), "[time, implied vol] pairs")
    if is_dated(curve):
        return
    times, vols = np.array(curve).T
    if vols.min() < 0:
        raise InputError(f"vol_curve: volatilities must be zero or more, not {vols.min():g}")
    totals = times * vols**2
    if len(falls := np.flatnonzero(totals[1:] < totals[:-1] * (1 - 1e-12))):
        raise InputError(
            f"vol_curve: total variance falls between the times {times[falls[0]]:g} and "
            f"{times[falls[0] + 1]:g}, which no volatility can give"
        )


def integrated_rate(curve: Curve, times: Floats) -> Floats:
    """−ln(discount): linear between the points, with the last forward rate beyond them."""
    knots, rates = np.array([(0.0, 0.0), *curve]).T
    totals = knots * rates
    forward = (totals[-1] - totals[-2]) / (knots[-1] - knots[-2])
    integral: Floats = np.interp(times, knots, totals) + forward * (times - knots[-1]).clip(0)
    return integral


def integrated_variance(curve: Curve, times: Floats) -> Floats:
    """Total variance: linear between the points, with the last implied volatility beyond them."""
    knots, vols = np.array([(0.0, 0.0), *curve]).T
    totals = np.maximum.accumulate(knots * vols**2)
    beyond = vols[-1] ** 2 * (times - knots[-1]).clip(0)
    integral: Floats = np.interp(times, knots, totals) + beyond
    return integral


def shifted(curve: Curve, amount: float) -> Curve:
    return tuple((time, value + amount) for time, value in curve)
