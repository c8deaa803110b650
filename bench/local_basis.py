"""What the default gains on the polynomial, on `cpu`, as Markdown: python -m bench.local_basis

Efficiency is 1 / (stderr² × seconds). Each time is warm, and the median of runs that take turns.
The default's includes its side runs.
"""

import json
import math
import statistics
from pathlib import Path

import gpu_lsmc as gl
from bench.features import HESTON, MAX_CALL, timed
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import PUT

_AT_THE_MONEY = PUT | {"spot": 100, "strike": 100, "rate": 0.05}
CONTRACTS = {
    "The 36/40 put": PUT,
    "Straddle": _AT_THE_MONEY
    | {"type": None, "payoff": "abs(S - K)", "vol": 0.3, "dividend_yield": 0.03},
    "Heston put": HESTON,
    "Merton put": _AT_THE_MONEY
    | {"model": "merton", "jump_intensity": 0.5, "jump_mean": -0.2, "jump_vol": 0.2},
    "Five-asset max-call": MAX_CALL,
}
BASES = {"polynomial": POLYNOMIAL, "auto": {"basis": "auto", "side_runs": True}}


def efficiency():
    rows, gains = [], []
    for name, record in CONTRACTS.items():
        runs = timed(*(record | {"paths": 2**19} | own for own in BASES.values()), repeats=3)
        plain, local = (run["stderr"] ** 2 * run["seconds"] for run in runs)
        gains.append(plain / local)
        cells = {
            f"`{basis}`": f"{run['price']:.5f} ± {run['stderr']:.5f} in {run['seconds']:.2f} s"
            for basis, run in zip(BASES, runs, strict=True)
        }
        rows.append({"Contract": name, **cells, "Times as efficient": f"{gains[-1]:.1f}"})
    print(markdown.table(rows), f"\n\nGeometric mean: {statistics.geometric_mean(gains):.1f}")


def accuracy():
    cases = json.loads((Path(__file__).parents[1] / "tests" / "references.json").read_text())
    puts = [case for case in cases if case["contract"]["id"].startswith("ls-")]
    method = {"paths": 2**20, "backend": "cpu"}
    rows = gl.price_book([put["contract"] | method for put in puts])
    errors = [row["price"] - put["reference"] for row, put in zip(rows, puts, strict=True)]
    rms = math.sqrt(statistics.fmean(error**2 for error in errors))
    print(f"RMS error on Longstaff and Schwartz's {len(puts)} puts, 2^20 paths: {rms:.6f}")
    (row,) = gl.price_book([MAX_CALL | method | {"upper_bound": True}])
    print("Five-asset max-call, 95% interval: {:.3f} to {:.3f}".format(*row["interval"]))


if __name__ == "__main__":
    efficiency()
    accuracy()
