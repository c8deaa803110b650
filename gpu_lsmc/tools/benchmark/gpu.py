"""CUDA events and NVML's meters around a pricer. Importing it needs CuPy."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from time import perf_counter
from typing import Any

import cupy
import pynvml

from gpu_lsmc.backends.devices import MemoryWatch
from gpu_lsmc.tools.benchmark.serving import Message, Pricer


class GpuPricer:
    """Times each job with events. One with `sustain` is repeated for that long, and metered."""

    def __init__(self, price: Pricer) -> None:
        self._price = price
        self._paths: int | None = None

    def __call__(self, job: Message) -> Message:
        if (paths := job["records"][0].get("paths")) != self._paths:
            # Blocks that the pool kept from another size would count in this one's peak.
            cupy.get_default_memory_pool().free_all_blocks()
            self._paths = paths
        return self._metered(job) if "sustain" in job else self._timed(job)

    def _timed(self, job: Message) -> Message:
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        start.record()
        answer = self._price(job)
        end.record()
        end.synchronize()
        return answer | {"seconds": cupy.cuda.get_elapsed_time(start, end) / 1e3}

    def _metered(self, job: Message) -> Message:
        """NVML's utilisation covers its last 1/6 to 1 s, which is longer than most prices."""
        with ExitStack() as stack:
            handle = _open_handle(stack)

            def ask(query: Callable[[Any], Any]) -> Any:
                with suppress(pynvml.NVMLError):
                    return None if handle is None else query(handle)
                return None

            with MemoryWatch() as watch:
                before = ask(pynvml.nvmlDeviceGetTotalEnergyConsumption)  # In millijoules.
                until = perf_counter() + job["sustain"]
                answer, runs = self._timed(job), 1
                while perf_counter() < until:
                    answer, runs = self._timed(job), runs + 1
                after = ask(pynvml.nvmlDeviceGetTotalEnergyConsumption)
                rates = ask(pynvml.nvmlDeviceGetUtilizationRates)
            gpu = {
                "peak_memory": watch.peaks.get(ask(pynvml.nvmlDeviceGetUUID)),
                "utilisation": None if rates is None else rates.gpu / 100,
                "joules": None if None in (before, after) else (after - before) / 1e3 / runs,
            }
        return answer | {"gpu": gpu}


def _open_handle(stack: ExitStack) -> Any:
    """NVML's handle of CUDA's current device, or None. The two number their devices apart."""
    try:
        pynvml.nvmlInit()
        stack.callback(pynvml.nvmlShutdown)
        return pynvml.nvmlDeviceGetHandleByPciBusId(cupy.cuda.Device().pci_bus_id)
    except pynvml.NVMLError:
        return None
