"""A program that was written against the release keeps working."""

import pickle
import subprocess
import sys

import pytest

import gpu_lsmc as gl
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from tests.project.release import STORED, assert_as_released, inputs, interface, read

RELEASED = read(STORED / "interface.json")
CONTRACTS = inputs.contracts()
CEV_PRICE = 4.378845019223796
"""What the example printed under the release."""


def unpickled(name):
    return pickle.loads((STORED / name).read_bytes())


def test_no_name_parameter_word_or_flag_is_lost_or_newly_required():
    assert list(interface.breaches(RELEASED, interface.describe())) == []


def test_losses_are_breaches_and_additions_are_not(monkeypatch):
    monkeypatch.setattr(gl, "price", lambda model, option, method, hurry=False: None)
    monkeypatch.delattr(gl.Policy, "save")
    assert set(interface.breaches(RELEASED, interface.describe())) == {
        "gpu_lsmc.price has lost 0=option",
        "gpu_lsmc.price has lost 1=model",
        "gpu_lsmc.price now requires method",
        "gpu_lsmc.Policy has lost save",
        "gpu_lsmc.Policy.save is gone",
    }


def test_the_releases_imports_and_its_example_of_a_new_model_run():
    program = "import gpu_lsmc.plots\nfrom gpu_lsmc.plots import boundary, convergence, fit\n"
    program += "assert gpu_lsmc.plots.fit is fit\n" + (STORED / "cev_model.txt").read_text("utf-8")
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(CEV_PRICE, rel=1e-9)


def test_the_pickles_hold_every_input_class():
    parts = [
        (o, o.payoff, o.exercise, *rest) for (o, *rest), _ in unpickled("priced.pickle").values()
    ]
    exports = {name: getattr(gl, name) for name in RELEASED["gpu_lsmc"]["offers"].split()}
    classes = {value for value in exports.values() if hasattr(value, "replace")}
    assert {type(part) for row in parts for part in row} == classes


@pytest.mark.parametrize("name", CONTRACTS)
def test_pickled_inputs_equal_fresh_ones_and_price_as_their_pickled_result(name):
    parts, then = unpickled("priced.pickle")[name]
    assert parts == CONTRACTS[name]
    assert hash(parts) == hash(CONTRACTS[name])
    assert tuple(part.replace() for part in parts) == parts
    assert type(then) is gl.Result
    option, model, method = parts
    now, released = gl.price(*parts), then.as_row()
    assert released.keys() <= now.as_row().keys()
    assert abs(now.price - then.price) <= 4 * then.stderr + 1e-9 * then.price
    if isinstance(method, gl.LSMC):  # What was the default is still to be had, exactly.
        now = gl.price(option, model, method.replace(**POLYNOMIAL))
        released["basis"] = "polynomial"
    assert_as_released(now.as_row(), released)


def test_pickled_errors_equal_fresh_ones():
    then, now = (
        [(type(error), error.args, vars(error)) for error in errors]
        for errors in (unpickled("errors.pickle"), inputs.errors())
    )
    assert then == now
    assert len({kind for kind, *_ in then}) == 3
