"""The GPUs as the driver's management library sees them, and the state of each backend."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, Self

from gpu_lsmc.backends import open_backend
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.simulation.protocol import Backend


@dataclass(frozen=True)
class Gpu:
    """None stands for what the driver does not report. Memory is in bytes."""

    index: int
    """In NVML's order, which may differ from CUDA's: match by `uuid` or `pci_bus_id`."""
    uuid: str
    name: str | None
    pci_bus_id: str | None
    compute_capability: str | None
    memory_total: int | None
    memory_used: int | None


@dataclass(frozen=True)
class Inventory:
    driver: str | None = None
    cuda_driver: str | None = None
    """The newest CUDA version that the driver supports."""
    gpus: tuple[Gpu, ...] = ()
    problem: str | None = None
    """Why there is no driver to ask."""


@dataclass(frozen=True)
class BackendStatus:
    name: str
    details: dict[str, str] = field(default_factory=dict)
    problem: str | None = None


def backend_status(name: str, opener: Callable[[str], Backend] = open_backend) -> BackendStatus:
    try:
        backend = opener(name)
    except BackendError as error:
        return BackendStatus(name, problem=str(error))
    try:
        return BackendStatus(name, dict(backend.describe()))
    except RuntimeError as error:  # As CUDA's errors are. Failing a query must not cost a run.
        return BackendStatus(name, {"description": f"failed ({error})"})


@contextmanager
def _nvml() -> Iterator[Any]:
    import pynvml

    try:
        pynvml.nvmlInit()
    except pynvml.NVMLError as error:
        raise BackendError(f"no NVIDIA driver answers ({error})") from None
    try:
        yield pynvml
    finally:
        with suppress(pynvml.NVMLError):
            pynvml.nvmlShutdown()


def _ask(nvml: Any, query: Callable[..., Any], *arguments: Any) -> Any:
    """The answer, or None: partitioned, integrated and lost GPUs each refuse some queries."""
    try:
        return query(*arguments)
    except nvml.NVMLError:
        return None


def _handles(nvml: Any) -> dict[int, Any]:
    count = _ask(nvml, nvml.nvmlDeviceGetCount) or 0
    handles = {i: _ask(nvml, nvml.nvmlDeviceGetHandleByIndex, i) for i in range(count)}
    return {index: handle for index, handle in handles.items() if handle is not None}


def _describe(nvml: Any, index: int, handle: Any) -> Gpu:
    memory = _ask(nvml, nvml.nvmlDeviceGetMemoryInfo, handle)
    pci = _ask(nvml, nvml.nvmlDeviceGetPciInfo, handle)
    capability = _ask(nvml, nvml.nvmlDeviceGetCudaComputeCapability, handle)
    return Gpu(
        index=index,
        uuid=_ask(nvml, nvml.nvmlDeviceGetUUID, handle) or str(index),
        name=_ask(nvml, nvml.nvmlDeviceGetName, handle),
        pci_bus_id=os.fsdecode(pci.busId) if pci else None,
        compute_capability=".".join(map(str, capability)) if capability else None,
        memory_total=memory.total if memory else None,
        memory_used=memory.used if memory else None,
    )


def inventory() -> Inventory:
    """Every GPU of the machine, whatever CUDA_VISIBLE_DEVICES says."""
    try:
        with _nvml() as nvml:
            cuda = _ask(nvml, nvml.nvmlSystemGetCudaDriverVersion)
            return Inventory(
                driver=_ask(nvml, nvml.nvmlSystemGetDriverVersion),
                cuda_driver=f"{cuda // 1000}.{cuda % 1000 // 10}" if cuda else None,
                gpus=tuple(_describe(nvml, *pair) for pair in _handles(nvml).items()),
            )
    except BackendError as error:
        return Inventory(problem=str(error))


def visible_gpus() -> list[str]:
    """For each GPU that this process may use, a CUDA_VISIBLE_DEVICES that selects it alone."""
    gpus = inventory().gpus
    if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is None:
        return [gpu.uuid for gpu in gpus]
    visible = []
    for entry in map(str.strip, listed.split(",")):
        numbered = entry.isdecimal() and int(entry) < len(gpus)
        named = entry.startswith("GPU-") and sum(gpu.uuid.startswith(entry) for gpu in gpus) == 1
        if not (numbered or named or entry.startswith("MIG-")):
            break  # As CUDA does at the first entry that is not a device.
        visible.append(entry)
    return visible


class MemoryWatch(AbstractContextManager["MemoryWatch"]):
    """Samples the memory in use on each GPU, by all processes, and keeps the peaks."""

    _INTERVAL = 0.05

    def __init__(self, *, enabled: bool = True) -> None:
        self.inventory = inventory() if enabled else Inventory()
        self.peaks: dict[str, int] = {}
        """Bytes, by UUID."""
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self.inventory.gpus:
            with suppress(BackendError):
                self._start(self._stack.enter_context(_nvml()))
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _start(self, nvml: Any) -> None:
        by_index = _handles(nvml)
        handles = {g.uuid: by_index[g.index] for g in self.inventory.gpus if g.index in by_index}
        stop = threading.Event()

        def sample() -> None:
            for uuid, handle in handles.items():
                if memory := _ask(nvml, nvml.nvmlDeviceGetMemoryInfo, handle):
                    self.peaks[uuid] = max(memory.used, self.peaks.get(uuid, 0))

        def keep_sampling() -> None:
            while not stop.wait(self._INTERVAL):
                sample()
            sample()

        thread = threading.Thread(target=keep_sampling, name="gpu-lsmc-memory", daemon=True)
        thread.start()
        self._stack.callback(thread.join)
        self._stack.callback(stop.set)
