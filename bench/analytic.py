"""Time a book of BAW and Ju–Zhong prices against a QuantLib loop.

python bench/analytic.py [--options 100000]

QuantLib is timed at its best: one process and engine, whose quotes change for each option.
"""

import argparse
import time
import warnings

import numpy as np
import QuantLib as ql

from gpu_lsmc.analytic import QuasiAnalytic, american_prices
from gpu_lsmc.books import price_book

RIVALS = {
    "baw": ql.BaroneAdesiWhaleyApproximationEngine,
    "ju_zhong": ql.JuQuadraticApproximationEngine,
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


def routes(engine, columns):
    listed = zip(*(column.tolist() for column in columns.values()), strict=True)
    rows = [dict(zip(columns, values, strict=True)) for values in listed]
    method = QuasiAnalytic(engine=engine)
    return {
        "QuantLib loop": lambda: quantlib_loop(engine, rows),
        "american_prices": lambda: american_prices("put", **columns, method=method),
        "price_book": lambda: [r["price"] for r in price_book(rows, type="put", engine=engine)],
        "row by row": lambda: [
            r["price"] for r in price_book(iter(rows), type="put", engine=engine)
        ],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--options", type=int, default=100_000)
    count = parser.parse_args().options
    warnings.filterwarnings("ignore", ".*prices are in doubt")
    print(f"{count:,} American puts. Row by row is price_book's route for a file.")
    print(f"{'engine':10}{'route':17}{'µs an option':>14}{'speed-up':>10}{'largest gap':>13}")
    for engine in RIVALS:
        for warm_up in routes(engine, puts(10)).values():
            warm_up()
        rival = None
        for name, route in routes(engine, puts(count)).items():
            started = time.perf_counter()
            prices = np.array(route(), dtype=float)
            micros = 1e6 * (time.perf_counter() - started) / count
            rival = rival or (micros, prices)
            gap = np.abs(prices - rival[1]).max()
            print(f"{engine:10}{name:17}{micros:14.2f}{rival[0] / micros:10.2f}{gap:13.1e}")


if __name__ == "__main__":
    main()
