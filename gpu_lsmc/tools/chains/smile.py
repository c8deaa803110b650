"""A picture of a chain's implied volatilities."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.books.reading.memory import is_frame
from gpu_lsmc.tools.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 8
"""Expiries in a legend. More get a colour bar."""
_MARKERS = {"call": "^", "put": "v"}


def smile(rows: Any) -> "Figure":
    """Implied volatility against strike, for each expiry, from what `implied_vols` returns."""
    figure, curves = new_figure(8, 5), _curves(rows)
    from matplotlib import cm, colors, lines

    days = sorted({day for day, _ in curves})
    shades = cm.ScalarMappable(colors.Normalize(days[0], days[-1]), "viridis")
    few, axes = len(days) <= _MOST_NAMED, figure.subplots()
    palette: Any = [f"C{k}" for k in range(len(days))] if few else shades.to_rgba(np.array(days))
    shade = dict(zip(days, palette, strict=True))
    for (day, side), points in curves.items():
        strikes, vols = zip(*sorted(points), strict=True)
        axes.plot(strikes, vols, marker=_MARKERS[side], markersize=4, lw=0.7, color=shade[day])
    keys = [lines.Line2D([], [], color=shade[day], label=f"{day:g} days") for day in days if few]
    keys += [
        lines.Line2D([], [], marker=_MARKERS[side], lw=0, color="grey", label=f"{side.title()}s")
        for side in sorted({side for _, side in curves})
    ]
    axes.legend(handles=keys, frameon=False)
    if not few:
        figure.colorbar(shades, ax=axes, label="Days to expiry")
    low, high = axes.get_ylim()
    spare = max(2 - (high - low), 0) / 2  # Or a flat smile would show its rounding as a shape.
    axes.set(xlabel="Strike", ylabel="Implied volatility, %", ylim=(low - spare, high + spare))
    axes.grid(alpha=0.3)
    return figure


def _curves(rows: Any) -> dict[tuple[float, str], list[tuple[float, float]]]:
    if is_frame(rows):
        rows = rows.to_dict("records") if is_frame(rows, "pandas") else rows.to_dicts()
    curves = defaultdict(list)
    for row in rows if isinstance(rows, Iterable) else ():
        if isinstance(row, Mapping) and row.get("status") == "ok" and "implied_vol" in row:
            day = round(365 * row["maturity"], 1)
            curves[day, row["type"]].append((row["strike"], 100 * row["implied_vol"]))
    if not curves:
        raise InputError("plot: no row has an implied volatility")
    return curves
