"""Pictures of an exercise rule, a price's convergence and a smile, as matplotlib figures."""

from typing import TYPE_CHECKING

import numpy as np

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.engines.pricing import price
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.settings import DEFAULT_PATHS
from gpu_lsmc.models.model import Model
from gpu_lsmc.tools.chains.smile import smile
from gpu_lsmc.tools.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gpu_lsmc.tools.policies.policy import Policy

__all__ = ["boundary", "convergence", "fit", "smile"]

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#999999"
_FEWEST_PATHS = 1024


def _finished(figure: "Figure") -> "Figure":
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
    return figure


def boundary(policy: "Policy") -> "Figure":
    """The exercise boundary of a put or call on one asset, above the chance of having exercised."""
    figure, prices, times = new_figure(7, 5), policy.boundary(), policy.times
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    upper.plot(times, prices, ".-", color=_BLUE, label="Exercise boundary")
    upper.axhline(prices[-1], color=_GREY, linestyle="--", label="Strike")
    upper.set(ylabel="Price of the asset")
    upper.legend(loc="center left", frameon=False)
    shares = 100 * np.cumsum(np.append(0, policy.probabilities))
    lower.fill_between(np.append(0, times), shares, step="post", color=_BLUE, alpha=0.5)
    lower.set(xlabel="Years from today", ylabel="Exercised so far, %", ylim=(0, 100))
    return _finished(figure)


def fit(policy: "Policy", time: float | None = None) -> "Figure":
    """The rule and its residuals on fresh paths, at the date nearest `time` or the middle one."""
    from gpu_lsmc.tools.policies.sample import sample_fit  # Every `import gpu_lsmc` comes here.

    figure, sample = new_figure(11, 4.2), sample_fit(policy, time)
    left, right = figure.subplots(1, 2, sharex=True)
    dots = {"s": 5, "color": _GREY, "alpha": 0.4, "linewidths": 0, "rasterized": True}
    left.scatter(sample.position, sample.target, label="Cash flow from holding", **dots)
    left.plot(sample.position, sample.fitted, ".", markersize=2, color=_BLUE, label="Its fit")
    left.plot(sample.position, sample.gain, ".", markersize=2, color=_ORANGE, label="Exercising")
    left.set(xlabel=sample.position_name, ylabel=sample.value_name, title="Fit")
    left.legend(frameon=False, markerscale=4)
    right.scatter(sample.position, sample.target - sample.fitted, **dots)
    right.axhline(0, color=_BLUE)
    right.set(xlabel=sample.position_name, title="Residuals")
    figure.suptitle(
        f"{len(sample.target):,} fresh paths in the regression, at {sample.time:.4g} years"
    )
    return _finished(figure)


def convergence(option: Option, model: Model, method: LSMC | None = None) -> "Figure":
    """The price and its standard error as the paths double, each on its own seed."""
    figure, method = new_figure(11, 4.2), as_lsmc(method)
    if method.tolerance:
        raise InputError("tolerance: has no meaning for a plot over the paths; give paths")
    most, method = method.paths or DEFAULT_PATHS, method.replace(side_runs=False)
    counts = [n for k in range(31, -1, -1) if (n := most >> k) >= min(_FEWEST_PATHS, most)]
    results = [
        price(option, model, method.replace(paths=count, seed=(method.seed + k) % 2**64))
        for k, count in enumerate(counts)
    ]
    prices, errors = np.array([(result.price, result.stderr) for result in results]).T
    left, right = figure.subplots(1, 2, sharex=True)
    left.errorbar(counts, prices, 1.96 * errors, fmt="o", color=_BLUE, capsize=3)
    left.axhline(prices[-1], color=_GREY, linestyle="--")
    left.set(xlabel="Paths", title="Price, with its 95% sampling interval")
    left.ticklabel_format(axis="y", useOffset=False)
    right.plot(counts, errors, "o", color=_BLUE, label="Measured")
    right.plot(
        counts, errors[-1] * np.sqrt(most / np.array(counts)), color=_GREY, label="1 / √paths"
    )
    right.set(xlabel="Paths", title="Standard error", yscale="log" if errors.all() else "linear")
    right.set_xscale("log", base=2)
    right.legend(frameon=False)
    return _finished(figure)
