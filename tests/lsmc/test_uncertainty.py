"""Default prices and their uncertainty, against grids, trees and QuantLib."""

import json
from pathlib import Path

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.base.errors import BackendError, PricingError
from gpu_lsmc.engines.pricing import price_requests
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc import jobs
from gpu_lsmc.tools.selftest.families import MODELS, PUT
from tests.backends.test_agreement import assert_agrees
from tests.support.contracts import compiled, price
from tests.support.judges import heston_european, put_on_a_grid
from tests.support.marks import slow_unless

FAR = json.loads((Path(__file__).parents[1] / "far_references.json").read_text())
FAR = {case["contract"]["id"]: case for case in FAR}
PARTS = ("noise", "rule", "dates", "steps")
AMERICAN = PUT | {"exercise": "american", "dates": None}
AMERICAN_VALUE = 4.486674
"""By QuantLib's QdFpAmericanEngine."""
EUROPEAN = {"exercise": "european", "dates": None}


def parts_of(result):
    return {name: result.outputs[f"uncertainty_{name}"] for name in PARTS}


def assert_blames(result, exact, part, cure):
    """The price is far out for its noise. The uncertainty is of its size, and says why."""
    miss, parts = abs(result.price - exact), parts_of(result)
    assert 4 * result.stderr < miss
    assert miss / 2 < result.uncertainty < 3 * miss
    assert max(parts, key=parts.get) == part
    assert result.warnings[-1].startswith("uncertainty: ")
    assert cure in result.warnings[-1]


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
@pytest.mark.parametrize("name", slow_unless(["targeted-one_touch"], FAR))
def test_far_contracts_are_within_ten_basis_points_with_no_allowance_for_noise(name):
    case = FAR[name]
    result = price(case["contract"], id=None)
    miss = abs(result.price - case["reference"]) - 2 * case["reference_error"]
    assert miss <= max(1e-3 * case["reference"], 0.002)
    assert miss <= 2 * result.uncertainty + 1e-5 * case["reference"]


@pytest.mark.slow
def test_it_covers_random_puts_and_is_narrow():
    covered, widths = [], []
    for seed in range(40):
        spot, vol, rate, years = np.random.default_rng(seed).uniform(
            [32, 0.1, 0.01, 0.1], [44, 0.7, 0.15, 5]
        )
        record = PUT | {"spot": spot, "vol": vol, "rate": rate, "maturity": years, "dates": 24}
        result, exact = price(record, seed=seed), put_on_a_grid(record)[0]
        covered.append(abs(result.price - exact) <= result.uncertainty + 1e-5 * exact)
        widths.append(result.uncertainty / exact)
    assert sum(covered) >= 35  # Of a true 95%, fewer come once in 70 times.
    assert np.median(widths) < 5e-4


def test_the_parts_add_up_and_those_that_cannot_arise_are_zero():
    result = price(AMERICAN)
    assert result.uncertainty == pytest.approx(sum(parts_of(result).values()))
    assert result.uncertainty_noise == pytest.approx(1.96 * result.stderr, rel=1e-4)
    assert (result.uncertainty_steps, result.warnings) == (0, ())
    assert price(PUT).uncertainty_dates == 0
    assert price(PUT | EUROPEAN).uncertainty == price(AMERICAN, maturity=0).uncertainty == 0


def test_without_side_runs_the_price_is_the_same_and_the_biases_are_blank():
    alone, measured = (price(AMERICAN, paths=4096, side_runs=s) for s in (False, True))
    assert (alone.price, alone.stderr) == (measured.price, measured.stderr)
    assert list(parts_of(alone).values()) == [alone.uncertainty, None, None, 0]


def test_a_poor_basis_is_blamed():
    result = price(PUT, basis="monomial", degree=1, control="none")
    assert_blames(result, put_on_a_grid(PUT)[0], "rule", "basis=auto")


@pytest.mark.slow
def test_too_few_dates_are_blamed():
    record = AMERICAN | {"spot": 42, "rate": 0.15, "maturity": 3}
    exact = price(record, engine="tree", steps=4000).price
    assert_blames(price(record, american_dates=8), exact, "dates", "american_dates=32")


@pytest.mark.slow
def test_long_steps_are_blamed():
    record = PUT | EUROPEAN | {"underlying": "average", "type": "call", "spot": 2, "strike": 2}
    result = price(record, vol=0.5, rate=0.05, steps_per_year=4)
    assert_blames(result, 0.2464156905, "steps", "steps_per_year=16")  # Linetsky (2004), case 5.


@pytest.mark.slow
def test_a_polynomials_interval_allows_for_exercise_between_its_dates():
    case = FAR["targeted-one_touch"]
    small = {"upper_bound": True, "outer_paths": 128, "inner_paths": 256}
    result = price(case["contract"] | small, id=None, basis="polynomial")
    assert result.interval[0] < case["reference"] < result.interval[1]
    assert_blames(result, case["reference"], "dates", "basis=auto")


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
@pytest.mark.parametrize("model", ["heston", "merton", "kou"])
def test_europeans_under_a_learned_hedge_match_closed_forms(model):
    record = PUT | EUROPEAN | MODELS[model]
    result = price(record)
    exact = (
        heston_european(record) if model == "heston" else price(record, engine="closed_form").price
    )
    assert result.control == "learned"
    assert abs(result.price - exact) < 2 * result.uncertainty < 3e-3 * exact


def test_a_run_is_sized_to_its_contract_and_its_own_fields_repeat_it():
    easy, noisy = price(AMERICAN), price(PUT, spot=44, dates=3)
    assert easy.paths == 2**14 < noisy.paths
    assert abs(easy.price - AMERICAN_VALUE) < 2 * easy.uncertainty
    assert noisy.stderr < 3e-4 * noisy.price
    sizes = {"paths": noisy.paths, "replications": noisy.replications}
    again = price(PUT | sizes, spot=44, dates=3)
    assert (again.price, again.outputs) == (noisy.price, noisy.outputs)


@pytest.mark.slow
def test_dates_are_added_where_they_are_needed_unless_given():
    record = AMERICAN | MODELS["exp_ou"] | {"reversion": 4, "level": 48, "spot": 44}
    record |= {"vol": 0.3, "maturity": 2}
    sized, fixed = price(record), price(record, paths=2**14)
    assert sized.american_dates > fixed.american_dates
    assert sized.uncertainty_dates < fixed.uncertainty_dates / 2
    assert price(AMERICAN, american_dates=4).american_dates == 4


def test_a_book_is_sized_row_by_row_and_its_progress_adds_up():
    records = [PUT | {"spot": 44, "dates": 3}, AMERICAN, PUT | {"paths": 512}, PUT | EUROPEAN]
    shares = []
    together = price_requests([parse_record(record) for record in records], shares.append)
    for result, alone in zip(together, map(price, records), strict=True):
        assert (result.price, result.outputs) == (alone.price, alone.outputs)
    assert sum(shares) == pytest.approx(len(records))


@pytest.mark.slow
@compiled
def test_every_backend_chooses_the_same_size(backend):
    record = PUT | {"spot": 46, "basis": "auto", "side_runs": True}
    assert price(record, backend=backend).paths == price(record, backend="numpy").paths > 2**14
    assert_agrees(record, backend)


@pytest.mark.parametrize("fault", [PricingError, BackendError])
def test_a_failed_side_run_loses_the_price_only_if_the_machine_failed(fault, monkeypatch):
    expected, run_batches = price(PUT, paths=4096).price, jobs.run_batches

    def fail_if_small(backend, valuations, *rest):
        if valuations[0].plan.shape.draws < 2048:
            raise fault("no luck")
        return run_batches(backend, valuations, *rest)

    monkeypatch.setattr(jobs, "run_batches", fail_if_small)
    (outcome,) = price_requests([parse_record(PUT | {"paths": 4096})])
    if fault is BackendError:
        assert isinstance(outcome, BackendError)
    else:
        assert (outcome.price, outcome.uncertainty_rule) == (expected, None)
        assert outcome.warnings == ("uncertainty: may be too low, as a side run failed (no luck)",)


@pytest.mark.parametrize(
    ("changes", "basis"),
    [
        ({}, "local"),
        ({"regression": "wls", "control": "none"}, "local"),
        ({"regression": "icls"}, "polynomial"),
        ({"european_last_step": True}, "polynomial"),
        (EUROPEAN, "polynomial"),
    ],
)
def test_auto_learns_wherever_it_can(changes, basis):
    assert price(PUT | changes, paths=512, backend="numpy").basis == basis


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (PUT | {"american_dates": 8}, "has no meaning without exercise=american"),
        (AMERICAN | {"american_dates": 7}, "must be even"),
    ],
)
def test_bad_dates_are_refused_by_name(record, message):
    with pytest.raises(gl.InputError, match=f"^american_dates: {message}"):
        price(record)
