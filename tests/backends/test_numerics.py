"""The reference backend's building blocks, against outside answers."""

import numpy as np
import pytest
from numpy import polynomial
from scipy import stats

from gpu_lsmc.backends.reference.draws import backward_shocks
from gpu_lsmc.backends.reference.least_squares import LeastSquares
from gpu_lsmc.models.correlation import Mixing
from gpu_lsmc.parts.terms import Feature
from gpu_lsmc.parts.terms import polynomial as all_terms
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.philox import philox


@pytest.mark.parametrize(
    ("counter", "key", "answer"),
    [
        ([0] * 4, 0, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ([2**32 - 1] * 4, 2**64 - 1, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            0x299F31D0_A4093822,
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_philox_gives_random123s_known_answers(counter, key, answer):
    assert " ".join(f"{word:08x}" for word in philox(counter, key)) == answer


def test_shocks_are_independent_normals():
    shocks = backward_shocks(0, 0, 3, factors=2, draws=100_000)
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 1e-3
    assert abs(np.corrcoef(shocks)[0, 1]) < 4 / np.sqrt(100_000)


@pytest.mark.parametrize("weighted", [False, True])
def test_leave_one_out_equals_refitting_without_each_path(weighted):
    random = np.random.default_rng(0)
    design, target = np.vander(random.normal(size=40), 4), random.normal(size=40)
    weights = random.uniform(0.1, 5, 40) if weighted else np.ones(40)
    fit = LeastSquares.fit(design, target, weights, ridge=1e-12)
    left_out = fit.leave_one_out(design, target, fit.leverage(design, weights))
    for path in range(40):
        root = np.sqrt(weights) * (np.arange(40) != path)
        refit = np.linalg.lstsq(design * root[:, None], target * root)[0]
        assert left_out[path] == pytest.approx(design[path] @ refit, abs=1e-8)


@pytest.mark.parametrize(
    ("family", "judge"),
    [
        ("monomial", lambda x: polynomial.polynomial.polyvander(x, 10)),
        ("legendre", lambda x: polynomial.legendre.legvander(x / 3, 10)),
        ("chebyshev", lambda x: polynomial.chebyshev.chebvander(x / 3, 10)),
        ("laguerre", lambda x: polynomial.laguerre.lagvander(2 * x + 6, 10)),
        (
            "hermite",
            lambda x: (
                polynomial.hermite_e.hermevander(x, 10) / np.cumprod([1, *range(1, 11)]) ** 0.5
            ),
        ),
    ],
)
def test_families_are_the_named_polynomials(family, judge):
    x = np.linspace(-3, 3, 13)
    basis = Basis(family, tuple(all_terms([Feature("spot")], 10)))
    np.testing.assert_allclose(basis.design(x[None]), judge(x), atol=1e-10)


@pytest.mark.parametrize(("assets", "rank"), [(2, 1), (5, 2), (5, 5), (9, 1), (12, 3)])
@pytest.mark.parametrize("own", [0, 0.5])
def test_mixing_reproduces_any_correlation(assets, rank, own):
    loadings = np.random.default_rng(assets).normal(size=(assets, rank))
    covariance = loadings @ loadings.T + own * np.eye(assets)
    matrix = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    root = Mixing.of(matrix).root
    np.testing.assert_allclose(root @ root.T, matrix, atol=1e-12)
