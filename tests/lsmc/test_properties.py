"""What holds of any default price, and needs no reference, on contracts drawn far and wide."""

import math

import numpy as np
import pytest

from tests.support.contracts import price

SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 3)) for seed in range(16)]


def drawn(seed):
    random = np.random.default_rng([2026, seed])
    vol, years = np.exp(random.uniform(np.log([0.08, 0.05]), np.log([0.9, 6])))
    rate, carry = random.uniform(-0.02, 0.1, 2)
    strike = 100 * math.exp(random.uniform(-1, 1) * vol * math.sqrt(years))
    market = {"spot": 100, "vol": vol, "rate": rate, "dividend_yield": carry}
    contract = {"type": ("put", "call")[seed % 2], "strike": strike, "maturity": years}
    return market | contract | {"seed": seed, "paths": 2**13}


def slack(*results):
    """Twice the 95% width of their difference."""
    return 2 * math.hypot(*(result.uncertainty for result in results)) + 1e-6 * results[0].price


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dividends", [False, True])
def test_more_chances_to_exercise_are_worth_no_less(seed, dividends):
    record = drawn(seed)
    if dividends:
        record["dividends"] = [[0.3 * record["maturity"], 2], [0.8 * record["maturity"], 3]]
    american = price(record)
    bermudan = price(record, exercise="bermudan", dates=8)
    european = price(record, exercise="european")
    assert american.price > bermudan.price - slack(american, bermudan)
    assert bermudan.price > european.price - slack(bermudan, european)
    assert american.uncertainty < 0.005 * american.price


@pytest.mark.parametrize("seed", SEEDS)
def test_a_call_is_the_put_with_its_roles_swapped(seed):
    record = drawn(seed)
    swapped = {"type": "call" if record["type"] == "put" else "put"}
    for one, other in (("spot", "strike"), ("rate", "dividend_yield")):
        swapped |= {one: record[other], other: record[one]}
    ours, mirror = price(record), price(record | swapped)
    assert abs(ours.price - mirror.price) <= slack(ours, mirror)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_price_scales_with_money_and_with_time(seed):
    record, scale = drawn(seed), 10.0 ** (seed % 7 - 3.5)
    money = {name: scale * record[name] for name in ("spot", "strike")}
    time = {name: record[name] / 4 for name in ("rate", "dividend_yield")}
    time |= {"maturity": 4 * record["maturity"], "vol": record["vol"] / 2}
    ours, scaled = price(record), price(record | money | time)
    assert scaled.price / scale == pytest.approx(ours.price, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_formula_prices_as_the_built_in_payoff(seed):
    record = drawn(seed)
    text = "K - S" if record["type"] == "put" else "S - K"
    ours, written = price(record), price(record, type=None, payoff=text)
    assert abs(ours.price - written.price) <= slack(ours, written)
