"""Chooses the backend, and checks a device against NumPy the first time that it is met."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from gpu_lsmc.backends import AGREEMENT, devices, first_usable, open_backend
from gpu_lsmc.backends.machine import cache_folder
from gpu_lsmc.backends.native import source
from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.base.files import replacing
from gpu_lsmc.base.result import Result
from gpu_lsmc.contracts.exercise import Bermudan
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import Put
from gpu_lsmc.lsmc.batches import guarded, run_batches
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.outcome import make_result
from gpu_lsmc.lsmc.planning import make_valuation
from gpu_lsmc.models.gbm import GBM
from gpu_lsmc.simulation.protocol import Backend

_FORMAT_VERSION = 1
_JOBS: dict[str, dict[str, Any]] = {
    "our own solver": {},
    "cuBLAS and cuSOLVER": {"basis": "hermite", "degree": 8},
}

_objections: dict[int, str | None] = {}
"""To each device that this process has met."""


def select(name: str) -> Backend:
    """The backend for a `backend` field, or `BackendError` with why it cannot be used here."""
    backend = open_backend(first_usable(select) if name == "auto" else name)
    with guarded(backend):
        device = backend.device()
    if device is not None:
        if device not in _objections:
            _objections[device] = _verdict(backend, anew=False)
        if objection := _objections[device]:
            raise BackendError(
                f"backend: {backend.name} is refused on this device, as {objection}; "
                "gpu-lsmc selftest --full checks it again, and writes a report"
            )
    return backend


@contextmanager
def on_trial(backend: Backend) -> Iterator[str | None]:
    """Checks a device anew and gives any objection, but lets it be used within, to be examined."""
    with guarded(backend):
        device = backend.device()
    if device is None:
        yield None
        return
    objection, _objections[device] = _verdict(backend, anew=True), None
    try:
        yield objection
    finally:
        _objections[device] = objection


def _verdict(backend: Backend, anew: bool) -> str | None:
    """It is remembered for the device, its driver, and this version. A device that fails to run
    at all raises, and is not held to that."""
    with guarded(backend):
        identity = backend.describe() | {"driver": str(devices.inventory().driver)}
    identity |= {"gpu-lsmc": version("gpu-lsmc"), "kernels": _digest(source.all_code())}
    path = cache_folder() / "devices" / f"{_digest(json.dumps(identity))}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())
        if not anew and stored["format_version"] == _FORMAT_VERSION:
            return None if stored["objection"] is None else str(stored["objection"])
    objection = next(_differences(backend), None)
    document = {"format_version": _FORMAT_VERSION, "identity": identity, "objection": objection}
    with suppress(OSError, PricingError):  # Then each process checks for itself.
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            file.write(json.dumps(document, indent=2).encode())
    return objection


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _differences(backend: Backend) -> Iterator[str]:
    option, model = (
        Option(Put(strike=40), Bermudan(maturity=1, dates=4)),
        GBM(spot=36, vol=0.2, rate=0.06),
    )
    for title, settings in _JOBS.items():
        request = Request(option, model, LSMC(paths=1030, **settings))
        ours, known = (_price(each, request) for each in (backend, open_backend("numpy")))
        assert isinstance(known, Result)
        if not isinstance(ours, Result):
            yield f"a small job with {title} failed ({ours})"
        elif (
            max(abs(ours.price - known.price), abs(ours.stderr - known.stderr))
            > AGREEMENT * known.price
        ):
            yield (
                f"a small job with {title} gave {ours.price:.9g} +/- {ours.stderr:.3g}, and numpy "
                f"{known.price:.9g} +/- {known.stderr:.3g}"
            )


def _price(backend: Backend, request: Request) -> Result | PricingError:
    valuation = make_valuation(request)
    try:
        (rows,) = run_batches(backend, [valuation], range(1), None, lambda _: None)
    except BackendError:
        raise
    except PricingError as error:  # Such as a device that others have filled.
        raise BackendError(f"backend: {backend.name} cannot run a small job ({error})") from error
    try:
        return make_result(valuation, as_lsmc(request.method), rows, backend.name, 0, request)
    except PricingError as error:
        return error
