"""Outside prices: QuantLib on a clock of 360 days a year, and a grid for the Bermudan put."""

import numpy as np
import QuantLib as ql
from scipy.signal import fftconvolve
from scipy.special import ndtr

DAYS = ql.Actual360()


def day(years):
    return ql.Settings.instance().evaluationDate + round(360 * years)


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(day(0), rate, DAYS))


def market(record):
    """The rate, the yield and the spot, in the order that QuantLib's Heston processes take."""
    spot = ql.QuoteHandle(ql.SimpleQuote(record["spot"]))
    return flat(record["rate"]), flat(record.get("dividend_yield", 0)), spot


def black_process(record, rates=None, vols=None):
    rate, carry, spot = market(record)
    vols = vols or ql.BlackConstantVol(day(0), ql.NullCalendar(), record["vol"], DAYS)
    return ql.BlackScholesMertonProcess(
        spot, carry, rates or rate, ql.BlackVolTermStructureHandle(vols)
    )


def payoff(record):
    side = ql.Option.Call if record["type"] == "call" else ql.Option.Put
    return ql.PlainVanillaPayoff(side, record["strike"])


def vanilla(record, engine):
    maturity, count = record["maturity"], record.get("dates") or 1
    exercise = {
        "european": ql.EuropeanExercise(day(maturity)),
        "american": ql.AmericanExercise(day(record.get("lockout", 0)), day(maturity)),
        "bermudan": ql.BermudanExercise([day(maturity * (k + 1) / count) for k in range(count)]),
    }[record["exercise"]]
    option = ql.VanillaOption(payoff(record), exercise)
    option.setPricingEngine(engine)
    return option


def heston_process(record):
    names = ("variance", "reversion", "long_variance", "vol_of_variance", "spot_vol_correlation")
    numbers = [record[name] for name in names]
    if record["model"] == "heston":
        return ql.HestonProcess(*market(record), *numbers)
    jumps = [record[name] for name in ("jump_intensity", "jump_mean", "jump_vol")]
    return ql.BatesProcess(*market(record), *numbers, *jumps)


def heston_european(record):
    process = heston_process(record)
    if record["model"] == "heston":
        return vanilla(record, ql.AnalyticHestonEngine(ql.HestonModel(process))).NPV()
    return vanilla(record, ql.BatesEngine(ql.BatesModel(process))).NPV()


def put_on_a_grid(record):
    """A Bermudan put's price and its boundary at each date, by convolution."""
    strike, rate, vol, dates = (record[name] for name in ("strike", "rate", "vol", "dates"))
    x, spacing = np.linspace(-4, 4, 32001, retstep=True)
    spots, step = strike * np.exp(x), record["maturity"] / dates
    edges = spacing * np.arange(-6000.5, 6001)
    kernel = np.diff(ndtr((edges - (rate - vol**2 / 2) * step) / (vol * step**0.5)))[::-1]
    value = exercise = np.maximum(strike - spots, 0)
    boundary = [strike]
    for _ in range(dates):
        held = np.exp(-rate * step) * fftconvolve(value, kernel, "same")
        boundary.append(spots[(exercise > held) & (exercise > 0)].max())
        value = np.maximum(exercise, held)
    return np.interp(record["spot"], spots, held), np.array(boundary[-2::-1])


def max_call_on_a_grid(record):
    """A Bermudan's values on two assets, at the spots and at one spacing of their logs each way."""
    x, spacing = np.linspace(-3, 3, 801, retstep=True)
    step, rho = record["maturity"] / record["dates"], record["correlation"]
    growth, moves = record["rate"] - record["dividend_yield"], spacing * np.arange(200, -201, -1)
    a, b = ((moves - (growth - v * v / 2) * step) / (v * step**0.5) for v in record["vol"])
    kernel = np.exp(-(a[:, None] ** 2 - 2 * rho * np.outer(a, b) + b**2) / (2 - 2 * rho**2))
    best = np.maximum.outer(*(spot * np.exp(x) for spot in record["spot"]))
    value = exercise = np.maximum(best - record["strike"], 0)
    for _ in range(record["dates"]):
        held = np.exp(-record["rate"] * step) * fftconvolve(value, kernel / kernel.sum(), "same")
        value = np.maximum(exercise, held)
    return held[399:402, 399:402], spacing
