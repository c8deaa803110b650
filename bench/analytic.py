"""Time a book of American prices against a QuantLib loop.

python -m bench.analytic [--options 100000]

QuantLib is timed at its best: one process and engine, whose quotes change for each option.
Against fixed_point it runs its accurate scheme, and both price a tenth of the options.
Each time is the best of three.
"""

import argparse
import io
import tempfile
import time
import warnings
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

from gpu_lsmc.analytic import FixedPoint, QuasiAnalytic, american_prices
from gpu_lsmc.books import price_book
from gpu_lsmc.cli import main as command

RIVALS = {
    "baw": ql.BaroneAdesiWhaleyApproximationEngine,
    "ju_zhong": ql.JuQuadraticApproximationEngine,
    "fixed_point": lambda process: ql.QdFpAmericanEngine(
        process, ql.QdFpAmericanEngine.accurateScheme()
    ),
}


def puts(count):
    """A listed market's range, inside which neither method refuses."""
    generator = np.random.default_rng(0)
    return {
        "spot": np.full(count, 100.0),
        "strike": generator.uniform(90, 120, count),
        "maturity": generator.integers(30, 366, count) / 365,
        "rate": generator.uniform(0.01, 0.06, count),
        "dividend_yield": generator.uniform(0, 0.04, count),
        "vol": generator.uniform(0.2, 0.6, count),
    }


def quantlib_loop(engine, rows):
    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    spot, rate, income, vol = (ql.SimpleQuote(1.0) for _ in range(4))
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(vol), days)
    curves = (ql.FlatForward(today, ql.QuoteHandle(quote), days) for quote in (income, rate))
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(spot),
        *map(ql.YieldTermStructureHandle, curves),
        ql.BlackVolTermStructureHandle(surface),
    )
    pricer, prices = RIVALS[engine](process), []
    for row in rows:
        spot.setValue(row["spot"])
        rate.setValue(row["rate"])
        income.setValue(row["dividend_yield"])
        vol.setValue(row["vol"])
        exercise = ql.AmericanExercise(today, today + round(365 * row["maturity"]))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, row["strike"]), exercise)
        option.setPricingEngine(pricer)
        prices.append(option.NPV())
    return prices


def routes(engine, columns, folder):
    """Each returns what it made, and `prices_in` reads that once the clock has stopped."""
    frame, book, results = pd.DataFrame(columns), folder / "book.csv", folder / "results.csv"
    frame.to_csv(book, index=False)
    rows = frame.to_dict("records")
    method = FixedPoint() if engine == "fixed_point" else QuasiAnalytic(engine=engine)

    def from_the_command():
        flags = ["--type", "put", "--engine", engine, "-q"]
        with redirect_stderr(io.StringIO()):  # The rows in doubt.
            command(["price", str(book), "-o", str(results), *flags])
        return results

    return {
        "QuantLib loop": lambda: quantlib_loop(engine, rows),
        "american_prices": lambda: american_prices("put", **columns, method=method),
        "price_book, list": lambda: price_book(rows, type="put", engine=engine),
        "price_book, DataFrame": lambda: price_book(frame, type="put", engine=engine),
        "price_book, CSV": lambda: price_book(book, type="put", engine=engine),
        "gpu-lsmc price -o": from_the_command,
    }


def prices_in(made):
    table = pd.read_csv(made) if isinstance(made, Path) else pd.DataFrame(made)
    return table["price" if "price" in table else 0].to_numpy(float)


def timed(route):
    """Microseconds and prices. What it made is let go, lest later garbage collections walk it."""
    started = time.perf_counter()
    made = route()
    return 1e6 * (time.perf_counter() - started), prices_in(made)


def compare(engine, count, folder):
    for warm_up in routes(engine, puts(10), folder).values():
        warm_up()
    rival = None
    for name, route in routes(engine, puts(count), folder).items():
        micros, prices = min((timed(route) for _ in range(3)), key=lambda run: run[0])
        micros /= count
        rival = rival or (micros, prices)
        gap = np.abs(prices - rival[1]).max()
        print(f"{engine:13}{name:22}{micros:14.2f}{rival[0] / micros:10.2f}{gap:13.1e}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--options", type=int, default=100_000)
    count = parser.parse_args().options
    warnings.filterwarnings("ignore", ".*prices are in doubt")
    print(f"{count:,} American puts. The command reads CSV, keeps a journal and writes CSV.")
    print(f"{'engine':13}{'route':22}{'µs an option':>14}{'speed-up':>10}{'largest gap':>13}")
    with tempfile.TemporaryDirectory() as folder:
        for engine in RIVALS:
            compare(engine, count // 10 if engine == "fixed_point" else count, Path(folder))


if __name__ == "__main__":
    main()
