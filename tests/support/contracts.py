"""A short way to price a record, on one backend or on each."""

import pytest

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.engines.pricing import price_requests
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.families import CALL

_CUDA = pytest.param("cuda", marks=pytest.mark.gpu)
compiled = pytest.mark.parametrize("backend", ["cpu", _CUDA])
every_backend = pytest.mark.parametrize("backend", ["numpy", "cpu", _CUDA])

MAX_CALL = CALL | {"underlying": "max", "spot": [100, 100], "strike": 100, "correlation": 0}
MAX_CALL |= {"rate": 0.05, "maturity": 3, "dates": 9}


def price(record, fallback=None, **changes):
    (outcome,) = price_requests([parse_record(record | changes, fallback)])
    if isinstance(outcome, PricingError):
        raise outcome
    return outcome


def price_plainly(record, **changes):
    """In one run, and on the polynomial basis unless the record names another."""
    return price(record, POLYNOMIAL, **changes)


def contract(record, **changes):
    """The option, model and method of a record."""
    request = parse_record(record | changes)
    return request.option, request.model, request.method


def assert_near(result, expected, bias=0.0):
    """Within four standard errors, and any relative bias that the test can justify."""
    assert abs(result.price - expected) <= 4 * result.stderr + bias * abs(expected) + 1e-10
