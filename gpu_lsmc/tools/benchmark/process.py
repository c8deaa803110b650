"""The harness's side of the pipe. Each pricer has a process, so its memory is its own."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.tools.benchmark.serving import Message

PYTHON: Sequence[str] = (sys.executable,)
_THREAD_LIMITS = ("GPU_LSMC_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerError(PricingError):
    """A worker could not start, refused a job, or died."""


@dataclass(frozen=True)
class Answer:
    prices: list[float]
    stderrs: list[float | None]
    seconds: float
    """Between CUDA events on a GPU, and else `wall_seconds`."""
    wall_seconds: float
    cpu_seconds: float
    gpu: dict[str, float | None] | None = None


class Worker(AbstractContextManager["Worker"]):
    """A process that runs `serving.serve`."""

    details: dict[str, str]
    """How its pricer describes itself."""

    def __init__(self, command: Sequence[str], environment: Mapping[str, str] = {}) -> None:
        self._command, self._environment = command, {**os.environ, **environment}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._log = stack.enter_context(tempfile.TemporaryFile())
            try:
                self._process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=self._log,
                    env=self._environment,
                )
            except OSError as error:
                raise WorkerError(f"cannot run {self._command[0]}: {error.strerror}") from None
            stack.callback(self._process.communicate)
            stack.callback(self._process.kill)
            self.details = self._receive()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    @property
    def threads(self) -> int:
        """Those of the pricer's own code. A BLAS beneath it may start more."""
        return int(self.details.get("threads", 1))

    def run(self, job: Message) -> Answer:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # A dead worker shows in its answer.
            self._process.stdin.write(json.dumps(job).encode() + b"\n")
            self._process.stdin.flush()
        return Answer(**self._receive())

    def peak_memory(self) -> int | None:
        """The most bytes resident so far, on Linux. ru_maxrss would start from the parent's."""
        with suppress(OSError):
            status = Path(f"/proc/{self._process.pid}/status").read_text()
            if found := re.search(r"VmHWM:\s*(\d+) kB", status):
                return 1024 * int(found[1])
        return None

    def _receive(self) -> Message:
        assert self._process.stdout
        if not (line := self._process.stdout.readline()):
            code = self._process.wait()
            self._log.seek(0)
            last = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
            raise WorkerError(": ".join([f"the worker ended with exit code {code}", *last]))
        message: Message = json.loads(line)
        if "error" in message:
            raise WorkerError(message["error"])
        return message


def backend_worker(backend: str, *, threads: int | None = None, cache: str | None = None) -> Worker:
    """`cache` is a folder to use in place of every kernel cache: ours, CuPy's and the driver's."""
    environment = {} if threads is None else dict.fromkeys(_THREAD_LIMITS, str(threads))
    if cache is not None:
        caches = ("GPU_LSMC_CACHE_DIR", "CUPY_CACHE_DIR", "CUDA_CACHE_PATH")
        environment |= {name: str(Path(cache, name.lower())) for name in caches}
    return Worker([*PYTHON, "-m", "gpu_lsmc.tools.benchmark.worker", backend], environment)
