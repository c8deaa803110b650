"""The error and time of one choice of settings on the 20 puts of Longstaff and Schwartz."""

import json
import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.measuring import Measurement, repeat
from gpu_lsmc.tools.benchmark.process import Answer, Worker
from gpu_lsmc.tools.benchmark.workloads import Record

_CASES = json.loads((Path(__file__).parents[2] / "tests" / "references.json").read_text("utf-8"))
PUTS = [case for case in _CASES if case["contract"]["id"].startswith("ls-")]
SEARCH_SEED, FINAL_SEED = 0, 10**6
_MOST_PASSES = 200


@dataclass(frozen=True)
class Trial:
    settings: Record
    errors: list[float]
    """One for each put and pass."""
    measured: Measurement

    @property
    def mse(self) -> float:
        return statistics.fmean(error**2 for error in self.errors)

    @property
    def efficiency(self) -> float:
        return 1 / (self.mse * self.measured.seconds.median)

    @property
    def noise(self) -> float:
        """The standard error of `mse`, as a share of it."""
        squares = [error**2 for error in self.errors]
        return statistics.stdev(squares) / math.sqrt(len(squares)) / self.mse

    def row(self) -> markdown.Row:
        return {
            "Settings": markdown.listing(self.settings),
            "Threads": str(self.measured.threads),
            "Busy cores": f"{self.measured.busy_cores:.1f}",
            "Passes": str(len(self.measured.seconds.runs)),
            "Mean error": f"{statistics.fmean(self.errors):+.5f}",
            "RMS error": f"{math.sqrt(self.mse):.5f}",
            "Seconds": markdown.figure(self.measured.seconds.median),
            "1/(MSE × time)": f"{markdown.figure(self.efficiency)} ± {self.noise:.0%}",
        }


def resized(settings: Record, scale: float) -> Record:
    """With about `scale` times the paths, calibration included: whole pairs, or a Sobol net."""
    if settings.get("sampler") == "sobol":
        scale = 2 ** round(math.log2(scale))
    counts = {name: settings[name] for name in ("paths", "calibration") if name in settings}
    return settings | {name: 2 * max(32, round(scale * n / 2)) for name, n in counts.items()}


def _records(settings: Record, seeds: Iterator[int]) -> list[Record]:
    """Each put has a seed of its own, so that the 20 errors are independent."""
    return [
        {name: value for name, value in case["contract"].items() if name != "id"}
        | settings
        | {"seed": next(seeds)}
        for case in PUTS
    ]


def run_trial(worker: Worker, settings: Record, seconds: float, first_seed: int) -> Trial:
    """As many passes over the puts as fit in `seconds`, after one put to compile and warm up."""
    seeds = count(first_seed)
    worker.run({"records": _records(settings, count())[:1]})

    def one_pass() -> Answer:
        return worker.run({"records": _records(settings, seeds)})

    answers = repeat(one_pass, _MOST_PASSES, seconds)
    errors = [
        price - case["reference"]
        for answer in answers
        for price, case in zip(answer.prices, PUTS, strict=True)
    ]
    return Trial(settings, errors, Measurement.of(worker, answers))
