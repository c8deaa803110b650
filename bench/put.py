"""The 36/40 Bermudan put on `cpu`, beside QuantLib's two-pass engine, and peak memory at scale.

Run with `python bench/put.py`, on an otherwise idle machine.
"""

import argparse
import os
import resource
import statistics
import tempfile
import time

import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.backends import open_backend

MODEL = gl.GBM(spot=36, vol=0.2, rate=0.06)
PLAIN = gl.LSMC(basis="monomial", degree=3, control="none", antithetic=False, backend="cpu")


def ours(method: gl.LSMC, dates: int = 50) -> gl.Result:
    return gl.price(
        gl.Option(gl.Put(strike=40), gl.Bermudan(maturity=1, dates=dates)), MODEL, method
    )


def quantlib(paths: int) -> tuple[float, float]:
    """The price and the seconds, with as many calibration paths as priced ones."""
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(36)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.06, count)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, count)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, 40)
    option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
    settings = {"timeSteps": 50, "polynomOrder": 3, "seed": 1, "nCalibrationSamples": paths}
    option.setPricingEngine(ql.MCAmericanEngine(process, "pr", requiredSamples=paths, **settings))
    started = time.perf_counter()
    return option.NPV(), time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quantlib-paths", type=int, default=2**20)
    peer_paths = parser.parse_args().quantlib_paths
    print(open_backend("cpu").describe())
    warm = {}
    for precision in ("float64", "float32"):
        method = PLAIN.replace(paths=2**20, precision=precision)
        first = ours(method)
        warm[precision] = statistics.median(ours(method).seconds for _ in range(7))
        print(
            f"{precision}: {first.price:.4f} ± {first.stderr:.4f}, first run with its compile "
            f"{first.seconds:.1f} s, warm median {warm[precision]:.3f} s"
        )
    ours(gl.LSMC(paths=2**24, backend="cpu"), dates=100)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(f"2^24 paths, 100 dates, default method: peak {peak / 1e9:.2f} GB")
    price, seconds = quantlib(peer_paths)
    print(
        f"QuantLib {ql.__version__}, one thread, {peer_paths} paths: {price:.4f}, {seconds:.1f} s"
    )
    for precision, own in warm.items():
        print(f"{precision}: {seconds / peer_paths / (own / 2**20):.0f} times as fast a path")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["GPU_LSMC_CACHE_DIR"]:
        main()
