"""The compiled backends against NumPy, path for path."""

import pytest

from gpu_lsmc.backends.native import layout, work
from gpu_lsmc.engines.pricing import price_requests
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.selftest.every_kernel import flatten
from gpu_lsmc.tools.selftest.families import FAMILIES, METHODS, PUT
from tests.support.contracts import compiled
from tests.support.contracts import price_plainly as price
from tests.support.marks import slow_unless


def assert_agrees(record, backend, tolerance=1e-8):
    ours, judge = price(record, backend=backend), price(record, backend="numpy")
    assert ours.backend == backend
    assert ours.price == pytest.approx(judge.price, rel=tolerance)
    assert ours.stderr == pytest.approx(judge.stderr, rel=100 * tolerance, abs=1e-12)
    assert ours.warnings == judge.warnings
    assert list(ours.outputs) == list(judge.outputs)
    assert flatten(ours.outputs) == pytest.approx(
        flatten(judge.outputs), rel=100 * tolerance, abs=1e-9
    )


@compiled
@pytest.mark.parametrize(
    "family",
    slow_unless(("put", "american", "max", "bates", "asian", "swaption"), FAMILIES),
)
def test_every_family_agrees(backend, family):
    assert_agrees(FAMILIES[family] | {"paths": 1501}, backend)


@pytest.mark.usefixtures("full_width")
@pytest.mark.parametrize(
    "case", slow_unless(["greeks"], ["bates", "max", "greeks", "bounds", "local", "barrier"])
)
def test_the_full_width_agrees(case):
    assert_agrees((FAMILIES | METHODS)[case] | {"paths": 1501}, "cpu")


@compiled
@pytest.mark.parametrize(
    "method",
    slow_unless(
        ("harvey", "greeks", "bounds", "cusolver", "local", "note"),
        METHODS,
    ),
)
def test_every_method_agrees(backend, method):
    assert_agrees(METHODS[method] | {"paths": 1501}, backend)


@pytest.mark.slow
@compiled
@pytest.mark.parametrize(
    "method", ["harvey", "irls", "analytic-kou", "icls", "lasso", "greeks", "note"]
)
@pytest.mark.parametrize("paths", [4, 30])
def test_methods_agree_with_next_to_no_paths(backend, method, paths):
    assert_agrees(METHODS[method] | {"paths": paths, "diagnostics": False}, backend)


@compiled
@pytest.mark.parametrize("estimator", ["loo", "in_sample", "two_pass"])
@pytest.mark.parametrize("family", ["put", "weighted-call"])
@pytest.mark.parametrize("paths", [4, 7, 257, 2051])
def test_estimators_agree_at_awkward_path_counts(backend, estimator, family, paths):
    assert_agrees(
        FAMILIES[family] | {"paths": paths, "estimator": estimator, "seed": 2**40}, backend
    )


@compiled
@pytest.mark.parametrize("family", slow_unless(["put"], ["put", "bates", "asian"]))
def test_float32_sees_the_same_paths(backend, family):
    # Rounding may turn a decision or two, each worth about 1/paths.
    assert_agrees(
        FAMILIES[family] | {"paths": 8000, "precision": "float32"}, backend, tolerance=1e-4
    )


@pytest.mark.slow
@compiled
@pytest.mark.parametrize(
    "case", ["put", "dividends", "sobol", "icls", "irls", "greeks", "bounds", "local", "barrier"]
)
def test_position_in_a_book_changes_nothing(backend, case):
    records = [
        (FAMILIES | METHODS)[case] | {"spot": s, "seed": s, "paths": 300, "backend": backend}
        for s in (36, 39, 42)
    ]
    together = price_requests([parse_record(record, POLYNOMIAL) for record in records])
    for result, alone in zip(together, map(price, records), strict=True):
        assert (result.price, result.outputs) == (alone.price, alone.outputs)


@pytest.mark.gpu
def test_a_wide_basis_adds_up_over_several_tiles(monkeypatch):
    monkeypatch.setattr(layout, "_DESIGN_ELEMENTS", 25_000)
    monkeypatch.setattr(layout, "FULL_GRID", 2)
    assert_agrees(FAMILIES["wide-weighted"] | {"paths": 5001, "replications": 2}, "cuda")
    monkeypatch.setattr(layout, "_PRODUCT_BLOCK", 5)  # Four chunks to a tile.
    assert_agrees(FAMILIES["wide-weighted"] | {"paths": 9001, "replications": 2}, "cuda")


@pytest.mark.slow
@compiled
@pytest.mark.parametrize("case", ["wide-weighted", "bounds", "greeks", "matched"])
def test_launches_that_are_cut_short_give_the_same_price(backend, case, monkeypatch):
    record = (FAMILIES | METHODS)[case] | {"paths": 1501, "replications": 3, "backend": backend}
    whole = price(record)
    monkeypatch.setattr(work, "LAUNCH", 2e6)
    monkeypatch.setattr(work, "BLOCK", 2e6)
    cut = price(record)
    assert (cut.price, cut.stderr, cut.outputs) == (whole.price, whole.stderr, whole.outputs)


def test_modules_in_one_process_keep_their_own_tables():
    for changes in ({}, {"spot": [36, 40, 43, 38], "vol": 0.2, "degree": 5}):
        assert_agrees(FAMILIES["tabled"] | changes | {"paths": 1501, "dates": 3}, "cpu")


def test_thread_count_changes_nothing(monkeypatch):
    prices = set()
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("GPU_LSMC_THREADS", threads)
        prices.add(price(PUT, paths=50_001, backend="cpu").price)
    assert len(prices) == 1
