"""The exercise rule as an object, its file, and its plots."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.families import CALL, FAMILIES, METHODS, PUT
from tests.support.contracts import assert_near, compiled, contract
from tests.support.contracts import price_plainly as price
from tests.support.judges import put_on_a_grid

STORED = Path(__file__).parents[1] / "stored" / "policy_version_1_put.json"


def fit(record, **changes):
    return gl.Policy.fit(*contract({"basis": "polynomial"} | record, **changes))


@pytest.mark.parametrize("changes", [{}, {"spot": 40, "vol": 0.4}, {"spot": 44, "maturity": 2}])
def test_the_boundary_is_within_a_percent_of_a_grids(changes):
    record = PUT | changes | {"dates": 50}
    exact, boundary = put_on_a_grid(record)
    policy = fit(record)
    # Paths reach the boundary wherever one in 500 exercises.
    assert not np.isnan(policy.boundary()[policy.probabilities > 2e-3]).any()
    assert np.nanmax(np.abs(policy.boundary() / boundary - 1)) < 0.01
    assert_near(policy.price(seed=5), exact, bias=3e-4)


def test_probabilities_count_the_paths_that_cross_the_boundary():
    for record, side in ((PUT, -1), (CALL | {"spot": 42}, 1)):
        policy = fit(record)
        spots = gl.simulate(policy.model, policy.times, gl.LSMC(seed=1))[..., 0]
        beyond = side * (spots - policy.boundary()) > 0
        first = beyond & (np.cumsum(beyond, axis=1) == 1)
        np.testing.assert_allclose(policy.probabilities, first.mean(axis=0), atol=5e-3)


@compiled
@pytest.mark.parametrize("family", ["american", "heston"])
def test_backends_fit_and_follow_the_same_rule(backend, family):
    ours, judge = (fit(FAMILIES[family], paths=1000, backend=b) for b in (backend, "numpy"))
    np.testing.assert_allclose(ours.probabilities, judge.probabilities)
    np.testing.assert_allclose(ours.boundary(), judge.boundary(), rtol=1e-6)
    expected = ours.price(paths=777, backend="numpy").price
    assert judge.price(paths=777, backend=backend).price == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "case", ["dividends", "max", "asian", "formula", "cancellable", "later-powers", "matched"]
)
def test_a_saved_policy_prices_as_before(case, tmp_path):
    policy = fit((FAMILIES | METHODS)[case], paths=2000, replications=None)
    policy.save(tmp_path / "rule.json")
    for copy in (gl.Policy.load(tmp_path / "rule.json"), pickle.loads(pickle.dumps(policy))):
        assert (copy.option, copy.model, copy.method) == (
            policy.option,
            policy.model,
            policy.method,
        )
        assert copy.price(paths=2000).price == policy.price(paths=2000).price
        assert (copy.probabilities == policy.probabilities).all()


@pytest.mark.parametrize("family", ["put", "heston", "max", "asian", "cancellable"])
def test_version_1_files_keep_their_meaning(family):
    """A rule that is read with other features or another control would lose much of its value."""
    policy = gl.Policy.load(STORED.with_name(f"policy_version_1_{family}.json"))
    assert (policy.option, policy.model) == contract(FAMILIES[family])[:2]
    refitted = gl.Policy.fit(policy.option, policy.model, policy.method).price()
    assert_near(policy.price(), refitted.price)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "other"}, "is not a policy"),
        ({"format_version": 3}, "format_version 3; upgrade"),
        ({"coefficients": [[1.0]]}, "damaged: coefficients"),
        ({"control_coefficient": None}, "damaged: control_coefficient"),
        ({"times": [0.5, 0.7]}, "damaged: times"),
        ({"terms": [[], [["spot); abort(", 0, False, 1]]]}, "damaged: terms"),
        ({"terms": [[], [["spot", 7, False, 1]]]}, "damaged"),
        ({"control": "hedge"}, "damaged: control"),
        ({"contract": {"type": "put"}}, "damaged: strike"),
    ],
)
def test_a_damaged_file_is_refused(changes, message, tmp_path):
    (tmp_path / "rule.json").write_text(json.dumps(json.loads(STORED.read_text()) | changes))
    with pytest.raises(gl.InputError, match=f"^policy: .*{message}"):
        gl.Policy.load(tmp_path / "rule.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_opens_however_an_editor_saved_it_but_not_when_cut(encoding, tmp_path):
    path = tmp_path / "rule.json"
    path.write_text(STORED.read_text(), encoding=encoding, newline="\r\n")
    assert len(gl.Policy.load(path).times) == 6
    path.write_bytes(STORED.read_bytes()[:300])
    with pytest.raises(gl.InputError, match="cut short"):
        gl.Policy.load(path)


def test_what_has_no_meaning_for_a_policy_is_refused():
    with pytest.raises(gl.InputError, match=r"^underlying: "):
        fit(FAMILIES["max"], paths=1000).boundary()
    for changes in ({"greeks": True}, {"replications": 2}, {"maturity": 0}):
        with pytest.raises(gl.InputError, match=f"^{next(iter(changes))}: "):
            fit(PUT | changes)


def test_plots_show_the_policys_own_numbers():
    policy = gl.Policy.load(STORED)
    np.testing.assert_array_equal(
        gl.plots.boundary(policy).axes[0].lines[0].get_ydata(), policy.boundary()
    )
    left, right = gl.plots.fit(policy, 0.5).axes
    (spots, fitted), (_, gain) = (line.get_data() for line in left.lines)
    assert spots[gain > fitted].max() == pytest.approx(policy.boundary()[2], abs=0.05)
    residuals = right.collections[0].get_offsets()[:, 1]
    assert abs(residuals.mean()) < 4 * residuals.std() / len(residuals) ** 0.5
    counts, prices = (
        gl.plots.convergence(*contract(PUT | POLYNOMIAL, paths=4096)).axes[0].lines[0].get_data()
    )
    assert list(counts) == [1024, 2048, 4096]
    assert prices[0] == price(PUT, paths=1024).price
