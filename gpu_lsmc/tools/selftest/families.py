"""Small contracts that between them run every kernel, under every model, payoff and control.

They are priced with `POLYNOMIAL` as a fallback, so the default's kernels need `basis=local`.
"""

from typing import Any

Record = dict[str, Any]

PUT: Record = {
    "type": "put",
    "spot": 36,
    "strike": 40,
    "vol": 0.2,
    "rate": 0.06,
    "maturity": 1,
    "exercise": "bermudan",
    "dates": 6,
}
_MANY: Record = PUT | {"spot": [36, 40, 43], "vol": [0.2, 0.3, 0.25], "correlation": 0.3}
CALL = PUT | {"type": "call", "dividend_yield": 0.1}
ASIAN = CALL | {"underlying": "average", "strike": 35, "past_average": 37, "past_time": 0.25}
NORMAL_JUMPS: Record = {"jump_intensity": 3, "jump_mean": -0.1, "jump_vol": 0.15}
TWO_SIDED_JUMPS: Record = {"jump_intensity": 3, "jump_up_probability": 0.4, "jump_up_rate": 8}
TWO_SIDED_JUMPS["jump_down_rate"] = 6
_HESTON: Record = {"vol": None, "variance": 0.04, "reversion": 1.5, "long_variance": 0.05}
_HESTON |= {"vol_of_variance": 0.8, "spot_vol_correlation": -0.7}
_GARCH: Record = {"vol": None, "omega": 5e-6, "beta": 0.9, "alpha": 0.06, "risk_premium": 0.05}

MODELS: dict[str, Record] = {
    "gbm": {},
    "exp_ou": {"reversion": 0.8, "level": 42},
    "merton": NORMAL_JUMPS,
    "kou": TWO_SIDED_JUMPS,
    "displaced_jump": NORMAL_JUMPS | {"shift": 8},
    "heston": _HESTON,
    "bates": _HESTON | NORMAL_JUMPS,
    "mrsv": {"reversion": 2, "long_vol": 0.25, "vol_of_vol": 1, "spot_vol_correlation": -0.5},
    "garch": _GARCH,
    "ngarch": _GARCH | {"leverage": -0.5},
}
MODELS = {name: fields | {"model": name} for name, fields in MODELS.items()}

LIBOR: Record = {
    "model": "lmm",
    "forward_tenor": 0.5,
    "forwards": [0.02 + 0.002 * j for j in range(12)],
}
LIBOR |= {"displacement": 0.025, "abcd": [-0.02, 0.108, 0.8, 0.114], "correlation_decay": 0.1}
RANDOM_VOL: Record = {"abcd_vol": [0.05, 0.1, 0.1, 0.2], "abcd_reversion": [0.5, 0.3, 0.5, 0.4268]}
_CALLABLE = LIBOR | {"exercise": "bermudan", "maturity": 4, "dates": 4, "swap_notional": 100}
SWAPTION = _CALLABLE | {"type": "payer_swaption", "strike": 0.03, "swap_end": 6}
CANCELLABLE = _CALLABLE | RANDOM_VOL | {"type": "cancellable_swap", "coupon_rate": 0.05}
CANCELLABLE |= {"short_tenor": 0.5, "long_tenor": 2, "range_low": 0, "range_high": 0.035}
FORMULA = _MANY | {"type": None, "payoff": "where(S[0] < K, K - min(S[0], A[1]), sqrt(S[2]) * t)"}
BARRIER = PUT | {"exercise": "american", "dates": None, "american_dates": 4, "upper_barrier": 42}
NOTE = _MANY | {"type": "note", "strike": None, "exercise": None, "dates": None, "observations": 4}
NOTE |= {"coupon": 3, "coupon_barrier": 0.8, "coupon_memory": True, "redemption": "issuer"}
NOTE |= {"knock_in": 0.7, "monitoring_dates": 30}
SHOUT = PUT | {"type": None, "dividends": [[0.4, 1]], "hazard_rate": 0.05}
SHOUT["script"] = """
    locked = 0; used = 0
    on exercise { if not used and S > K { holder may { locked = S - K; used = 1 } } }
    on default { pay locked / 2 }
    on maturity { pay max(A - K, locked) }
"""

FAMILIES = {
    "put": PUT,
    "american": PUT | {"exercise": "american", "dates": None},
    "plain": PUT | {"control": "none", "antithetic": False, "basis": "laguerre"},
    "weighted-call": CALL | {"regression": "wls"},
    "wide-weighted": PUT | {"basis": "hermite", "degree": 8, "regression": "wls"},
    "all-paths": PUT | {"basis": "legendre", "payoff_regressor": True, "regress_on": "all"},
    "geometric": _MANY | {"underlying": "geometric"},
    "spread": _MANY | {"underlying": "basket", "weights": [1, -1, 0.2], "strike": 4, "degree": 1},
    "max": _MANY | {"underlying": "max", "type": "call", "dividend_yield": 0.1, "degree": 2},
    "min-independent": _MANY
    | {"underlying": "min", "correlation": 0, "basis": "chebyshev", "degree": 1},
    "tabled": _MANY
    | {"underlying": "basket", "basis": "hermite", "degree": 6, "regress_on": "all"},
    "one-factor": PUT | {"spot": [38] * 9, "correlation": 0.4, "underlying": "geometric"},
    **{name: PUT | MODELS[name] for name in MODELS if name not in ("gbm", "garch")},
    "dividends": CALL | {"dividends": [[0.3, 1], [0.5, 2]], "exercise": "american", "dates": None},
    "asian": ASIAN | {"lockout": 0.3},
    "asian-kou": ASIAN | MODELS["kou"],
    "pellizzari": _MANY
    | MODELS["displaced_jump"]
    | {"underlying": "basket", "exercise": "european", "dates": None},
    "formula": FORMULA | {"degree": 1},
    "swaption": SWAPTION,
    "cancellable": CANCELLABLE | {"degree": 1, "fixed_until": 1},
}

# Each reaches kernels, or branches of them, that no family does.
METHODS = {
    "park": PUT | MODELS["heston"] | {"regression": "wls_park", "degree": 2, "diagnostics": True},
    "harvey": PUT | {"regression": "wls_harvey", "diagnostics": True, "regress_on": "all"},
    "irls": CALL | {"regression": "irls_park", "irls_iterations": 3},
    "analytic": FAMILIES["american"] | {"regression": "wls_analytic"},
    "analytic-merton": CALL | MODELS["merton"] | {"regression": "wls_analytic"},
    "analytic-kou": PUT | MODELS["kou"] | {"regression": "wls_analytic"},
    "icls": PUT | {"regression": "icls", "diagnostics": True},
    "icls-plain": CALL | {"regression": "icls", "control": "none", "basis": "monomial"},
    "ridge": PUT | {"regression": "ridge", "look_ahead_bias": True},
    "lasso": FAMILIES["max"] | {"regression": "lasso"},
    "later-hermite": ASIAN | {"estimator": "regress_later", "degree": 2},
    "later-powers": FAMILIES["american"]
    | {"estimator": "regress_later", "basis": "monomial", "degree": 2},
    "value-iteration": PUT | {"estimator": "value_iteration", "replications": 2},
    "last-step": PUT | {"european_last_step": True, "control": "none", "greeks": True},
    "matched": PUT
    | {
        "sampler": "moment_matching",
        "antithetic": False,
        "replications": 2,
        "estimator": "two_pass",
    },
    "sobol": PUT
    | MODELS["heston"]
    | {"sampler": "sobol", "replications": 2, "steps_per_year": 140},
    "greeks": FAMILIES["american"] | {"greeks": True},
    "bounds": PUT | {"upper_bound": True, "outer_paths": 20, "inner_paths": 256},
    "cusolver": PUT | {"solver": "cusolver", "regression": "wls_harvey", "diagnostics": True},
    "narrow-lasso": PUT | {"regression": "lasso"},
    "fused-wide": FAMILIES["wide-weighted"] | {"solver": "fused"},
    "local": FAMILIES["american"] | {"basis": "local", "side_runs": True},
    **{
        f"local-{name}": FAMILIES[name] | {"basis": "local"}
        for name in ("dividends", "asian-kou", "spread")
    },
    "local-tamed": CALL
    | MODELS["merton"]
    | {"basis": "local", "vol": 0.6, "upper_bound": True}
    | {"outer_paths": 20},
    "slopes": FAMILIES["dividends"] | {"basis": "local", "greeks": True, "american_dates": 16},
    "slopes-max": FAMILIES["max"] | {"basis": "local", "degree": 1, "sensitivities": "cross_gamma"},
    "local-ridge": FAMILIES["bates"]
    | {"basis": "local", "type": None, "payoff": "min(S - K, 5)", "maturity": 0.25}
    | {"exercise": "american", "dates": None},
    "local-max": FAMILIES["max"] | {"basis": "local", "degree": 1},
    "local-swaption": SWAPTION | {"basis": "local", "degree": 1},
    "barrier": BARRIER | MODELS["bates"] | {"rebate": 1, "steps_per_year": 16},
    "note": NOTE | {"cash_flows": True},
    "script": SHOUT | {"greeks": True, "sampler": "sobol", "replications": 2, "steps_per_year": 12},
    "bounds-bates": FAMILIES["bates"]
    | {"upper_bound": True, "outer_paths": 4, "inner_paths": 2, "steps_per_year": 6},
    "bounds-swap": FAMILIES["cancellable"]
    | {"upper_bound": True, "outer_paths": 4, "inner_paths": 2},
}

# The kernels that price without paths.
COLUMNS = {
    "fixed-point": FAMILIES["american"] | {"engine": "fixed_point"},
    "double-boundary": FAMILIES["american"]
    | {"engine": "fixed_point", "rate": -0.01, "dividend_yield": -0.03, "vol": 0.1},
    "grid": FAMILIES["dividends"] | {"engine": "grid", "steps": 32},
}
