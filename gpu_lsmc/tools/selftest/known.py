"""A few contracts against their known prices, and against NumPy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from gpu_lsmc.backends import AGREEMENT
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.contracts.request import Outcome
from gpu_lsmc.engines.pricing import price_requests
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.settings import POLYNOMIAL

PATHS = 20_002
"""Not a multiple of any block or vector width, so that the edges are run too."""

POLICY_LOSS = 0.003
"""The share of the value that an exercise rule fitted on so few paths may give up."""

EXACT = 1e-5
"""How near an engine with no paths must come, as a share."""

_PUT = {"type": "put", "spot": 36, "strike": 40, "vol": 0.2, "rate": 0.06, "maturity": 1}
_BERMUDAN = _PUT | {"exercise": "bermudan", "dates": 50}
_MAX_CALL = {
    "type": "call",
    "underlying": "max",
    "strike": 100,
    "spot": [100, 100],
    "correlation": 0,
    "vol": 0.2,
    "rate": 0.05,
    "dividend_yield": 0.1,
    "exercise": "bermudan",
    "maturity": 3,
    "dates": 9,
}
_BASKET = {
    "type": "call",
    "underlying": "basket",
    "strike": 100,
    "spot": [100] * 4,
    "vol": 0.4,
    "rate": 0,
    "correlation": 0.5,
    "exercise": "bermudan",
    "maturity": 5,
    "dates": 10,
}
_HESTON = _BERMUDAN | {"spot": 10, "strike": 10, "rate": 0.1, "maturity": 0.25, "dates": 10}
_HESTON |= {"model": "heston", "vol": None, "variance": 0.0625, "long_variance": 0.16}
_HESTON |= {"reversion": 5, "vol_of_variance": 0.9, "spot_vol_correlation": 0.1}
_MERTON = _BERMUDAN | {"model": "merton", "spot": 90, "strike": 100, "jump_intensity": 0.5}
_MERTON |= {"jump_mean": -0.25, "jump_vol": 0.2}
_PAYING = _PUT | {"type": "call", "spot": 100, "strike": 100, "rate": 0, "maturity": "366d"}
_PAYING |= {"dividends": [["182d", 20]]}

# Black and Scholes' formula; quadrature, for the Bermudan puts, the max-call and the dividend; Woo,
# Liu and Choi's Table 4, for the basket; QuantLib, for Heston and the American put.
CASES: dict[str, tuple[dict[str, Any], float]] = {
    "European put": (_PUT | {"exercise": "european", "control": "none"}, 3.844308),
    "Bermudan put": (_BERMUDAN | {"basis": "local"}, 4.477811),
    "Bermudan put, weighted": (_BERMUDAN | {"regression": "wls"}, 4.477811),
    "Bermudan put, float32": (_BERMUDAN | {"precision": "float32"}, 4.477811),
    "max-call on 2 assets": (_MAX_CALL, 13.90164),
    "basket of 4, wide basis": (_BASKET | {"basis": "monomial", "degree": 3}, 28.007),
    "Heston put": (_HESTON, 0.5171485),
    "Merton put, constrained": (_MERTON | {"regression": "icls"}, 13.38167),
    "American put, fixed point": (_PUT | {"engine": "fixed_point"}, 4.486674),
    "call with a dividend, grid": (_PAYING | {"engine": "grid"}, 5.666629),
}


@dataclass(frozen=True)
class Check:
    case: str
    passed: bool
    detail: str


def check_backend(backend: str) -> Iterator[Check]:
    """Price each case, and compare it with its known price and with the NumPy backend's."""
    for case, (record, known) in CASES.items():
        result = _price(case, backend)
        if isinstance(result, PricingError):
            yield Check(case, False, str(result))
            continue
        simulated = result.engine == "lsmc"
        slack = 4 * result.stderr if simulated else EXACT * known
        passed = known * (1 - POLICY_LOSS * simulated) - slack <= result.price <= known + slack
        passed &= result.stderr < 0.02 * known  # Or noise could pass anything.
        detail = f"{result.price:.4f} +/- {result.stderr:.4f}, known {known:.4f}"
        if backend != "numpy" and "precision" not in record:
            if isinstance(reference := _price(case, "numpy"), PricingError):
                passed, detail = False, f"{detail}, numpy failed: {reference}"
            else:
                gap = abs(result.price - reference.price) / known
                passed &= gap <= AGREEMENT
                detail += f", {gap:.0e} from numpy"
        yield Check(case, passed, detail)


@cache
def _price(case: str, backend: str) -> Outcome:
    request = parse_record(CASES[case][0] | {"backend": backend}, {"paths": PATHS} | POLYNOMIAL)
    return price_requests([request])[0]
