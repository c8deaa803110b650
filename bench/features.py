"""The cost of each feature on `cpu`, against its target, as Markdown: python -m bench.features

Each time is warm, and the median of runs that take turns, on the polynomial basis.
The exit code is 1 on a missed target.
"""

import argparse
import statistics
import sys

import gpu_lsmc as gl
from bench.targets import Target
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.measuring import measure_warm
from gpu_lsmc.tools.benchmark.process import backend_worker
from gpu_lsmc.tools.benchmark.workloads import PUT, WORKLOADS
from gpu_lsmc.tools.selftest.families import MODELS

MAX_CALL, SWAP, HESTON = (WORKLOADS[name].records[0] for name in ("max-call", "lmm", "heston"))


def timed(*records, repeats=5, fields=POLYNOMIAL):
    """Each record's result row, with the median of its times."""

    def run(record):
        (row,) = gl.price_book([record], backend="cpu", **fields)
        if row["error"]:
            sys.exit(row["error"])
        return row

    rounds = [[run(record) for record in records] for _ in range(repeats + 1)][1:]
    return [
        rows[0] | {"seconds": statistics.median(row["seconds"] for row in rows)}
        for rows in zip(*rounds, strict=True)
    ]


def models():
    """On 50 dates that are also the steps, so that each step pays for a whole regression."""
    daily = PUT | {"maturity": 50 / 252, "paths": 2**19}
    gbm, *others = timed(*(daily | fields for fields in MODELS.values()))
    for name, row in zip(list(MODELS)[1:], others, strict=True):
        cost = row["seconds"] / row.get("simulation_steps", 50) / (gbm["seconds"] / 50)
        yield Target(f"`{name}` ÷ `gbm`, a path and step", cost, "at most", 6)
    built_in, own = timed(
        *(
            PUT | {"control": "none", "basis": "monomial"} | payoff
            for payoff in ({}, {"type": None, "payoff": "K - S"})
        )
    )
    yield Target(
        "The put as a formula ÷ built in", own["seconds"] / built_in["seconds"], "at most", 1.2
    )


def memory():
    record, runs = HESTON | {"maturity": 1, "dates": 252, "paths": 2**22}, []
    for budget in (2, None):
        with backend_worker("cpu") as worker:
            job = {"records": [POLYNOMIAL | record | {"memory": budget}], "book": False}
            runs.append(measure_warm(worker, job, 1, 0))
    tight, free = runs
    what = "Heston, 2^22 paths and 252 dates under `memory=2`"
    yield Target(f"{what}: peak GB of the process", tight.peak_memory / 1e9, "under", 2)
    yield Target("Its price less that with no budget", abs(tight.price - free.price), "at most", 0)
    unbounded = f"{free.seconds.median:.0f} s and {free.peak_memory / 1e9:.1f} GB"
    print(f"{what}: {tight.seconds.median:.0f} s; with no budget, {unbounded}.\n")


def risk():
    many = MAX_CALL | {"spot": [100] * 100, "paths": 2**19}
    bracket, wide = timed(MAX_CALL | {"paths": 2**20, "upper_bound": True}, many, repeats=3)
    yield Target("Five-asset bracket, 2^20 paths, seconds", bracket["seconds"], "under", 20)
    yield Target("100-asset max-call, 2^19 paths, seconds", wide["seconds"], "under", 15)


def rates():
    left_out, inside = timed(
        *(SWAP | {"paths": 10_000, "estimator": e} for e in ("loo", "in_sample")), repeats=15
    )
    yield Target(
        "Cancellable swap, 10,000 paths and 66 regressors, seconds",
        left_out["seconds"],
        "under",
        1.3,
    )
    yield Target(
        "Its leave-one-out ÷ in-sample", left_out["seconds"] / inside["seconds"], "at most", 1.2
    )


PARTS = {part.__name__: part for part in (models, memory, risk, rates)}


def main(parts=PARTS, description=__doc__):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    targets = [target for name in parser.parse_args().parts for target in parts[name]()]
    print(markdown.table([target.row() for target in targets]))
    return int(not all(target.met for target in targets))


if __name__ == "__main__":
    sys.exit(main())
