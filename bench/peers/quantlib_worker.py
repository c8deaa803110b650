"""QuantLib's least-squares engines as a worker of the harness. They use one thread."""

from gpu_lsmc.tools.benchmark.serving import Message, Pricer, serve
from gpu_lsmc.tools.benchmark.workloads import Record

DEFAULT_CALIBRATION = 2048


def price(record: Record) -> tuple[float, float | None]:
    """`paths` and `calibration` count antithetic partners, as ours do; QuantLib counts pairs."""
    import QuantLib as ql

    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()

    def process(spot: float) -> ql.BlackScholesMertonProcess:
        income, rate = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, record.get(name, 0), days))
            for name in ("dividend_yield", "rate")
        )
        vol = ql.BlackConstantVol(today, ql.NullCalendar(), record["vol"], days)
        return ql.BlackScholesMertonProcess(
            ql.QuoteHandle(ql.SimpleQuote(spot)), income, rate, ql.BlackVolTermStructureHandle(vol)
        )

    sobol, sides = record.get("sampler") == "sobol", 2 if record["antithetic"] else 1
    settings = {
        "traits": "ld" if sobol else "pr",
        "timeSteps": record["dates"],
        "antitheticVariate": record["antithetic"],
        "requiredSamples": record["paths"] // sides,
        "nCalibrationSamples": record.get("calibration", DEFAULT_CALIBRATION) // sides,
        "polynomOrder": record["degree"],
        "polynomType": getattr(ql.LsmBasisSystem, record.get("basis", "monomial").title()),
        "seed": 1 + record.get("seed", 0),  # It takes 0 to mean the clock.
    }
    payoff = ql.PlainVanillaPayoff(getattr(ql.Option, record["type"].title()), record["strike"])
    # The engines exercise at each time step after today, which makes this our Bermudan.
    exercise = ql.AmericanExercise(today, today + round(365 * record["maturity"]))
    if record.get("underlying") == "max":
        count = len(record["spot"])
        correlation = ql.Matrix(count, count, record["correlation"])
        for asset in range(count):
            correlation[asset][asset] = 1
        assets = ql.StochasticProcessArray(list(map(process, record["spot"])), correlation)
        option = ql.BasketOption(ql.MaxBasketPayoff(payoff), exercise)
        option.setPricingEngine(ql.MCAmericanBasketEngine(assets, **settings))
    else:
        settings["controlVariate"] = record["control"] != "none"
        option = ql.VanillaOption(payoff, exercise)
        option.setPricingEngine(ql.MCAmericanEngine(process(record["spot"]), **settings))
    return option.NPV(), None if sobol else option.errorEstimate()


def open_pricer() -> tuple[dict[str, str], Pricer]:
    import QuantLib as ql

    def price_job(job: Message) -> Message:
        prices, stderrs = zip(*map(price, job["records"]), strict=True)
        return {"prices": prices, "stderrs": stderrs}

    return {"version": ql.__version__}, price_job


if __name__ == "__main__":
    serve(open_pricer)
