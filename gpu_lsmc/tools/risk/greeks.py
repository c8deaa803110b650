"""A book's values and Greeks, times its quantities."""

from collections.abc import Hashable, Iterator

from gpu_lsmc.books.spool import Cells
from gpu_lsmc.contracts.request import Progress, Request
from gpu_lsmc.lsmc.sensitivities import CROSS_GAMMA, GREEKS
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.tools.risk.positions import Position, Positions
from gpu_lsmc.tools.risk.pricing import WINDOW, price_cells
from gpu_lsmc.tools.risk.report import Report
from gpu_lsmc.tools.risk.tally import Amount, Entry

_BY_ASSET = ("delta", "gamma", "vega", CROSS_GAMMA)
_BY_DATE = ("d_rate_curve", "d_vol_curve", "d_dividends")


def total_greeks(positions: Positions, report: Report, progress: Progress) -> None:
    report.fill(_priced(positions, progress), positions.total, [{}], ("value", *GREEKS))


def _priced(positions: Positions, progress: Progress) -> Iterator[tuple[Position, list[Entry]]]:
    for window in positions.windows(WINDOW, greeks=True):
        found = price_cells([position.request for position in window], progress)
        for position, cells in zip(window, found, strict=True):
            amounts = {}
            if isinstance(position.request, Request) and not cells["error"]:
                amounts = _amounts(cells, position.request.model)
            yield position, [Entry(amounts, cells["warnings"], cells["error"])]


def _amounts(cells: Cells, model: Model) -> dict[str, Amount]:
    amounts = {"value": Amount(cells["price"], cells.get("uncertainty"))}
    for name in filter(_is_sensitivity, cells):
        amounts[name] = Amount(cells[name], cells.get(f"{name}_uncertainty"), _meaning(name, model))
    return amounts


def _is_sensitivity(name: str) -> bool:
    extra = name.startswith("d_") and not name.endswith(("_stderr", "_uncertainty"))
    return extra or name in (*GREEKS, CROSS_GAMMA)


def _meaning(name: str, model: Model) -> Hashable:
    """What tells apart lists of one length: forwards from assets, and a curve's times."""
    if isinstance(model, LMM) and name in _BY_ASSET:
        return model.forward_tenor
    if name in _BY_DATE:
        return tuple(row[0] for row in getattr(model, name.removeprefix("d_"), None) or ())
    return None
