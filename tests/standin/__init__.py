"""A stand-in CUDA device, for running the real CuPy where there is no GPU.

    python -m tests.standin -m gpu_lsmc price ... --backend cuda
    python -m pytest -m standin

It answers the CUDA runtime, the driver, cuBLAS, cuSOLVER and NVML on the host, and runs NVRTC's own
PTX translated to C++. It checks bounds, alignment, barriers and kernel arguments, poisons fresh
memory, and refuses what it can't run. A test reaches its controls and counters through `active()`,
or the `device` fixture. Its faults, sizes and thread order are put back after each test.

- Local memory. A launch grows every thread's stack to the kernel's `local_size_bytes`, and takes
  the growth times `device.multiprocessors` times 2,048 threads from free memory, or fails as out of
  memory. The stack starts at 1,024 bytes, which the context has already paid for, and shrinks only
  through cudaDeviceSetLimit.
- Each array has an allocation of its exact size. Under `device.pooled()` arrays come from CuPy's
  default pool, which holds what is freed until `free_all_blocks()`.
- potrfBatched reports an info of 0 for a matrix that holds NaN, and leaves NaN in its factor.
- A sticky error, such as an illegal address, kills that GPU's context: every later call that needs
  it fails alike, those of cuBLAS and cuSOLVER as EXECUTION_FAILED, though CuPy's wrappers of
  those ask the runtime first. `device.fail(name, status, after)` makes any C function fail,
  `--die-after N` the launch that follows N others, and `device.revive()` undoes all of it.
- Under `device.stubbed()` launches, library work, copies, fills, events and device queries return
  at once from native code, and arrays are pooled, so that the host's own time can be measured. A
  download gives zeros. Calls, launches and `counters.grids` are counted when the block ends.
- CuPy is patched when the program imports it, and no sooner. Its cache is kept with the
  stand-in's, unless `--own-cache` leaves CUPY_CACHE_DIR as it is.

It proves logic, not speed, and differs from a GPU in these ways:

- Work is done as it is submitted, so a missing wait between streams goes unseen. A fault is raised
  by the launch itself, where a GPU would leave it to a later call.
- Local memory is what the PTX declares, without the spills that ptxas may add.
- Threads run one at a time, in one order or its reverse. A race that neither order shows goes
  unseen, and a thread that spins waiting for another hangs.
- Approximate instructions are accurate, and a multiply and an add that ptxas might fuse stay apart,
  so last bits can differ.
- Child processes aren't on it unless they too are started through it or call `install`.
"""

from typing import TYPE_CHECKING

from .errors import KernelArgumentError, Status, Unsupported
from .requirements import unavailable

if TYPE_CHECKING:
    from .device import Device

__all__ = ["KernelArgumentError", "Status", "Unsupported", "active", "install", "unavailable"]

DEFAULT_MEMORY = 4 << 30

_active: "Device | None" = None


def active() -> "Device | None":
    """The stand-in that this process runs on, if it runs on one."""
    return _active


def install(
    *,
    memory: int = DEFAULT_MEMORY,
    devices: int = 1,
    reverse: bool = False,
    own_cache: bool = False,
) -> "Device":
    """Put this process on the stand-in for good. CuPy must not have been imported yet."""
    global _active
    if _active is not None:
        raise RuntimeError("the stand-in is already installed")
    if reason := unavailable():
        raise RuntimeError(reason)

    from . import installation
    from .device import Device

    device = Device(memory=memory, devices=devices, reverse=reverse)
    installation.install(device, own_cache)
    _active = device
    return device
