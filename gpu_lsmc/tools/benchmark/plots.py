"""A report as pictures, with a panel for each workload and a line for each backend."""

import io
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gpu_lsmc.tools.benchmark.measuring import Measurement
from gpu_lsmc.tools.benchmark.report import Report
from gpu_lsmc.tools.benchmark.series import Cell
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from gpu_lsmc.tools.figures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"cuda": "#009e73", "cpu": "#0072b2", "numpy": "#d55e00"}
_PANELS_ACROSS = 3

Points = list[tuple[Cell, Measurement]]


def draw(report: Report) -> dict[str, bytes]:
    """PNG files by name; none if nothing was measured."""
    measured = {
        name: points
        for name, cells in report.by_workload().items()
        if (points := [(cell, cell.warm) for cell in cells if cell.warm])
    }
    machine = report.machine
    devices = [b.details["device"] for b in machine.backends if "device" in b.details]
    caption = "; ".join(
        [*devices, f"{machine.processor}, {machine.cores} cores", report.settings.precision]
    )
    plots = {"time.png": _time, "error.png": _error} if measured else {}
    return {name: _picture(measured, line, caption) for name, line in plots.items()}


def _picture(
    measured: dict[str, Points], line: Callable[["Axes", str, Points], None], caption: str
) -> bytes:
    across = min(len(measured), _PANELS_ACROSS)
    down = math.ceil(len(measured) / across)
    figure = new_figure(1 + 4 * across, 1 + 3.2 * down)
    legend: dict[str, Any] = {}
    for place, (name, points) in enumerate(measured.items(), 1):
        axes = figure.add_subplot(down, across, place, title=WORKLOADS[name].title, yscale="log")
        for backend in dict.fromkeys(cell.backend for cell, _ in points):
            line(axes, backend, [point for point in points if point[0].backend == backend])
        axes.grid(alpha=0.3)
        handles, labels = axes.get_legend_handles_labels()
        legend |= zip(labels, handles, strict=True)
    labels = sorted(legend)
    handles = [legend[label] for label in labels]
    figure.legend(handles, labels, loc="outside lower center", ncols=across, frameon=False)
    figure.suptitle(caption, fontsize="medium", color="dimgrey")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    return picture.getvalue()


def _time(axes: "Axes", backend: str, points: Points) -> None:
    paths, timings = [cell.paths for cell, _ in points], [warm.seconds for _, warm in points]
    bars = [[t.median - t.least for t in timings], [t.most - t.median for t in timings]]
    colour = _COLOURS[backend]
    axes.errorbar(paths, [t.median for t in timings], bars, fmt="o-", color=colour, label=backend)
    for cell, _ in points:
        if cell.cold:
            axes.plot(cell.paths, cell.cold.median, "*", color=colour, label=f"{backend}, cold")
    axes.set_xscale("log", base=2)
    axes.set(xlabel="paths", ylabel="seconds (median and range)")


def _error(axes: "Axes", backend: str, points: Points) -> None:
    seconds, colour = [warm.seconds.median for _, warm in points], _COLOURS[backend]
    stderrs = [warm.stderr or math.nan for _, warm in points]
    axes.plot(seconds, stderrs, "o-", color=colour, label=f"{backend}, standard error")
    if errors := [abs(cell.error) for cell, _ in points if cell.error is not None]:
        axes.plot(seconds, errors, "x", color=colour, label=f"{backend}, against the reference")
    axes.set_xscale("log", subs=[3])  # Over a short range, more minor labels would collide.
    axes.set(xlabel="seconds", ylabel="error")
