"""The figures that need no peer: how time grows with paths, and the command line's latency."""

import subprocess
import time
from collections.abc import Iterator

from bench.peers.contenders import CPU, Field
from bench.peers.equal_work import Entry, race
from bench.targets import Target
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.measuring import Timing
from gpu_lsmc.tools.benchmark.process import PYTHON
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS

COMMAND = "price --type put --spot 36 --strike 40 --vol 0.2 --rate 0.06 --maturity 1"


def scaling(field: Field) -> Iterator[str | Target]:
    workload, sizes = WORKLOADS["put"], [field.paths(2**k) for k in range(18, 25)]
    yield "## Time against paths"
    yield "The 36/40 put with 50 dates, on `cpu` with the default method."
    entries = {markdown.power(paths): Entry(CPU, "", {"paths": paths}) for paths in sizes}
    found = race(workload, entries, field.repeats)
    costs = {key: found[key].seconds.median / e.fields["paths"] for key, e in entries.items()}
    yield markdown.table(
        [
            {
                "Paths": key,
                **markdown.columns(found[key], workload.reference),
                "ns a path and date": markdown.figure(cost / workload.records[0]["dates"], 1e-9),
            }
            for key, cost in costs.items()
        ]
    )
    first, *_, last = entries
    what = f"Time a path, slowest ÷ fastest from {first} to {last}"
    yield Target(what, max(costs.values()) / min(costs.values()), "at most", 1.2)


def startup(field: Field) -> Iterator[str | Target]:
    def run() -> float:
        started = time.perf_counter()
        command = [*PYTHON, "-m", "gpu_lsmc", *COMMAND.split()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    yield "## One price from the command line"
    run()  # Fills the kernel cache.
    timing = Timing.of([run() for _ in range(field.repeats)])
    yield (
        f"`gpu-lsmc {COMMAND}` takes {markdown.figure(timing.median)} s from start to exit with a "
        f"warm cache; range (runs): {markdown.spread(timing)}."
    )
    yield Target("Seconds for one default price from the command line", timing.median, "under", 1.5)
