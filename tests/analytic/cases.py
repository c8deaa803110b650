"""Contracts, models and outside judges that the analytic engines' tests share."""

import numpy as np
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.analytic import ENGINES, QuasiAnalytic

APPROXIMATIONS = [word for word, kind in ENGINES.items() if kind is QuasiAnalytic]
EXPANSIONS = ["evans_kuske_keller", "zhang_li"]


def kou_jumps(intensity, up_probability, up_rate, down_rate):
    names = ("jump_intensity", "jump_up_probability", "jump_up_rate", "jump_down_rate")
    return dict(zip(names, (intensity, up_probability, up_rate, down_rate), strict=True))


def merton_jumps(intensity, mean, vol):
    return {"jump_intensity": intensity, "jump_mean": mean, "jump_vol": vol}


def priced(type, strike, maturity, rate, dividend_yield, vol, spot=100, **method):
    """A GBM record's row of results."""
    market = {"spot": spot, "rate": rate, "dividend_yield": dividend_yield, "vol": vol}
    record = {"type": type, "strike": strike, "maturity": maturity}
    return gl.price_book([record | market | method])[0]


def random_contracts(count, seed):
    """Puts and calls in the ranges of Paletta's §4.3.1, as arguments of `priced`."""
    generator = np.random.default_rng(seed)
    draws = generator.uniform([70, 0.05, 0.005, 0, 0.1], [130, 5, 0.1, 0.1, 0.6], (count, 5))
    return [(("put", "call")[i % 2], *row) for i, row in enumerate(draws.tolist())]


def precise_american(process):
    return ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())


def quantlib_option(engine, type, strike, maturity, rate, dividend_yield, vol, spot=100):
    """Over one calendar year, with the rates and variance scaled to stand for `maturity`."""
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = (ql.FlatForward(today, level * maturity, days) for level in (dividend_yield, rate))
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), vol * maturity**0.5, days)
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *map(ql.YieldTermStructureHandle, curves),
        ql.BlackVolTermStructureHandle(surface),
    )
    exercise = ql.AmericanExercise(today, today + 365)
    if engine is ql.AnalyticEuropeanEngine:
        exercise = ql.EuropeanExercise(today + 365)
    side = ql.Option.Call if type == "call" else ql.Option.Put
    option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), exercise)
    option.setPricingEngine(engine(process))
    return option


def true_american(*contract, spot=100):
    """By Andersen, Lake and Offengenden's method, in QuantLib."""
    return quantlib_option(precise_american, *contract, spot=spot).NPV()
