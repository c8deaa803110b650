"""With the stubs in, the device does nothing and none of the stand-in's Python runs."""

import sys
from pathlib import Path

import numpy as np
import pytest

from tests import standin

pytestmark = pytest.mark.standin


def standin_functions_called_by(work):
    folder, called = f"{Path(standin.__file__).parent}/", set()

    def note(frame, event, argument):
        if frame.f_code.co_filename.startswith(folder):
            called.add(frame.f_code.co_name)

    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
    return called


def test_stubbed_work_is_counted_but_not_done(cp, kernel, device):
    from cupy_backends.cuda.libs import cublas

    run, out = kernel("double* out", "out[t] += 1;"), cp.asarray(np.full(4, 5.0))
    handle, one, seen = cp.cuda.device.get_cublas_handle(), np.ones(1), []

    def work():
        given, product = cp.asarray(one), cp.zeros(1)
        factor, a, c = one.ctypes.data, (given.data.ptr, 1, 1), (product.data.ptr, 1, 1)
        cublas.dgemmStridedBatched(handle, 0, 0, 1, 1, 1, factor, *a, *a, factor, *c, 1)
        run((3, 2), (4,), (out,))
        run((1,), (4,), (out,))
        assert cp.cuda.get_current_stream().record().done
        seen.append(out.get()[0])

    assert {"answer", "checked"} <= standin_functions_called_by(work)
    with device.stubbed():
        work()
        counters = device.reset_counters()
        assert standin_functions_called_by(work) == set()
        outliving = cp.cuda.Event()
    del outliving
    assert counters.grids == [("planted", (3, 2, 1)), ("planted", (1, 1, 1))]
    assert counters.library_calls["cublasDgemmStridedBatched"] == 1
    assert counters.refusals == []
    assert {"answer", "checked"} <= standin_functions_called_by(work)
    assert seen == [5 + 7, 0, 0, 5 + 14]


def test_stubbed_queries_give_the_same_answers(cp, device):
    runtime = cp.cuda.runtime

    def answers():
        return (
            runtime.getDeviceCount(),
            runtime.getDeviceProperties(runtime.getDevice()),
            runtime.deviceGetAttribute(runtime.cudaDevAttrMultiProcessorCount, 0),
            runtime.deviceGetPCIBusId(0),
            runtime.deviceGetLimit(runtime.cudaLimitStackSize),
        )

    expected = answers()
    with device.stubbed():
        assert standin_functions_called_by(answers) == set()
        assert answers() == expected
        held = cp.empty(2**20)
        assert runtime.memGetInfo() == (device.free(), device.memory)
        del held
