"""Small contracts that between them use every input class."""

import gpu_lsmc as gl


def contracts():
    """{name: (option, model, method)}."""
    lsmc = gl.LSMC(paths=512, seed=3, backend="numpy")
    bermudan, european = gl.Bermudan(maturity=1, dates=4), gl.European(maturity=1)
    put = gl.Option(gl.Put(strike=40), bermudan)
    american = put.replace(exercise=gl.American(maturity=1))
    basket = gl.Option(gl.Call(strike=38, underlying="basket", weights=[0.6, 0.4]), european)
    formula = gl.Option(gl.Formula(payoff="max(K - min(S[0], S[1]), 0)", strike=40), bermudan)
    market = {"spot": 36, "rate": 0.06}
    gbm = gl.GBM(**market, vol=0.2)
    pair = gbm.replace(spot=[36, 42], correlation=0.3)
    jumps = {"jump_intensity": 1, "jump_mean": -0.1, "jump_vol": 0.15}
    kou = {"jump_intensity": 1, "jump_up_probability": 0.4, "jump_up_rate": 8, "jump_down_rate": 6}
    reverting = market | {"reversion": 1.5, "spot_vol_correlation": -0.5}
    heston = reverting | {"variance": 0.04, "long_variance": 0.05, "vol_of_variance": 0.5}
    garch = market | {"omega": 5e-6, "alpha": 0.06, "beta": 0.9}
    equities = [
        gbm,
        gl.ExpOU(**market, vol=0.2, reversion=0.8, level=42),
        gl.Merton(**market, **jumps, vol=0.2),
        gl.Kou(**market, **kou, vol=0.2),
        gl.DisplacedJump(**market, **jumps, vol=0.2, shift=8),
        gl.Heston(**heston),
        gl.Bates(**heston, **jumps),
        gl.MRSV(**reverting, vol=0.2, long_vol=0.25, vol_of_vol=0.5),
        gl.GARCH(**garch),
        gl.NGARCH(**garch, leverage=-0.5),
    ]
    forwards = [0.02, 0.022, 0.024, 0.026, 0.028, 0.03]
    lmm = gl.LMM(
        forward_tenor=0.5, forwards=forwards, abcd=[0.02, 0.1, 0.8, 0.1], correlation_decay=0.1
    )
    swaps = [
        gl.PayerSwaption(strike=0.025, swap_end=3, swap_notional=100),
        gl.ReceiverSwaption(strike=0.025, swap_end=3, swap_notional=100),
        gl.CancellableSwap(
            coupon_rate=0.03,
            short_tenor=0.5,
            long_tenor=1,
            range_low=0,
            range_high=0.01,
            swap_notional=100,
        ),
    ]
    yearly = gl.Bermudan(maturity=2, dates=2)
    return {
        **{type(model).__name__: (put, model, lsmc) for model in equities},
        **{type(swap).__name__: (gl.Option(swap, yearly), lmm, lsmc) for swap in swaps},
        "Formula": (formula, pair, lsmc),
        "greeks": (put, gbm, lsmc.replace(greeks=True, regression="wls")),
        "ClosedForm": (put.replace(exercise=european), gbm, gl.ClosedForm()),
        "Tree": (american, gbm, gl.Tree(steps=50)),
        "QuasiAnalytic": (american, gbm, gl.QuasiAnalytic(engine="baw")),
        "Hermite": (basket, pair, gl.Hermite()),
        "ShiftedLognormal": (basket, pair, gl.ShiftedLognormal()),
    }


def errors():
    """What a bad value, a field with no use and a price that cannot be had each raise."""
    option, model, method = contracts()["GBM"]
    found = [gl.PricingError("paths: the memory ran out; try fewer")]
    for attempt in (
        lambda: model.replace(vol=-1),
        lambda: gl.price(option, model, method.replace(factor_degree=2)),
    ):
        try:
            attempt()
        except gl.InputError as error:
            found.append(error)
    return found
