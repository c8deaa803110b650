"""Pricing the user's own paths, and handing ours out."""

import numpy as np
import pytest

import gpu_lsmc as gl
from gpu_lsmc.tools.selftest.families import FAMILIES, PUT
from tests import standin
from tests.support.contracts import compiled, contract, every_backend
from tests.support.contracts import price_plainly as price

# Longstaff and Schwartz (2001), section 1.
EIGHT = np.array(
    [
        [1.09, 1.16, 1.22, 0.93, 1.11, 0.76, 0.92, 0.88],
        [1.08, 1.26, 1.07, 0.97, 1.56, 0.77, 0.84, 1.22],
        [1.34, 1.54, 1.03, 0.92, 1.52, 0.90, 1.01, 1.34],
    ]
).T
DISCOUNT = np.exp(-0.06 * np.arange(1, 4))
TIMES = np.arange(1, 7) / 6


def on_host(array):
    return array.get() if hasattr(array, "get") else array


@every_backend
def test_the_eight_paths_of_longstaff_and_schwartz(backend):
    method = gl.LSMC(degree=2, estimator="in_sample", backend=backend, diagnostics=True)
    result = gl.price_paths(EIGHT, 1.1 - EIGHT, DISCOUNT, method)
    assert round(result.price, 4) == 0.1144
    assert [(r["in_the_money"], r["share_exercised"]) for r in result.diagnostics] == [
        (5, 0.8),
        (5, 0.6),
    ]
    european = gl.price_paths(EIGHT[:, 2:], 1.1 - EIGHT[:, 2:], DISCOUNT[-1], method)
    assert round(european.price, 4) == 0.0564


@pytest.mark.slow
@every_backend
@pytest.mark.parametrize("family", ["put", "heston"])
def test_our_own_paths_give_our_own_price(backend, family):
    record = FAMILIES[family] | {"paths": 1502, "backend": backend}
    paths = gl.simulate(*contract(record)[1:2], TIMES, gl.LSMC(paths=1502, backend=backend))
    assert paths.shape == (1502, 6, 1 + (family == "heston"))
    fit = {"basis": "hermite", "degree": 2}
    result = gl.price_paths(
        paths, 40 - paths[..., 0], np.exp(-0.06 * TIMES), gl.LSMC(backend=backend, **fit)
    )
    expected = price(record | fit, control="none")
    assert (result.price, result.stderr) == pytest.approx(
        (expected.price, expected.stderr), rel=1e-9
    )


@pytest.mark.slow
@compiled
@pytest.mark.parametrize("family", ["max", "bates", "cancellable"])
def test_every_backend_hands_out_the_same_paths(backend, family):
    model = contract(FAMILIES[family])[1]
    ours, judge = (
        gl.simulate(model, [0.3, 1], gl.LSMC(paths=300, backend=b)) for b in (backend, "numpy")
    )
    np.testing.assert_allclose(
        on_host(ours.transpose(1, 2, 0)), judge.transpose(1, 2, 0), rtol=1e-9, atol=1e-12
    )


@pytest.mark.gpu
def test_device_arrays_stay_on_the_device():
    paths = gl.simulate(contract(PUT)[1], TIMES, gl.LSMC(paths=512, backend="cuda"))
    assert type(paths).__module__.startswith("cupy")
    if device := standin.active():
        device.downloads.clear()
    assert gl.price_paths(paths, 40 - paths[..., 0], 1).backend == "cuda"
    assert not device or list(device.downloads) == [56]
    with pytest.raises(gl.InputError, match=r"^backend: cpu cannot read"):
        gl.price_paths(paths, paths[..., 0], 1, gl.LSMC(backend="cpu"))
    values = 40 - paths[..., 0]
    paths[300, 2, 0] = np.nan
    with pytest.raises(gl.InputError, match=r"^states.*NaN"):
        gl.price_paths(paths, values, 1)


def spoilt(array):
    array = array.copy()
    array[5, 1] = np.nan
    return array


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((spoilt(EIGHT), EIGHT, 1), r"states: holds nan at \[5, 1\]"),
        ((EIGHT, spoilt(EIGHT), 1), r"exercise_values: holds nan at \[5, 1\]"),
        ((EIGHT, EIGHT.T, 1), "exercise_values: must have the shape"),
        ((EIGHT, EIGHT, DISCOUNT[:2]), "discount: must have the shape"),
        ((EIGHT, EIGHT, -DISCOUNT), "discount: must hold positive"),
        ((EIGHT[0], EIGHT[0], 1), r"states: must be \[paths, dates\]"),
        (([[1, 2], [3]], EIGHT, 1), "states: must be an array"),
        ((EIGHT.astype(str), EIGHT, 1), "states: must hold real numbers"),
        ((EIGHT, EIGHT, 1, gl.LSMC(greeks=True)), "greeks: has no meaning with supplied"),
        ((EIGHT, EIGHT, 1, gl.LSMC(estimator="two_pass")), "estimator: two_pass needs a model"),
        ((EIGHT, EIGHT, 1, gl.LSMC(paths=100)), "paths: is 100, but"),
    ],
)
def test_bad_paths_are_refused_by_name(arguments, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        gl.price_paths(*arguments)


@pytest.mark.parametrize(
    ("times", "method", "message"),
    [
        ([1, 0.5], {}, "times: must increase"),
        ([1], {"degree": 3}, "degree: has no meaning for simulate"),
        (np.arange(1, 9000) / 100, {"paths": 2**31}, "paths: .* GB"),
    ],
)
def test_a_bad_simulation_is_refused_by_name(times, method, message):
    with pytest.raises(gl.InputError, match=f"^{message}"):
        gl.simulate(contract(PUT)[1], times, gl.LSMC(**method))
