"""Every regression, estimator and sampler prices the put, survives poor data, or is refused."""

import math
from typing import get_args

import numpy as np
import pytest
from scipy.stats import qmc

import gpu_lsmc as gl
from gpu_lsmc.lsmc.settings import Regression
from gpu_lsmc.simulation import sobol
from gpu_lsmc.tools.selftest.families import ASIAN, CALL, CANCELLABLE, FAMILIES, MODELS, PUT
from tests.support.contracts import MAX_CALL, assert_near, contract
from tests.support.contracts import price_plainly as price
from tests.support.judges import put_on_a_grid

REGRESSIONS = get_args(Regression)
EXACT = put_on_a_grid(PUT)[0]


@pytest.mark.parametrize("regression", REGRESSIONS)
def test_every_regression_prices_the_put(regression):
    assert_near(price(PUT, regression=regression), EXACT, bias=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("regression", REGRESSIONS)
def test_leaving_one_out_removes_most_of_the_look_ahead(regression):
    few = PUT | {"regression": regression, "control": "none", "antithetic": False}
    few |= {"paths": 400, "replications": 400}
    inside, left_out, apart = (
        price(few, estimator=e).price for e in ("in_sample", "loo", "two_pass")
    )
    assert abs(left_out - apart) < (inside - apart) / 2


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["monomial", "hermite"])
@pytest.mark.parametrize("control", ["auto", "none"])
@pytest.mark.parametrize("record", [PUT, CALL, PUT | {"exercise": "american", "dates": None}])
def test_regress_later_matches_a_tree(basis, control, record):
    result = price(record, estimator="regress_later", basis=basis, degree=4, control=control)
    assert_near(result, price(record, engine="tree").price, bias=3e-3)


@pytest.mark.parametrize(
    ("model", "basis"), [("exp_ou", "hermite"), ("merton", "monomial"), ("kou", "monomial")]
)
def test_regress_later_under_other_models(model, basis):
    record = PUT | MODELS[model]
    result = price(record, estimator="regress_later", degree=4)
    assert result.basis == basis
    assert_near(result, price(record, engine="tree").price, bias=3e-3)


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["monomial", "hermite"])
def test_regress_later_on_the_max_call_and_the_asian(basis):
    # Plain polynomials miss the max's kink, which costs the rule up to a percent.
    later = {"estimator": "regress_later", "basis": basis, "degree": 4}
    assert_near(price(MAX_CALL | later), 13.9016, bias=0.01)
    assert_near(price(ASIAN | later), price(ASIAN).price, bias=0.005)


def test_value_iteration_converges_from_above_as_the_basis_grows():
    coarse, fine = (
        price(PUT, estimator="value_iteration", degree=d, control="none") for d in (3, 10)
    )
    assert coarse.price - EXACT > 4 * coarse.stderr
    assert abs(fine.price - EXACT) < (coarse.price - EXACT) / 3
    assert (fine.regress_on, fine.replications, fine.paths) == ("all", 16, 2**14)


def test_the_european_last_step_makes_two_dates_exact():
    """With a constant for a basis, only the formula can know when to exercise."""
    record = PUT | {"dates": 2, "control": "none", "degree": 0}
    exact, plain = put_on_a_grid(record)[0], price(record)
    result = price(record, european_last_step=True)
    assert_near(result, exact)
    assert exact - plain.price > 4 * plain.stderr


def test_look_ahead_bias_is_the_difference_on_the_same_paths():
    few = PUT | {"paths": 500, "control": "none"}
    inside, left_out = (price(few, estimator=e, look_ahead_bias=True) for e in ("in_sample", "loo"))
    assert left_out.price == price(few).price
    for result in (inside, left_out):
        assert result.as_row()["look_ahead_bias"] == pytest.approx(
            inside.price - left_out.price, abs=1e-12
        )


@pytest.mark.slow
@pytest.mark.parametrize("record", [PUT, PUT | MODELS["heston"]], ids=["gbm", "heston"])
@pytest.mark.parametrize(("sampler", "gain"), [("moment_matching", 1.0), ("sobol", 1.3)])
def test_samplers_agree_with_pseudo_random_paths_and_beat_them(record, sampler, gain):
    plain = record | {"control": "none", "antithetic": False, "paths": 4096, "replications": 100}
    plain["estimator"] = "two_pass"
    ours, judge = price(plain, sampler=sampler), price(plain)
    assert abs(ours.price - judge.price) < 4 * math.hypot(ours.stderr, judge.stderr)
    assert gain * ours.stderr < judge.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [{"sampler": "sobol"}, {"sampler": "moment_matching"}, {"estimator": "value_iteration"}],
)
def test_dependent_paths_still_get_an_honest_standard_error(changes):
    results = [price(PUT | changes, paths=8192, seed=seed) for seed in range(100)]
    spread = np.std([result.price for result in results], ddof=1)
    assert spread == pytest.approx(np.mean([result.stderr for result in results]), rel=0.25)


def test_moment_matching_matches_each_step():
    method = gl.LSMC(paths=1000, antithetic=False, sampler="moment_matching")
    spots = gl.simulate(contract(PUT)[1], [1, 2], method)[..., 0]
    steps = np.diff(np.log(spots), prepend=np.log(36))
    np.testing.assert_allclose([steps.mean(axis=0), steps.std(axis=0)], [[0.04] * 2, [0.2] * 2])


@pytest.mark.parametrize("steps", [1, 2, 7, 50])
def test_the_bridge_is_orthogonal_and_starts_with_the_end(steps):
    lengths = np.append(0, np.random.default_rng(steps).uniform(0.01, 1, steps))
    matrix = np.zeros((steps, steps))
    for step, row in enumerate(sobol.bridge(lengths)[1:]):
        np.add.at(matrix[step], row[::2].astype(int), row[1::2])
    np.testing.assert_allclose(matrix @ matrix.T, np.eye(steps), atol=1e-12)
    np.testing.assert_allclose((lengths[1:] ** 0.5 @ matrix)[1:], 0, atol=1e-12)


def test_directions_give_scipys_points_and_scrambling_keeps_them_stratified():
    def points(words):
        table = sobol.scrambled_directions(9, 8, words)
        chosen = np.where(np.arange(256)[:, None, None] >> np.arange(8) & 1, table[:, 1:], 0)
        return (table[:, 0] ^ np.bitwise_xor.reduce(chosen, axis=-1)) / 2**32

    judge = qmc.Sobol(9, scramble=False).random(256)
    assert set(map(tuple, points(np.zeros((9, 33), int)))) == set(map(tuple, judge))
    scrambled = points(np.random.default_rng(0).integers(2**32, size=(9, 33)))
    assert (np.arange(256) == np.sort(np.floor(256 * scrambled), axis=0).T).all()
    assert len(set(map(tuple, np.floor(16 * scrambled[:, :2])))) == 256


@pytest.mark.parametrize("backend", ["cpu", "numpy"])
@pytest.mark.parametrize("regression", REGRESSIONS)
def test_poor_data_gives_a_finite_price(backend, regression):
    record = PUT | {"regression": regression, "backend": backend, "diagnostics": True}
    no_residuals = price(record, vol=0, paths=64)
    assert no_residuals.price == pytest.approx(40 * math.exp(-0.01) - 36)
    scarce = price(record, spot=55, paths=100)
    assert 0 < min(n for row in scarce.diagnostics if (n := row["in_the_money"])) <= 3
    assert 0 <= scarce.price < 1
    assert any("too few are in the money" in warning for warning in scarce.warnings)


def test_negative_fitted_variances_are_floored():
    """On all paths the residuals vanish far out of the money, where Greene's parabola dips."""
    record = PUT | {"regression": "wls", "regress_on": "all", "control": "none", "degree": 8}
    result = price(record, diagnostics=True)
    assert all(0 < row["largest_leverage"] <= 1 for row in result.diagnostics)
    assert_near(result, EXACT, bias=5e-3)


def test_irls_says_when_it_has_not_converged():
    record = PUT | {"regression": "irls_harvey", "paths": 20_000}
    assert not price(record, irls_tolerance=0.05).warnings
    (warning,) = price(record, irls_tolerance=1e-14, irls_iterations=2).warnings
    # Of the five, the last date's has a target of exactly zero.
    assert warning.startswith("irls_iterations: 4 regressions had not converged")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (PUT | {"penalty": 1}, "penalty: has no meaning without"),
        (PUT | {"irls_iterations": 3}, "irls_iterations: has no meaning"),
        (PUT | {"inner_paths": 30}, "inner_paths: has no meaning without upper_bound"),
        (PUT | {"sampler": "sobol", "replications": 1}, "replications: sampler=sobol"),
        (PUT | {"estimator": "two_pass", "look_ahead_bias": True}, "look_ahead_bias: .*two_pass"),
        (PUT | {"estimator": "value_iteration", "regress_on": "in_the_money"}, "regress_on: "),
        (
            PUT | {"estimator": "regress_later", "basis": "laguerre"},
            "basis: laguerre .*regress_later",
        ),
        (PUT | {"estimator": "regress_later", "regression": "wls"}, "regression: wls "),
        (
            PUT | MODELS["heston"] | {"estimator": "regress_later"},
            "estimator: regress_later has no",
        ),
        (PUT | MODELS["kou"] | {"estimator": "regress_later", "degree": 8}, "estimator: .*no mean"),
        (PUT | MODELS["heston"] | {"regression": "wls_analytic"}, "regression: wls_analytic needs"),
        (
            CALL | MODELS["kou"] | {"regression": "wls_analytic", "jump_up_rate": 2},
            "regression: .*no variance",
        ),
        (FAMILIES["max"] | {"regression": "icls"}, "regression: icls needs"),
        (FAMILIES["max"] | {"european_last_step": True}, "european_last_step: needs"),
        (PUT | {"control": "pellizzari"}, "control: pellizzari needs"),
        (PUT | {"factor_degree": 2}, "factor_degree: has no meaning"),
        (PUT | {"steps_per_year": 100}, "steps_per_year: .*exact"),
        (PUT | {"paths": 1000, "tolerance": 0.01}, "paths: give either"),
        (CANCELLABLE | {"regress_on": "in_the_money"}, "regress_on: "),
    ],
)
def test_meaningless_combinations_are_refused_by_name(record, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        price(record)
