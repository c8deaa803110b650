"""What the five Greeks cost on `cpu`, against their targets, as Markdown: python -m bench.greeks

Both runs are of the default method on the same paths, side runs included. Each time is warm, and
the median of runs that take turns. The exit code is 1 on a missed target.
"""

import sys

import numpy as np

from bench.features import HESTON, MAX_CALL, timed
from bench.local_basis import BASES, CONTRACTS
from bench.targets import Target
from gpu_lsmc.lsmc.sensitivities import GREEKS
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import PUT

TWENTY = MAX_CALL | {"spot": [100] * 20}
RECORDS = {
    "The 36/40 put, 50 dates": PUT,
    "The same, American": PUT | {"exercise": "american", "dates": None},
    "Merton put": CONTRACTS["Merton put"],
    "Heston put": HESTON,
    "Max-call on 20 assets": TWENTY,
    "Basket put on 20 assets": TWENTY | {"type": "put", "underlying": "basket", "correlation": 0.3},
}


def main() -> int:
    rows, met = [], True
    for name, record in RECORDS.items():
        sized = record | BASES["auto"] | {"paths": 2**18}
        plain, greeks = timed(sized, sized | {"greeks": True}, repeats=3)
        most = 3 if np.size(record["spot"]) == 1 else 6
        target = Target(name, greeks["seconds"] / plain["seconds"], "at most", most)
        noise = [np.max(greeks[f"{g}_stderr"]) / np.max(np.abs(greeks[g])) for g in GREEKS]
        rows.append(target.row() | {g: f"{n:.2%}" for g, n in zip(GREEKS, noise, strict=True)})
        met &= target.met
    print("The price with its Greeks ÷ the price, and each Greek's relative standard error.\n")
    print(markdown.table(rows))
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
