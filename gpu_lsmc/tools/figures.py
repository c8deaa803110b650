"""Making and saving matplotlib figures, with no global state and no window."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.files import check_target, replacing
from gpu_lsmc.books.extras import needs_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def new_figure(width: float, height: float) -> "Figure":
    """The size is in inches."""
    with needs_extra("plot", "a plot"):
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    figure = Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def check_plot(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a plot that could not be written."""
    if path.suffix[1:].lower() not in _FORMATS:
        raise InputError(f"plot: {path} must end in .png, .svg or .pdf")
    check_target(path, inputs)
    new_figure(1, 1)


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    with replacing(Path(path)) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)
