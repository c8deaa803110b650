"""The cost of scripts on `cpu`, against their targets, as Markdown: python -m bench.scripts

Each time is warm, and the median of runs that take turns, at the default settings with side runs.
The exit code is 1 on a missed target.
"""

import sys

from bench.features import main, timed
from bench.targets import Target
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import PUT

SCRIPT = {"type": None, "script": "on exercise { holder may { pay K - S; end } }"}
PUTS = {"Bermudan": PUT, "American": PUT | {"exercise": "american", "dates": None}}
SIZES = {"the defaults": {}, "2^18 paths": {"paths": 2**18}}
NOTE = {
    "type": "note",
    "spot": [100, 100, 100],
    "vol": 0.25,
    "correlation": 0.5,
    "rate": 0.03,
    "dividend_yield": 0.02,
    "maturity": 3,
    "observations": 12,
    "coupon": 2.5,
    "coupon_barrier": 0.7,
    "coupon_memory": True,
    "redemption": "issuer",
    "knock_in": 0.6,
    "monitoring_dates": 756,
    "paths": 2**18,
}


def _row(name, result):
    return {
        "Contract": name,
        "Paths": markdown.power(result["paths"]),
        "Price ± uncertainty": f"{result['price']:.5f} ± {result['uncertainty']:.5f}",
        "Seconds": markdown.figure(result["seconds"]),
    }


def put():
    rows = []
    for style, record in PUTS.items():
        for size, paths in SIZES.items():
            what = f"{style} put at {size}"
            built_in, script = timed(record | paths, record | paths | SCRIPT, fields={})
            rows += [_row(f"{what}, built in", built_in), _row(f"{what}, as a script", script)]
            ratio = script["seconds"] / built_in["seconds"]
            yield Target(f"{what}: script ÷ built in", ratio, "at most", 1.3)
    print(markdown.table(rows), end="\n\n")


def note():
    what = "Worst-of-three issuer-callable note, watched daily"
    (result,) = timed(NOTE, repeats=3, fields={})
    print(markdown.table([_row(what, result)]), end="\n\n")
    yield Target(f"{what}, 2^18 paths, seconds", result["seconds"], "under", 5)


if __name__ == "__main__":
    sys.exit(main({part.__name__: part for part in (put, note)}, __doc__))
