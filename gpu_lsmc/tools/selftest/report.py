"""All of a backend's checks, and the one file that says how they went."""

import json
import platform
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from gpu_lsmc.backends import open_backend
from gpu_lsmc.backends.devices import BackendStatus, inventory
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.files import replacing
from gpu_lsmc.books.machine import versions
from gpu_lsmc.lsmc.trust import on_trial
from gpu_lsmc.tools.selftest import every_kernel, known
from gpu_lsmc.tools.selftest.known import Check

FORMAT, VERSION = "gpu-lsmc selftest", 1

_FIRST_CONTACT = "first contact"
CASES = (_FIRST_CONTACT, *known.CASES, *every_kernel.CASES)


def check_all(name: str, full: bool) -> Iterator[Check]:
    """A device that was refused is run all the same, and its verdict is renewed."""
    try:
        with on_trial(backend := open_backend(name)) as objection:
            if backend.device() is not None:
                yield Check(_FIRST_CONTACT, objection is None, objection or "agrees with numpy")
            yield from known.check_backend(name)
            if full and name != "numpy":
                yield from every_kernel.check_kernels(name)
    except PricingError as error:
        yield Check(_FIRST_CONTACT, False, str(error))


def write_report(
    path: Path, statuses: Sequence[BackendStatus], checks: Sequence[tuple[str, Check]]
) -> None:
    """It is meant to be sent on, so it does not name the host or its user."""
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "platform": f"{platform.system()} {platform.release()} {platform.machine()}",
        "versions": versions(),
        **asdict(inventory()),
        "backends": [asdict(status) for status in statuses],
        "checks": [{"backend": backend, **asdict(check)} for backend, check in checks],
    }
    with replacing(path) as file:
        file.write(json.dumps(document, indent=2).encode() + b"\n")
