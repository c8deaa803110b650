"""The compiled scripts against NumPy, beyond the self-test's three."""

import pytest

from gpu_lsmc import InputError
from gpu_lsmc.tools.selftest.families import BARRIER, MODELS, PUT
from tests.backends.test_agreement import assert_agrees
from tests.support.contracts import compiled, price

TANGLE = """
    a = 0; b = 0; c = 0; sum = 0; top = S[0]
    let spread = S[0] - S[1]
    always { top = max(top, high(S[0])); sum = sum + dt * sqrt(abs(spread)) }
    when spread > 3 { a = 1; if gapped { pay -0.1 } }
    on [0, 0.3, 0.6] {
        if not b { holder may { b = 1; pay -2 } }
        fee = where(S[1] < 40, 0.5, 0.2)
        issuer may { c = 1; pay fee }
        if a { issuer may { pay 4 + sum; end bought } } else { pay fee ** 2 }
    }
    on maturity { pay b * (top - S[0]) + (1 - c) * max(spread, 0) }
"""
TWO = {"spot": [36, 38], "correlation": 0.5, "type": None, "strike": None, "dates": None}
RECORDS = {
    "tangle": PUT | TWO | MODELS["displaced_jump"] | {"script": TANGLE, "exercise": None},
    "lookback": PUT | MODELS["mrsv"] | {"lookback": "fixed", "antithetic": False},
    "convertible": PUT
    | MODELS["exp_ou"]
    | {"type": "convertible", "strike": None, "exercise": None, "dates": None, "greeks": True}
    | {"conversion_ratio": 2.5, "call_price": 102, "call_trigger": 40, "decisions_per_year": 12},
}


@pytest.mark.slow
@compiled
@pytest.mark.parametrize("name", RECORDS)
def test_every_kind_agrees(backend, name):
    steps = {} if name == "convertible" else {"steps_per_year": 16}
    assert_agrees(RECORDS[name] | steps | {"paths": 700}, backend)


@pytest.mark.slow
@compiled
def test_float32_sees_the_same_paths(backend):
    # Rounding may turn a decision or two, each worth about 1/paths.
    record = BARRIER | {"paths": 8000, "precision": "float32", "steps_per_year": 16}
    assert_agrees(record, backend, tolerance=1e-4)


@pytest.mark.slow
@compiled
def test_an_undefined_condition_fails_the_price(backend):
    script = "on exercise { if log(S - 30) > 0 { holder may { pay K - S; end } } }"
    with pytest.raises(InputError, match="is undefined on some paths"):
        price(PUT, type=None, script=script, paths=700, side_runs=False, backend=backend)
