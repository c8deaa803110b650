"""American approximations on random puts, against the tree."""

import numpy as np

import gpu_lsmc as gl
from bench.papers.runs import Runs
from gpu_lsmc.analytic import QuasiAnalytic, Tree
from gpu_lsmc.analytic.american.estimates import estimate
from gpu_lsmc.analytic.vanillas import Vanillas

# Engine, steps, and the thesis's mean error in percent over all maturities: plain, extended.
THESIS = [
    ("geske_johnson", 2, 2.482, 0.675),
    ("geske_johnson", 3, 1.673, 0.521),
    ("baw", None, 1.331, 0.249),
    ("li", None, 1.043, 0.285),
    ("kim", 2, 1.169, 0.426),
    ("kim", 3, 0.634, 0.196),
    ("chung_shih", 2, 0.493, 0.067),
    ("chung_shih", 3, 0.358, 0.045),
    ("ju_zhong", None, 0.198, 0.098),
    ("bjerksund_stensland", None, None, None),
    ("evans_kuske_keller", None, None, 0.617),
    ("zhang_li", None, None, 0.800),
]


def scenarios(count):
    """§4.3.1, with maturities spread evenly over its ten half-year sets."""
    generator = np.random.default_rng(0)
    return Vanillas(
        sign=np.full(count, -1.0),
        spot=np.full(count, 100.0),
        strike=generator.uniform(70, 130, count),
        maturity=np.maximum((np.arange(count) % 10 + generator.random(count)) / 2, 1 / 365),
        rate=generator.uniform(0, 0.1, count),
        dividend_yield=generator.uniform(0, 0.1, count) * (generator.random(count) < 0.8),
        vol=generator.uniform(0.1, 0.6, count),
    )


def benchmark(sign, spot, strike, maturity, rate, dividend_yield, vol):
    option = gl.Option(gl.Put(strike=strike), gl.American(maturity=maturity))
    model = gl.GBM(spot=spot, rate=rate, dividend_yield=dividend_yield, vol=vol)
    return gl.price(option, model, Tree()).price


def table_4_1(runs: Runs) -> None:
    """Tables 4.1 and 4.5: American approximations, plain and extended.

    The benchmark is the tree engine. As in the thesis, prices under 0.5 are left out, and a price
    counts even where the engine would refuse it as far off.
    """
    puts = scenarios(20 if runs.quick else 2000)
    exact = np.array([benchmark(*row) for row in zip(*vars(puts).values(), strict=True)])
    puts, exact = puts[exact >= 0.5], exact[exact >= 0.5]
    print(f"Absolute errors in percent, over {len(exact)} puts. Quiet: with no warning or refusal.")
    titles = ("priced", "mean", "± s.e.", "thesis", "T ≤ 0.5", "T > 4.5", "max", "quiet max")
    print(f"\n{'':32}" + "".join(f"{title:>10}" for title in titles))
    for engine, steps, *printed in THESIS:
        for extended, thesis in zip((False, True), printed, strict=True):
            method = QuasiAnalytic(engine=engine, steps=steps, extended=extended)
            with np.errstate(all="ignore"):
                raw, checked = estimate(puts, method, checked=False), estimate(puts, method)
            errors = np.ma.masked_invalid(100 * np.abs(raw.price / exact - 1))
            figures = (
                errors.mean(),
                errors.std() / np.sqrt(errors.count()),
                thesis,
                errors[puts.maturity <= 0.5].mean(),
                errors[puts.maturity > 4.5].mean(),
                errors.max(),
                np.delete(errors, [*checked.refusals, *checked.doubts]).max(),
            )
            name = " ".join(filter(None, [engine, str(steps or ""), "extended" * extended]))
            cells = (f"{figure:.3f}" if figure else "-" for figure in figures)
            print(f"{name:32}{errors.count():10}" + "".join(f"{cell:>10}" for cell in cells))
