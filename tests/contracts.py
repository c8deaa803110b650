"""Small contracts, one for each family of kernels, and a short way to price a record."""

from gpu_lsmc.errors import PricingError
from gpu_lsmc.pricing import price_requests
from gpu_lsmc.records import parse_record

PUT = {
    "type": "put",
    "spot": 36,
    "strike": 40,
    "vol": 0.2,
    "rate": 0.06,
    "maturity": 1,
    "exercise": "bermudan",
    "dates": 6,
}
_MANY = PUT | {"spot": [36, 40, 43], "vol": [0.2, 0.3, 0.25], "correlation": 0.3}

FAMILIES = {
    "put": PUT,
    "american": PUT | {"exercise": "american", "dates": None},
    "plain": PUT | {"control": "none", "antithetic": False, "basis": "laguerre"},
    "weighted-call": PUT | {"type": "call", "dividend_yield": 0.1, "regression": "wls"},
    "wide-weighted": PUT | {"basis": "hermite", "degree": 8, "regression": "wls"},
    "all-paths": PUT | {"basis": "legendre", "payoff_regressor": True, "regress_on": "all"},
    "geometric": _MANY | {"underlying": "geometric"},
    "spread": _MANY | {"underlying": "basket", "weights": [1, -1, 0.2], "strike": 4, "degree": 1},
    "max": _MANY | {"underlying": "max", "type": "call", "dividend_yield": 0.1, "degree": 2},
    "min-independent": _MANY
    | {"underlying": "min", "correlation": 0, "basis": "chebyshev", "degree": 1},
    "one-factor": PUT | {"spot": [38] * 9, "correlation": 0.4, "underlying": "geometric"},
}


def price(record, **changes):
    (outcome,) = price_requests([parse_record(record | changes)])
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome
