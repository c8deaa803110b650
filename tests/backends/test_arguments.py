"""The kernels' arguments are checked against their C++ declarations."""

import pytest

from gpu_lsmc.backends.native.arguments import buffer_type, struct_type


def deposit(**changes):
    values = {"total": buffer_type("double", "float32")(), "weight": 1.0, "add": False} | changes
    return struct_type("Deposit", "float32")(**{n: v for n, v in values.items() if v is not None})


def test_a_struct_takes_its_fields():
    assert (deposit(weight=2.5).weight, deposit(add=True).add) == (2.5, 1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"total": buffer_type("Real", "float32")()}, "Buffer_float"),
        ({"add": 1.5}, "float"),
        ({"weight": None}, "weight"),
        ({"wieght": 1.0}, "wieght"),
    ],
)
def test_a_wrong_missing_or_misspelt_field_is_refused(changes, cause):
    with pytest.raises(TypeError, match=cause):
        deposit(**changes)


def test_a_struct_with_more_than_fields_is_no_argument():
    with pytest.raises(TypeError, match="nothing but plain fields"):
        struct_type("Carry", "float64")
