"""What a script means, on paths with no volatility, and what it is refused for."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpu_lsmc as gl
from gpu_lsmc.engines.records import parse_record
from tests.support.contracts import price
from tests.support.launches import DryRun

STILL = {"spot": 100, "vol": 0, "rate": 0, "maturity": 1, "paths": 4, "side_runs": False}
STILL |= {"backend": "numpy", "steps_per_year": None}
RISING = {"dividend_yield": -math.log(2)}  # The price doubles in the year.


@pytest.mark.parametrize(
    ("script", "changes", "expected"),
    [
        ("on 4 dates { pay t }", {}, 2.5),
        ("on [0, 6m, 1y] { pay 1 }", {"rate": 0.1}, 1 + math.exp(-0.05) + math.exp(-0.1)),
        ("on [-1, 0.5] { pay 1 }", {}, 1),
        ("c = [1, 20, 300]\non [-1, 0.5, 1] { pay c }", {}, 320),
        ("on [2027-01-01, 2027-07-02] { pay t }", {"valuation_date": "2027-01-01"}, 182 / 365),
        ("n = 0\non 5 dates { n = n + 1; if n == 3 { pay 10 * t; end } else { pay 1 } }", {}, 8),
        (
            "on maturity { if S > 300 { pay 1 } else if S > 150 { pay 2 }\nelse { pay 3 } }",
            RISING,
            2,
        ),
        ("x = 1\non maturity { if x { x = 0 } else { pay 5 }; pay 1 }", {}, 1),
        ("x = 0\non maturity { pay x }\non maturity { x = 7; pay x }", {}, 7),
        ("on maturity { end; pay 1 }\non maturity { pay 2 }", {}, 0),
        ("first = S\nlet gain = S / first\non maturity { pay gain }", RISING, 2),
        ("first = S\non maturity { pay S / first }", {"initial_prices": 80}, 1.25),
        ("cap = 1\non maturity { pay cap + K }", {"parameters": "cap = 50%", "strike": 2}, 2.5),
        ("on d { pay c }", {"parameters": {"d": [0.5, 1], "c": [3, -4]}}, -1),
        ("on n dates { pay 1 }  # A comment.", {"parameters": '{"n": 7}'}, 7),
        ("always { pay 3 * dt }", {}, 3),
        ("top = 0\nalways { top = max(top, high(S)) }\non maturity { pay top }", RISING, 200),
        ("on maturity { pay A }", {"past_average": 40, "past_time": 3}, 55),
        ("when S >= 100 { pay 1 + gapped; end }", {}, 2),
        ("when 150 <= S { pay 1 + gapped; end }", RISING, 1),
        ("when S < 70 { pay 1 + gapped; end }", {"dividends": [[0.5, 40]]}, 2),
        ("on default { pay 1 }", {"hazard_rate": 0.5}, 1 - math.exp(-0.5)),
        ("on maturity { pay S }", {"hazard_rate": 0.5, "rate": 0.1}, 100),
        ("on [0.5] { holder may { pay 3; end } }\non maturity { pay 2 }", {}, 3),
        ("on [0.5] { issuer may { pay 3; end } }\non maturity { pay 2 }", {}, 2),
        ("on [0.5] { holder may { pay 4; end }; issuer may { pay 1; end }; pay 9 }", {}, 4),
        ("on [0.5] { issuer may { pay 1; end }; holder may { pay 4; end }; pay 9 }", {}, 1),
        (
            "on maturity { holder may { pay -1 }; holder may { pay 2 }; issuer may { pay -4 } }",
            {},
            -2,
        ),
        ("b = 0\non [0] { holder may { pay -1; b = 1 } }\non maturity { pay 5 * b }", {}, 4),
        ("on exercise { holder may { pay S - 90; end } }", {"maturity": 0}, 10),
        ("on exercise { holder may { pay 9 - t; end } }", {"lockout": 0.25}, 8.75),
    ],
)
def test_a_script_pays_what_it_says(script, changes, expected):
    assert price(STILL | changes, script=script).price == pytest.approx(expected, abs=1e-6)


def test_a_payment_at_a_touch_is_discounted_from_the_touch():
    touch = math.log(1.5) / (math.log(2) + 0.2)
    result = price(STILL | RISING, rate=0.2, script="when S >= 150 { pay 1; end }")
    assert result.price == pytest.approx(math.exp(-0.2 * touch), rel=2e-5)


def doubled(times):
    lines = ["let a0 = S", *(f"let a{k + 1} = a{k} + a{k} * {k}" for k in range(times))]
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("on maturity {\n  pay S +\n}", "line 2, column 10: expected a number"),
        ("x = 1\r\non maturity { pay y }", "line 2, column 19: 'y' is not a known name"),
        ("coupon = 1\non maturity { pay cupon }", "did you mean coupon"),
        ("on maturity { pay 1", "expected a statement or '}', but found the end"),
        ("on maturity { pay 1 2 }", "column 21: expected an operator"),
        ("on maturity { if S > 1 { y = 2 }; pay y }", "'y' is not a known name"),
        ("on maturity { pay 1 }\nx = 2", "define x before the first block"),
        ("x = 1; x = 2\non maturity { pay x }", "x is defined twice"),
        ("let x = S\non maturity { x = 1; pay x }", "cannot be changed"),
        ("t = 1\non maturity { pay t }", "t has a meaning of its own"),
        ("on maturity { x = 1 }", "it pays nothing"),
        ("on maturity { pay high(S) }", "belongs in an always block"),
        ("always { pay high(low(S)) }", "cannot itself hold"),
        ("on maturity { pay gapped }", "gapped has no value here"),
        ("when t > 1 { pay 1 }", "one comparison of prices"),
        ("always { holder may { pay 1; end } }", "belongs on exercise"),
        ("on maturity { holder may { issuer may { pay 1 } } }", "cannot hold another"),
        ("on exercise { pay 1 }", "line 1, column 1: under exercise=american"),
        ("on default { end }", "expected pay"),
        ("on [0.5, 0.25] { pay 1 }", "line 1, column 4: must increase, but 0.25 follows 0.5"),
        ("on [2] { pay 1 }", "2.0 is after the maturity"),
        ("on [2027-02-30] { pay 1 }", "is not a date"),
        ("on [2027-02-03] { pay 1 }", "valuation_date is required"),
        ("on 2.5 dates { pay 1 }", "whole dates"),
        ("on S dates { pay 1 }", "a fixed count"),
        ("c = [1, 2]\non 3 dates { pay c }", "c: has 2 entries for 3 dates"),
        ("c = [1]\non maturity { pay c }", "only a block on dates"),
        ("x = log(0)\non maturity { pay x }", "line 1, column 1: x is undefined today"),
        ("on maturity { pay log(S - 200) }", "is undefined on some paths"),
        ("on maturity { if sqrt(-S) > 0 { pay 1 } }", "is undefined on some paths"),
        ("on [0.5] { holder may { pay 1 / 0; end } }", "is undefined on some paths"),
        ('on maturity { pay __import__("os") }', "is not a known name"),
        ("on maturity { pay 1 }" + " " * 40_000, "at most 40,000 characters"),
        ("on maturity { pay 1" + "+1" * 2001 + "}", "at most 4,000 numbers"),
        ("on maturity { pay " + "(" * 50 + "1" + ")" * 50 + "}", "nested more than 48"),
        ("on maturity {" + "if 1 {" * 50 + "pay 1" + "}" * 51, "nested more than 48"),
        ("on maturity { pay 1 }\n" * 33, "at most 32 blocks"),
        ("on maturity {" + "pay 1;" * 201 + "}", "at most 200 statements"),
        ("on maturity {" + "holder may { pay 1; end };" * 9 + "}", "at most 8 choices"),
        ("on maturity {" + "holder may { pay 1 };" * 4 + "}", "at most 3 choices that"),
        ("".join(f"when S + {k} < 9 {{ pay 1 }}\n" for k in range(5)), "at most 4 lows and highs"),
        (doubled(100) + "\non maturity {" + "pay a100;" * 50 + "}", "at most 12,000 fit"),
        (
            "".join(f"x{k} = 0\n" for k in range(17))
            + "on maturity { pay 1;"
            + "".join(f"x{k} = 2;" for k in range(17))
            + "}",
            "at most 16 variables",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_script_is_refused_with_its_place(script, message):
    with pytest.raises(gl.InputError, match=re.escape(message)) as refusal:
        price(STILL, script=script)
    assert str(refusal.value).startswith("script")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": "cpa = 2"}, "parameters: the script has no cpa"),
        ({"parameters": "cap = S"}, "parameters: line 1, column 7: expected a number"),
        ({"strike": 1}, "strike: has no meaning"),
        ({"initial_prices": 1}, "initial_prices: have no meaning"),
        ({"exercise": "bermudan", "dates": 3}, "exercise: has no meaning"),
        ({"spot": [1, 2], "correlation": 0}, "script: with several assets"),
        ({"upper_bound": True}, "upper_bound: true has no meaning for a script"),
        ({"basis": "hermite"}, "basis: hermite has no meaning"),
        ({"engine": "tree", "paths": None, "side_runs": None, "backend": None}, "engine: tree"),
    ],
)
def test_a_field_that_a_script_cannot_use_is_refused(changes, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(STILL | changes, script="cap = 1\non maturity { pay min(S, cap) }")


_WORDS = [
    *"{}()[],;\n=<+-*/S1tAx",
    *("on", "maturity", "exercise", "always", "when", "let", "if", "else", "pay", "end", "dates"),
    *("holder may", "issuer may", "regress on", "default", "low", "max", "gapped", "2027-01-01"),
    *("1e999", "5%", "3m", "#", "٣", "\0"),
]
_TERMS = st.recursive(
    st.sampled_from(["S", "x", "y", "t", "A", "0", "1", "90", "w"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({} + {})", "{} * {}", "{} / {}", "max({}, {})", "({} < {})", "log({})", "{} ** 2"]
        ),
        inner,
        inner,
    ),
    max_leaves=4,
)
_BODIES = st.recursive(
    st.builds(str.format, st.sampled_from(["pay {}", "x = {}", "y = {}", "end"]), _TERMS),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["{1}; {2}", "if {0} {{ {1} }} else {{ {2} }}", "holder may {{ {1} }}; {2}"]
        ),
        _TERMS,
        inner,
        inner,
    ),
    max_leaves=4,
)
_HEADS = ["on 3 dates", "on maturity", "on [0, 0.3]", "always", "when w < 95", "when S * x > y"]
SCRIPTS = st.lists(
    st.builds("{} {{ {} }}".format, st.sampled_from(_HEADS), _BODIES), min_size=1, max_size=3
).map(lambda blocks: "\n".join(["x = 0; y = S; let w = min(S, 2 * y)", *blocks]))


@settings(derandomize=True, deadline=None, max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(_WORDS), max_size=16).map(" ".join))
def test_any_text_gives_a_script_or_a_clear_error(text):
    try:
        gl.Script(text + "\non maturity { pay 1 }")
    except gl.InputError as error:
        assert re.match(r"script: line \d+, column \d+: ", str(error))


@settings(derandomize=True, deadline=None, max_examples=150)
@given(SCRIPTS, st.integers(0, 200), st.sampled_from(["", *_WORDS]))
def test_any_slip_in_a_script_gives_code_or_a_clear_error(script, place, word):
    try:
        request = parse_record(STILL | {"script": f"{script[:place]} {word} {script[place:]}"})
    except gl.InputError as error:
        assert str(error).startswith("script: ")
    else:
        contract = request.option.payoff.bound(request.model, request.option.exercise)
        assert not contract.program.uses("A", "constant", "opened", "bridge_low", "bridge_high")


def test_numbers_and_names_never_reach_the_compiler():
    def modules(name, level, maturity):
        script = f"{name} = {level}\nwhen S > {name} {{ pay {level / 7}; end {name} }} # {name}"
        return DryRun(
            STILL | {"script": script, "vol": level / 500, "maturity": maturity}
        ).modules()

    first = modules("knockout_zzz", 123.25, 1)
    assert first == modules("other", 171.5, 3)
    assert not any("zzz" in text or "123.25" in text for text in first.values())


@pytest.mark.parametrize(
    ("script", "flags", "variables"),
    [
        ("unread = 0\non 4 dates { unread = S; pay S }", 0, 1),
        ("scratch = 0\non 4 dates { scratch = S; pay scratch }", 0, 1),
        ("hit = 0\non 4 dates { hit = hit or S < 90; pay hit }", 1, 1),
        ("total = 0\non 4 dates { total = total + S; pay total }", 0, 2),
        ("regress on S, t * S, log(S)\non 4 dates { pay S }", 0, 3),
    ],
)
def test_the_live_state_is_what_is_regressed_on(script, flags, variables):
    contract = DryRun(STILL | {"script": script}).plan.base.claim.contract
    assert (contract.flags, len(contract.variables)) == (flags, variables)
