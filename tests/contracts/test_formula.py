"""The user's own payoff: its parser, its values on every backend, and what it refuses."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_lsmc as gl
from gpu_lsmc.contracts.expressions import translate
from gpu_lsmc.contracts.expressions.parser import parse
from gpu_lsmc.tools.selftest.families import ASIAN, PUT
from tests.support.contracts import assert_near, every_backend
from tests.support.contracts import price_plainly as price
from tests.support.judges import put_on_a_grid
from tests.support.launches import DryRun

OWN = PUT | {"type": None}
PYTHON = {"max": max, "min": min, "abs": abs, "exp": math.exp, "log": math.log, "sqrt": math.sqrt}
PYTHON |= {"where": lambda test, a, b: a if test else b, "S": 36.0, "A": 37.0, "K": 40.0, "t": 1.0}


def value_of(text):
    with np.errstate(all="ignore"):
        return translate.evaluate([parse(text)], lambda n, _: np.full(1, PYTHON[n.kind]))[0][0]


_FORMS = ["{} + {}", "{} - {}", "{} * {}", "{} / {}", "({})", "-{}", "({}) ** 2", "({} <= {})"]
_FORMS += [
    "abs({})",
    "sqrt({})",
    "log({})",
    "max({}, {})",
    "min({}, 3, {})",
    "where({} > 1, {}, t)",
]


def _compound(inner):
    return st.builds(str.format, st.sampled_from(_FORMS), inner, inner)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.recursive(st.sampled_from(["S", "A", "K", "t", "2", "0.5", "1e1"]), _compound, max_leaves=12)
)
def test_expressions_mean_what_they_do_in_python(text):
    try:
        expected = float(eval(text, PYTHON.copy()))  # The test wrote this text itself.
    except (ArithmeticError, ValueError):
        assert "where" in text or math.isnan(value_of(text))
    else:
        assert value_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)


_PIECES = [
    *"SAKt()[],+-*/<>01.e ",
    "**",
    "==",
    "max",
    "where",
    "not ",
    " and ",
    "\n",
    "'",
    ";",
    "é",
    "٣",
]


@settings(derandomize=True, deadline=None, max_examples=1000)
@given(st.text(max_size=30) | st.lists(st.sampled_from(_PIECES), max_size=14).map("".join))
def test_any_text_gives_a_tree_or_a_clear_error(text):
    try:
        lines, (result,) = translate.statements([parse(text)], lambda node, _: node.kind)
    except gl.InputError as error:
        assert str(error).startswith("payoff: ")
    else:
        assert lines[-1].startswith(f"const Lane {result} = ")


@pytest.mark.parametrize(
    "text", ["-2 ** 2", "2 ** -1 ** 2", "2 ** 3 ** 2", "8 / 4 / 2", "not 1 > 2 and 0 or 1"]
)
def test_precedence_is_pythons(text):
    assert value_of(text) == eval(text)


@every_backend
def test_each_operation_has_the_same_value_on_every_backend(backend):
    text = (
        "500 + abs(K - S) + exp(t) * log(S) / sqrt(K) + (S - K) ** 3 + (S - K) ** 2 + S ** 0.5 + -t"
        " + (S < K) + (S <= K) + (S > K) + (S >= K) + (t == 1) + (t != 1) + (not S) + 0 ** t"
        " + (S > 1 and t > 0) + (S < 1 or t < 0) + where(S > K, log(S - K), min(S, K, 3))"
    )
    record = OWN | {"exercise": "european", "dates": None, "vol": 0, "rate": 0, "paths": 4}
    safe = text.replace("log(S - K)", "0")
    assert price(record, payoff=text, backend=backend).price == pytest.approx(
        eval(safe, PYTHON.copy()), rel=1e-12
    )


@pytest.mark.slow
def test_a_formula_prices_as_the_built_in_payoff():
    same = {"basis": "hermite", "control": "none", "paths": 20_000}
    for record, text in ((PUT, "K - S"), (ASIAN, "max(A - K, 0)")):
        own = price(record | same, type=None, underlying=None, payoff=text)
        assert own.price == pytest.approx(price(record | same).price, rel=1e-9)
    assert_near(price(OWN, payoff="K - S"), put_on_a_grid(PUT)[0], bias=1e-3)


def test_neither_text_nor_numbers_reach_the_compiler():
    first, second = (
        DryRun(OWN | {"payoff": t}).modules() for t in ("K - 1.25 * S", "( K-987.5*S )")
    )
    assert first == second


@pytest.mark.slow
@every_backend
@pytest.mark.parametrize("text", ["max(log(K - S), 0)", "K / (t - 0.5)", "sqrt(S - K) > 1"])
def test_an_undefined_payoff_fails_rather_than_counting_as_zero(backend, text):
    with pytest.raises(gl.InputError, match=r"^payoff: is undefined"):
        price(OWN, payoff=text, backend=backend, paths=256, degree=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"payoff": "open('x')"}, "payoff: 'open' is not a known name"),
        ({"payoff": "K - S; x"}, "payoff: expected an operator, but found ';' at character 6"),
        ({"payoff": "K - S.real"}, "payoff: expected an operator"),
        ({"payoff": "K - S ^ 2"}, "payoff: .*write \\*\\* for a power"),
        ({"payoff": "sqr(K)"}, "payoff: .*did you mean sqrt"),
        ({"payoff": "max(K)"}, "payoff: max takes two or more"),
        ({"payoff": "1 < S < K"}, "payoff: write a < b < c"),
        ({"payoff": "K - S[2]", "spot": [1, 2], "correlation": 0}, "payoff: reads 3 assets"),
        ({"payoff": "K - S", "spot": [1, 2], "correlation": 0}, r"payoff: .*write S\[0\]"),
        ({"payoff": "(" * 50 + "K" + ")" * 50}, "payoff: is nested more than"),
        ({"payoff": "K" + "+1" * 300}, "payoff: at most 500"),
        ({"payoff": "K" + " " * 4000}, "payoff: at most 4,000 characters"),
        ({"payoff": "K - S", "strike": None}, "strike: is required"),
        ({"payoff": "40 - S"}, "strike: has no meaning"),
        ({"payoff": "K - S", "type": "put"}, "payoff: has no meaning with type=put"),
    ],
)
def test_bad_formulas_are_refused_by_name(changes, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(OWN | changes)
