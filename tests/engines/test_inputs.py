"""Bad fields are refused by name, and good ones are read in every spelling."""

import pickle

import pytest

import gpu_lsmc as gl
from gpu_lsmc.backends import machine
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.tools.selftest.families import PUT
from tests.support.contracts import price


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spot": "nan"}, "spot: 'nan' is not a number"),
        ({"spot": True}, "spot: True is not a number"),
        ({"rate": None}, "rate: is required"),
        ({"dates": 2.5}, "dates: 2.5 is not a whole number"),
        ({"dates": 10**6}, "dates: must be 1 to 20000"),
        ({"exercise": "american"}, "dates: has no meaning with exercise=american"),
        ({"dates": None, "exercise_times": "0.5|0.2|1"}, "exercise_times: must increase"),
        ({"dates": None, "exercise_times": "0.2|0.5"}, "exercise_times: the last"),
        ({"spot": [1, 2]}, "correlation: is required"),
        ({"spot": [1, 2], "correlation": 0}, "underlying: 2 assets"),
        ({"spot": [1, 2], "vol": [1, 1, 1]}, "vol: has 3 entries"),
        ({"spot": [1] * 1001}, "spot: at most 1000"),
        ({"weights": [1]}, "weights: have no meaning"),
        ({"dividend_yeild": 0}, "did you mean dividend_yield"),
        ({"rate": -1e5}, "overflow"),
        (
            {"spot": [1] * 20, "correlation": 0, "underlying": "max", "basis": "hermite"},
            "degree: 3 on 20 variables makes 1,771 regressors.*use degree 2",
        ),
    ],
)
def test_bad_field_is_named(changes, message):
    with pytest.raises(gl.InputError, match=message):
        price(PUT | changes)


def test_text_means_the_same_as_values():
    text = {"type": " PUT", "vol": "20%", "dates": "6.0", "rate": "6e-2", "weights": ""}
    assert parse_record(PUT | text) == parse_record(PUT)


def test_a_fallback_fills_only_what_a_row_can_use():
    american = PUT | {"exercise": None, "dates": None}
    request = parse_record(american, {"dates": 5, "correlation": 0.5, "seed": 7, "spot": 1})
    assert request == parse_record(american | {"seed": 7})


def test_inputs_and_results_pickle():
    values = parse_record(PUT), price(PUT, paths=100)
    assert pickle.loads(pickle.dumps(values)) == values


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
def test_too_little_memory_says_what_would_fit(monkeypatch, backend):
    monkeypatch.setattr(machine, "free_memory", lambda: 20_000_000)
    with pytest.raises(gl.InputError, match=r"^paths: .* would fit") as refusal:
        price(PUT, paths=2**24, backend=backend)
    fits = int(str(refusal.value).split("; ")[1].split()[0].replace(",", ""))
    assert price(PUT, paths=fits, backend=backend).paths == fits


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"strike": 1, "control": "none"}, "too small to measure"),
        ({"paths": 6, "basis": "polynomial"}, "too few are in the money"),
        ({"vol": 20}, "write 20%"),
    ],
)
def test_a_doubtful_price_carries_a_warning(changes, warning):
    assert warning in " ".join(price(PUT | {"paths": 1000} | changes).warnings)
    assert price(PUT, paths=1000).warnings == ()
