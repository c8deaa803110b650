"""Who is compared, and how much effort a comparison is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gpu_lsmc.backends.machine import thread_count
from gpu_lsmc.tools.benchmark.process import PYTHON, Worker, backend_worker

HERE = Path(__file__).parent
PUT_PATHS = 2**20


@dataclass(frozen=True)
class Contender:
    name: str
    start: Callable[[], Worker]


@dataclass(frozen=True)
class Guest:
    """An optional peer, run by the Python of an environment of its own."""

    name: str
    thread_variable: str | None = None
    """The environment variable that sets its threads, if it can use several."""

    @property
    def key(self) -> str:
        """Names its flag and its worker."""
        return self.name.lower()

    def contender(self, python: str, threads: int | None = None) -> Contender:
        """By default it has as many threads as `cpu`."""
        variable = self.thread_variable
        environment = {variable: str(threads or thread_count())} if variable else {}
        command = [python, str(HERE / f"{self.key}_worker.py")]
        return Contender(_on(self.name, threads), partial(Worker, command, environment))


@dataclass(frozen=True)
class Field:
    """The contenders that depend on the machine, and the effort."""

    guests: Mapping[Guest, str]
    """The Python of each one that is to run."""
    cuda: Contender | None
    repeats: int
    target_error: float
    quick: bool
    put_paths: int = PUT_PATHS

    def paths(self, full: int) -> int:
        return full // 64 if self.quick else full

    def seconds(self, full: float) -> float:
        return 0 if self.quick else full


def _on(name: str, threads: int | None) -> str:
    return name + (f" on {threads} thread{'s' * (threads > 1)}" if threads else "")


def ours(backend: str, threads: int | None = None) -> Contender:
    start = partial(backend_worker, backend, threads=threads)
    return Contender(_on(f"`{backend}`", threads), start)


GUESTS = FINANCEPY, DAL, ORE = Guest("FinancePy"), Guest("DAL", "DAL_NUM_THREADS"), Guest("ORE")
QUANTLIB = Contender("QuantLib", partial(Worker, [*PYTHON, "-m", "bench.peers.quantlib_worker"]))
CPU, NUMPY, ONE_THREAD = ours("cpu"), ours("numpy"), ours("cpu", threads=1)
