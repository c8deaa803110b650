"""Who is compared, and how much effort a comparison is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gpu_lsmc.tools.benchmark.process import PYTHON, Worker, backend_worker

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Contender:
    name: str
    start: Callable[[], Worker]


@dataclass(frozen=True)
class Field:
    """The contenders that depend on the machine, and the effort."""

    financepy: Contender | None
    cuda: Contender | None
    repeats: int
    target_error: float
    quick: bool

    def paths(self, full: int) -> int:
        return full // 64 if self.quick else full

    def seconds(self, full: float) -> float:
        return 0 if self.quick else full


def ours(backend: str, threads: int | None = None) -> Contender:
    name = f"`{backend}`" + (f" on {threads} thread{'s' * (threads > 1)}" if threads else "")
    return Contender(name, partial(backend_worker, backend, threads=threads))


def financepy(python: str) -> Contender:
    return Contender("FinancePy", partial(Worker, [python, str(HERE / "financepy_worker.py")]))


QUANTLIB = Contender("QuantLib", partial(Worker, [*PYTHON, "-m", "bench.peers.quantlib_worker"]))
CPU, NUMPY, ONE_THREAD = ours("cpu"), ours("numpy"), ours("cpu", threads=1)
