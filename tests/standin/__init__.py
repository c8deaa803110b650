"""A stand-in CUDA device under the real CuPy, for machines with no GPU.

`python -m tests.standin -m gpu_lsmc price ... --backend cuda` runs any command on it. It answers
the driver, cuBLAS and cuSOLVER calls on the host, and executes NVRTC's own PTX translated to C.
It proves logic, never speed.
"""

import platform
from importlib import metadata

from tests.standin.device import Device

CUPY = "14.2.0"
_active: Device | None = None


def unavailable() -> str | None:
    """Why the stand-in cannot run here, if it cannot."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        return "the stand-in needs x86-64 Linux"
    found = [d.version for d in metadata.distributions(name="cupy-cuda13x")]
    return None if CUPY in found else f"the stand-in needs cupy-cuda13x {CUPY}"


def active() -> Device | None:
    return _active


def install(device: Device) -> None:
    """Put the device under CuPy, which must not have been imported yet."""
    from tests.standin.binding import bind

    global _active
    bind(device)
    _active = device
