"""A contract in larger units has the same price in those units, or is refused."""

import pytest

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import CALL, FAMILIES, METHODS, PUT
from tests.support.contracts import every_backend
from tests.support.contracts import price_plainly as price

POWERS = CALL | {"estimator": "regress_later", "basis": "monomial", "degree": 7}


@every_backend
@pytest.mark.parametrize("solver", ["cusolver", "fused"])
def test_powers_that_overflow_are_refused(backend, solver):
    with pytest.raises(gl.PricingError, match=r"^precision: .* overflowed"):
        price(POWERS, spot=3.6e25, strike=4e25, paths=2000, backend=backend, solver=solver)


@pytest.mark.slow
@every_backend
@pytest.mark.parametrize(
    "record",
    [
        PUT,
        PUT | {"solver": "cusolver"},
        PUT | {"precision": "float32"},
        POWERS,
        FAMILIES["min-independent"],
        FAMILIES["weighted-call"],
        METHODS["narrow-lasso"] | {"solver": "cusolver"},
        FAMILIES["cancellable"],
    ],
    ids=["put", "cusolver", "float32", "powers", "min", "weighted", "lasso", "swap"],
)
def test_a_price_scales_with_its_units_or_is_refused(backend, record):
    def in_units_of(unit):
        sizes = {
            name: [unit * x for x in size] if isinstance(size, list) else unit * size
            for name in ("spot", "strike", "swap_notional")
            if (size := record.get(name))
        }
        return price(record | sizes, paths=1000, backend=backend).price / unit

    plain, refused = in_units_of(1), 0
    for exponent in (40, 60, 100, 110, 118, 300, 500, 510, 700, 1015):
        try:
            assert in_units_of(2.0**exponent) == pytest.approx(plain, rel=1e-4), exponent
        except gl.PricingError as error:
            assert "overflow" in str(error)
            refused += 1
    assert 0 < refused < 10
