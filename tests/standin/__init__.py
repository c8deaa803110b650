"""A stand-in CUDA device, for running the real CuPy where there is no GPU.

    python -m tests.standin -m gpu_lsmc price ... --backend cuda
    python -m tests.standin -m pytest -m "gpu or standin"

It answers the CUDA runtime, the driver, cuBLAS, cuSOLVER and NVML on the host, and runs NVRTC's own
PTX translated to C++. It checks bounds, alignment, barriers and kernel arguments, poisons fresh
memory, and refuses what it can't run. A test reaches its controls and counters through `active()`.

It proves logic, not speed, and differs from a GPU in these ways:

- Work is done as it is submitted, so a missing wait between streams goes unseen. A fault is raised
  by the launch itself and doesn't spoil the context.
- Threads run one at a time, in one order or its reverse. A race that neither order shows goes
  unseen, and a thread that spins waiting for another hangs.
- Approximate instructions are accurate, and a multiply and an add that ptxas might fuse stay apart,
  so last bits can differ.
- Child processes aren't on it unless they too are started through it or call `install`.
"""

from typing import TYPE_CHECKING

from .errors import KernelArgumentError, Unsupported
from .requirements import unavailable

if TYPE_CHECKING:
    from .device import Device

__all__ = ["KernelArgumentError", "Unsupported", "active", "install", "unavailable"]

DEFAULT_MEMORY = 4 << 30

_active: "Device | None" = None


def active() -> "Device | None":
    """The stand-in that this process runs on, if it runs on one."""
    return _active


def install(*, memory: int = DEFAULT_MEMORY, devices: int = 1, reverse: bool = False) -> "Device":
    """Put this process on the stand-in for good. CuPy must not have been imported yet."""
    global _active
    if _active is not None:
        raise RuntimeError("the stand-in is already installed")
    if reason := unavailable():
        raise RuntimeError(reason)

    from . import installation
    from .device import Device

    device = Device(memory=memory, devices=devices, reverse=reverse)
    installation.install(device)
    _active = device
    return device
