"""Tests that need a CUDA device run on the real one if there is one, and else on the stand-in."""

import os
from dataclasses import replace

import pytest

import tests
from gpu_lsmc.backends import open_backend
from gpu_lsmc.base.errors import BackendError
from tests import standin
from tests.standin.forwarding import Forwarding


@pytest.fixture
def full_width(monkeypatch):
    """The host kernels as users get them, for tests that run for longer than they compile."""
    backend = open_backend("cpu")
    command = tuple(word for word in backend.compiler.command if word != tests.NARROW_LANES)
    monkeypatch.setattr(backend, "compiler", replace(backend.compiler, command=command))


@pytest.fixture
def device():
    """The stand-in, or None off it."""
    return standin.active()


@pytest.fixture(autouse=True)
def _standin_as_it_was():
    """Whatever a test does to the stand-in, the next finds it alive and as it was."""
    device = standin.active()
    settings = ("reverse", "memory", "multiprocessors") if device else ()
    before = {name: getattr(device, name) for name in settings}
    yield
    if device:
        device.revive()
    for name, value in before.items():
        setattr(device, name, value)


def _marks_for_the_standin():
    try:
        open_backend("cuda")
    except BackendError:
        return {"gpu", "standin"}
    return {"standin"}


def pytest_configure(config):
    if not standin.active():
        config.pluginmanager.register(Forwarding(config.rootpath, _marks_for_the_standin()))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _forbid_skipping((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _forbid_skipping((yield))


def _forbid_skipping(report):
    if report.skipped and standin.active() and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"CI may skip nothing on the stand-in: {report.longreprtext}"
    return report
