"""A study's overall figures as a picture."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.tools.figures import new_figure
from gpu_lsmc.tools.studies.design import label
from gpu_lsmc.tools.studies.measures import Errors
from gpu_lsmc.tools.studies.run import Trial

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^vP*"  # Seven, against ten colours, so that 70 series differ.
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class _Point:
    paths: int | None
    errors: Errors
    milliseconds: float


_Series = dict[str, list[_Point]]


def draw(trials: Sequence[Trial]) -> "Figure":
    """Curves over the paths if every method varies them; otherwise a row for each method."""
    priced = [(trial, trial.overall) for trial in trials if trial.overall]
    if not priced:
        raise PricingError("plot: no contract was priced, so there is nothing to draw")
    relative = all(overall.relative for _, overall in priced)
    counts = {trial.method.get("paths") for trial, _ in priced}
    curves = len(counts) > 1 and None not in counts
    series: _Series = defaultdict(list)
    for trial, overall in priced:
        name = label({n: v for n, v in trial.method.items() if not (curves and n == "paths")})
        if (count := len(trial.measured)) < len(trial.cells):
            name += f" ({count} of {len(trial.cells)} contracts)"
        errors = overall.relative.over(0.01) if relative and overall.relative else overall.absolute
        point = _Point(trial.method.get("paths"), errors, 1e3 * overall.seconds_per_run)
        series[name.strip() or "as given"].append(point)
    height = 4 + 0.11 * len(series) if curves else 1.6 + 0.28 * len(series)
    figure = new_figure(12, min(height, 100))
    unit = "% of the reference" if relative else "in price"
    titles = (f"Bias ± 2 standard errors, {unit}", f"RMSE of one run, {unit}")
    (_draw_curves if curves else _draw_rows)(figure, series, titles)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.set_axisbelow(True)
        axes.title.set_fontsize("medium")
    contracts = len(trials[0].cells)
    figure.suptitle(f"A book of {contracts:,} contracts" if contracts > 1 else "One contract")
    return figure


def _draw_curves(figure: "Figure", series: _Series, titles: tuple[str, str]) -> None:
    bias, rmse, cost = figure.subplots(1, 3)
    for number, (name, unordered) in enumerate(series.items()):
        points = sorted(unordered, key=lambda point: point.paths or 0)
        style = {"color": f"C{number % 10}", "marker": _MARKERS[number % len(_MARKERS)]}
        paths, errors = [point.paths for point in points], [point.errors for point in points]
        bias.errorbar(paths, [e.bias for e in errors], [2 * e.stderr for e in errors], **style)
        rmse.plot(paths, [e.rmse for e in errors], label=name, **style)
        cost.plot([point.milliseconds for point in points], [e.rmse for e in errors], **style)
    bias.axhline(0, color="black", linewidth=0.8)
    bias.set(xlabel="Paths", title=titles[0])
    rmse.set(xlabel="Paths", title=titles[1])
    cost.set(xlabel="Milliseconds a run", title=titles[1])
    everything = [point for points in series.values() for point in points]
    counts = sorted({point.paths for point in everything if point.paths})
    for axes in (bias, rmse):
        axes.set_xscale("log")
        axes.set_xticks(counts, [f"{count:,}" for count in counts], rotation=30 * (len(counts) > 5))
        axes.set_xticks([], minor=True)
    _log_scale(cost, "x", [point.milliseconds for point in everything])
    for axes in (rmse, cost):
        _log_scale(axes, "y", [point.errors.rmse for point in everything])
    for text in figure.legend(loc="outside lower center", ncols=2, frameon=False).get_texts():
        text.set(**_AS_TYPED)


def _draw_rows(figure: "Figure", series: _Series, titles: tuple[str, str]) -> None:
    bias, rmse, cost = figure.subplots(1, 3, sharey=True)
    points = [point for (point,) in series.values()]
    places, errors = range(len(points)), [point.errors for point in points]
    bias.errorbar([e.bias for e in errors], places, xerr=[2 * e.stderr for e in errors], fmt="o")
    bias.axvline(0, color="black", linewidth=0.8)
    rmse.barh(places, [e.rmse for e in errors], height=0.6)
    cost.barh(places, [point.milliseconds for point in points], height=0.6)
    bias.set_yticks(places, list(series), **_AS_TYPED)
    bias.invert_yaxis()
    for axes, title in zip((bias, rmse, cost), (*titles, "Milliseconds a run"), strict=True):
        axes.set_xlabel(title)


def _log_scale(axes: "Axes", side: str, values: Sequence[float]) -> None:
    """Logarithmic, with plain numbers, if the values are positive and span enough to need it."""
    from matplotlib.ticker import LogLocator, NullFormatter

    if not 0 < 5 * min(values) <= max(values):
        return
    axes.set(**{f"{side}scale": "log"})
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) < 300 * min(values) else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())
