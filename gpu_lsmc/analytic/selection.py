"""Chooses the backend of a compiled engine, and checks a device against NumPy when it is met."""

from functools import cache

import numpy as np

from gpu_lsmc.analytic.fixed_point.prices import fixed_point_prices
from gpu_lsmc.analytic.grid.prices import grid_prices
from gpu_lsmc.analytic.grid.terms import Scheduled
from gpu_lsmc.backends import AGREEMENT, first_usable, open_backend
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.contracts.exercise import American
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Engine, Request
from gpu_lsmc.contracts.vanilla import Put
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.simulation.protocol import Backend


def select(name: str) -> Backend:
    """The backend for a `backend` field, or `BackendError` with why it cannot be used here."""
    backend = open_backend(first_usable(select) if name == "auto" else name)
    with backend.guarded():
        device = backend.device()
    if device is not None and not _agrees(backend.name, device):
        raise BackendError(
            f"backend: {backend.name} is refused on this device, as a small job differs from "
            "numpy's; gpu-lsmc selftest --full writes a report"
        )
    return backend


@cache
def _agrees(name: str, device: int) -> bool:
    model = GBM(spot=36, vol=0.2, rate=0.06, dividends=((0.5, 1),))
    options = Scheduled.of([Request(Option(Put(40), American(maturity=1)), model, Engine())])

    def prices(where: str) -> Floats:
        on = open_backend(where)
        found = fixed_point_prices(options, on), grid_prices(options, 16, on, checked=False)
        return np.concatenate([each.price for each in found])

    with np.errstate(all="ignore"):
        return np.allclose(prices(name), prices("numpy"), rtol=AGREEMENT, atol=0)
