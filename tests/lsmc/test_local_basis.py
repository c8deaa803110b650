"""Prices under basis=local, against grids, QuantLib and the NumPy backend."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.tools.policies.sample import sample_fit
from gpu_lsmc.tools.selftest.families import CALL, FAMILIES, METHODS, MODELS, PUT
from tests.backends.test_agreement import assert_agrees
from tests.support.contracts import assert_near, contract, price
from tests.support.judges import heston_european, put_on_a_grid
from tests.support.marks import slow_unless

LOCAL = {"basis": "local", "side_runs": False}
AMERICAN = {"exercise": "american", "dates": None}


@pytest.mark.parametrize("seed", range(6))
def test_random_puts_match_a_grid_with_a_fifth_of_the_standard_error(seed):
    spot, vol, rate, maturity = np.random.default_rng(seed).uniform(
        [36, 0.2, 0.03, 0.3], [44, 0.5, 0.15, 3]
    )
    record = PUT | {"spot": spot, "vol": vol, "rate": rate, "maturity": maturity, "dates": 40}
    ours, plain = (price(record, paths=2**14, seed=seed, basis=b) for b in ("local", "polynomial"))
    assert_near(ours, put_on_a_grid(record)[0], bias=1e-4)
    assert ours.stderr < plain.stderr / 5
    assert (ours.basis, ours.control) == ("local", "european+learned")


@pytest.mark.slow
def test_the_hedge_is_fair_however_poorly_it_was_learned():
    record = PUT | MODELS["bates"] | {"exercise": "european", "dates": None, "maturity": 0.5}
    result = price(record | LOCAL, paths=256, replications=300)
    assert_near(result, heston_european(record), bias=5e-4)
    assert result.stderr < 2e-3 * result.price


AGREEING = {name: FAMILIES[name] for name in ("exp_ou", "mrsv", "ngarch", "displaced_jump")}
AGREEING |= {name: METHODS[name] for name in ("greeks", "bounds", "matched", "harvey")}
AGREEING |= {
    "one-factor": FAMILIES["one-factor"],
    "cancellable": FAMILIES["cancellable"],
    "unhedged": PUT | {"control": "none"},
    "two-ridged": CALL | AMERICAN | {"underlying": "min", "spot": [40, 42], "correlation": 0.3},
    "basket": PUT | MODELS["merton"] | {"underlying": "basket", "spot": [38, 40], "correlation": 0},
}


@pytest.mark.parametrize("name", slow_unless(["exp_ou"], AGREEING))
def test_the_kernels_agree_with_numpy(name):
    assert_agrees(AGREEING[name] | LOCAL | {"paths": 1501}, "cpu")


@pytest.mark.parametrize("backend", ["numpy", "cpu"])
def test_a_memory_budget_changes_nothing(backend):
    record = FAMILIES["dividends"] | LOCAL | {"lockout": 0.2, "paths": 4096, "backend": backend}
    tight = price(record, memory=0.02 if backend == "numpy" else 0.009)
    assert tight.price == pytest.approx(price(record).price, rel=1e-13)
    with pytest.raises(gl.InputError, match=r"^paths: .* mostly on learning"):
        price(record, memory=1e-3)


def test_the_bounds_hold_the_exact_price_closely():
    record = PUT | {"spot": 40, "dates": 25}
    ours = price(record | LOCAL, upper_bound=True, paths=2**16, outer_paths=256)
    exact = put_on_a_grid(record)[0]
    assert ours.lower - 4 * ours.lower_stderr < exact < ours.upper + 4 * ours.upper_stderr
    assert ours.upper - ours.lower < 1e-4 * exact


def test_a_call_is_exercised_on_its_ex_dates_alone():
    record = CALL | AMERICAN | {"spot": 45, "dividend_yield": 0, "dividends": [[0.3, 2], [0.8, 2]]}
    policy = gl.Policy.fit(*contract(record | LOCAL, paths=4096))
    assert policy.times[policy.probabilities > 0] == pytest.approx([0.3, 0.8, 1])


@pytest.mark.parametrize(
    ("changes", "exact"), [({"vol": 0} | AMERICAN, 4), ({"vol": 0, "spot": 50}, 0)]
)
def test_paths_that_never_part_are_priced(changes, exact):
    assert price(PUT | LOCAL | changes, paths=1024).price == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("unit", [1e-9, 1e40])
@pytest.mark.parametrize("family", ["put", "asian", "spread"])
def test_a_price_scales_with_its_units(family, unit):
    record = FAMILIES[family] | LOCAL | {"paths": 1024, "backend": "numpy"}
    money = {
        n: unit * np.array(record[n]) for n in ("spot", "strike", "past_average") if n in record
    }
    scaled = price(record | {name: value.tolist() for name, value in money.items()})
    assert scaled.price / unit == pytest.approx(price(record).price, rel=1e-7)


@pytest.fixture(scope="module")
def policy():
    return gl.Policy.fit(*contract(PUT | LOCAL, dates=20, paths=2**14))


def test_a_policy_keeps_its_surfaces(policy, tmp_path):
    exact, boundary = put_on_a_grid(PUT | {"dates": 20})
    assert np.nanmax(np.abs(policy.boundary() / boundary - 1)) < 0.003
    assert_near(expected := policy.price(paths=4096, backend="numpy"), exact)
    policy.save(tmp_path / "rule.json")
    assert json.loads((tmp_path / "rule.json").read_text())["format_version"] == 2
    for copy in (gl.Policy.load(tmp_path / "rule.json"), pickle.loads(pickle.dumps(policy))):
        assert copy.price(paths=4096).price == pytest.approx(expected.price, rel=1e-10)


def test_a_version_2_file_keeps_its_meaning():
    stored = gl.Policy.load(Path(__file__).parents[1] / "stored" / "policy_version_2_put.json")
    exact, boundary = put_on_a_grid(PUT)
    assert np.nanmax(np.abs(stored.boundary() / boundary - 1)) < 0.003
    assert_near(result := stored.price(paths=2**14), exact)
    assert result.stderr < 5e-4 * exact


def test_a_plot_of_the_fit_shows_the_surface(policy):
    sample = sample_fit(policy, 0.5)
    assert np.std(sample.target - sample.fitted) < 0.1 * np.std(sample.fitted)


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: stored["surfaces"].pop(),
        lambda stored: stored["surfaces"][3].pop(),
        lambda stored: stored["frames"][0][0].pop(),
        lambda stored: stored.pop("frames"),
        lambda stored: stored.update(surfaces=[]),
        lambda stored: stored.update(format_version=1),
        lambda stored: [
            stored.pop("frames"),
            stored.pop("surfaces"),
            stored.update(format_version=1),
        ],
    ],
)
def test_damaged_surfaces_are_refused(policy, tmp_path, damage):
    policy.save(file := tmp_path / "rule.json")
    damage(stored := json.loads(file.read_text()))
    file.write_text(json.dumps(stored))
    with pytest.raises(gl.InputError, match=r"is damaged: (surfaces|frames)"):
        gl.Policy.load(file)


@pytest.mark.parametrize(
    "clash",
    [{"estimator": "value_iteration"}, {"regression": "icls"}, {"european_last_step": True}],
)
def test_what_needs_a_polynomial_is_refused(clash):
    with pytest.raises(gl.InputError, match=f"^{next(iter(clash))}: .*basis=local"):
        gl.LSMC(**LOCAL, **clash)


def test_the_users_own_paths_are_refused():
    with pytest.raises(gl.InputError, match=r"^basis: local needs a model"):
        gl.price_paths(np.ones((8, 2)), np.ones((8, 2)), 1, gl.LSMC(basis="local"))
