"""Time `gpu-lsmc implied-vol` on a file of American quotes, from the process's start to its end.

python -m bench.chains [--quotes 5000]

The file is laid out as a vendor's: 20 expiries out to two years, with symbols, bids and asks.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import gpu_lsmc as gl
from bench.targets import Target
from gpu_lsmc.tools.benchmark.markdown import table

TODAY = date(2025, 2, 14)
MARKET = {"spot": 100, "rate": 0.04, "valuation_date": str(TODAY)}
DIVIDENDS = json.dumps([[str(TODAY + timedelta(40 + 91 * k)), 0.6] for k in range(8)])
CASES = {
    "a yield": ({"dividend_yield": 0.02}, {"engine": "fixed_point"}, 3),
    "cash dividends": ({"dividends": DIVIDENDS}, {"engine": "grid", "steps": 256}, 20),
}
"""The payout, the engine that makes the quotes, and the target in seconds."""


def chain(count):
    """Strikes span about a deviation each way, so that every quote fixes a volatility."""
    rows = []
    for days in np.geomspace(14, 730, 20).round().tolist():
        for shock in np.linspace(-1, 1, count // 40):
            strike = round(100 * np.exp(0.3 * (days / 365) ** 0.5 * shock), 3)
            terms = {"strike": strike, "expiry": TODAY + timedelta(days), "vol": 0.3 - 0.03 * shock}
            rows += [terms | {"type": side} for side in ("call", "put")]
    return pd.DataFrame(rows)


def save(path, contracts, prices):
    symbols = [
        f"WXY{row.expiry:%y%m%d}{row.type[0].upper()}{round(1000 * row.strike):08}"
        for row in contracts.itertuples()
    ]
    columns = {"contractSymbol": symbols, "strike": contracts["strike"], "bid": prices - 0.01}
    pd.DataFrame(columns | {"ask": prices + 0.01, "volume": 1}).to_csv(path, index=False)


def seconds(command, cache):
    started = time.perf_counter()
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"GPU_LSMC_CACHE_DIR": cache}
    )
    return time.perf_counter() - started


def measure(name, count, folder):
    payout, method, limit = CASES[name]
    contracts, book, results = chain(count), folder / "chain.csv", folder / "vols.csv"
    save(book, contracts, gl.price_book(contracts, **MARKET, **payout, **method)["price"])
    flags = [f"--{field}={value}" for field, value in (MARKET | payout).items()]
    command = [sys.executable, "-m", "gpu_lsmc", "implied-vol", book, *flags, "-o", results]
    first, *later = (seconds(command, str(folder / name)) for _ in range(4))
    error = np.abs(pd.read_csv(results)["implied_vol"] - contracts["vol"]).max()
    print(f"With {name}: {first:.2f} s with the compiler, and a largest error of {error:.1e}.")
    return Target(
        f"Seconds for {len(contracts):,} quotes, with {name}", np.median(later), "under", limit
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quotes", type=int, default=5000)
    count = parser.parse_args().quotes
    with tempfile.TemporaryDirectory() as folder:
        targets = [measure(name, count, Path(folder)) for name in CASES]
    print(table([target.row() for target in targets]))


if __name__ == "__main__":
    main()
