"""The README's tests take a few cases of each long sweep. CI takes them all."""

import pytest


def slow_unless(quick, names):
    """Parameters for the names, marked slow but for the quick ones."""
    assert set(quick) <= set(names), set(quick) - set(names)
    return [pytest.param(name, marks=[pytest.mark.slow] * (name not in quick)) for name in names]
