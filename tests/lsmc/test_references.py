"""Prices at the defaults against grids, closed forms and published tables, each case naming its
source. A price may stray from its range by four standard errors, which have a range too."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import PUT
from tests.support.contracts import price
from tests.support.marks import slow_unless

CASES = json.loads((Path(__file__).parents[1] / "references.json").read_text())
NAMED = {case["contract"]["id"]: case for case in CASES}
QUICK = ("ls-36-0.2-1", "ls-44-0.4-1", "zhu-call-2", "merton-90-0.25", "dividends-put", "max5-100")
QUICK += tuple(name for name, case in NAMED.items() if "error" in case["expect"])


@pytest.mark.parametrize("name", slow_unless(QUICK, NAMED))
def test_reference(name):
    case = NAMED[name]
    record, expect = case["contract"] | {"id": None}, case["expect"]
    if "error" in expect:
        with pytest.raises(gl.InputError, match=f"^{expect['error']}"):
            price(record)
        return
    result = price(record, {"side_runs": False})
    row = result.as_row()
    for column, (low, high) in expect.items():
        slack = 4 * row.get("stderr" if column == "price" else f"{column}_stderr", 0)
        assert low - slack <= row[column] <= high + slack, column


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
def test_rms_error_on_longstaff_and_schwartz_puts():
    puts = [case for case in CASES if case["contract"]["id"].startswith("ls-")]
    method = {"id": None, "paths": 2**20, "side_runs": False}
    errors = [price(put["contract"] | method).price - put["reference"] for put in puts]
    assert len(errors) == 20
    assert math.sqrt(np.mean(np.square(errors))) <= 0.0001


@pytest.mark.parametrize("seed", range(8))
def test_random_americans_match_quantlib(seed):
    random = np.random.default_rng(seed)
    spot, vol, rate, carry = random.uniform([80, 0.1, 0, 0], [120, 0.5, 0.1, 0.1])
    days, call = int(random.integers(30, 1500)), seed % 2
    today, count = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (carry, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), vol, count)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if call else ql.Option.Put, 100)
    judge = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + days))
    judge.setPricingEngine(ql.QdFpAmericanEngine(process))
    result = gl.price(
        gl.Option((gl.Call if call else gl.Put)(strike=100), gl.American(maturity=days / 365)),
        gl.GBM(spot=spot, vol=vol, rate=rate, dividend_yield=carry),
    )
    assert result.price == pytest.approx(judge.NPV(), abs=1e-3 * judge.NPV() + 4 * result.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{}, {"control": "none", "antithetic": False}, {"exercise": "american", "dates": None}],
    ids=["default", "plain", "american"],
)
@pytest.mark.usefixtures("full_width")
def test_spread_over_seeds_matches_the_standard_error(changes):
    results = [price(PUT | changes, paths=16384, seed=seed, side_runs=False) for seed in range(200)]
    spread = np.std([result.price for result in results], ddof=1)
    assert spread == pytest.approx(np.mean([result.stderr for result in results]), rel=0.25)
