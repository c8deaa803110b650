"""Memory, copies, events and the counters."""

import gc
import time

import numpy as np
import pytest

from tests.standin import cache

pytestmark = pytest.mark.standin


def test_fresh_memory_is_poisoned(cp):
    cp.zeros(100)
    assert np.isnan(cp.empty(100).get()).all()


def test_free_memory_is_honoured(cp, device):
    gc.collect()
    device.set_free(1000)
    held = cp.empty(100)
    assert cp.cuda.runtime.memGetInfo() == (200, device.memory)
    with pytest.raises(cp.cuda.runtime.CUDARuntimeError, match="cudaErrorMemoryAllocation") as info:
        cp.cuda.runtime.malloc(201)
    assert info.value.status == 2
    with pytest.raises(cp.cuda.memory.OutOfMemoryError):
        cp.empty(26)
    del held
    assert cp.empty(125).nbytes == 1000


def test_the_pool_holds_what_is_freed(cp, device):
    gc.collect()
    free = device.free()
    with device.pooled():
        cp.empty(1024, np.uint8)
        assert device.free() == free - 1024
        cp.get_default_memory_pool().free_all_blocks()
        assert device.free() == free
        cp.empty(1024, np.uint8)
    cp.empty(1024, np.uint8)
    assert device.free() == free


def test_local_memory_is_reserved_for_the_whole_device_and_kept(cp, kernel, device):
    runtime, stack = cp.cuda.runtime, cp.cuda.runtime.cudaLimitStackSize
    run = kernel("int* out", "volatile int a[1024]; a[*out] = 1; *out = a[t];")
    out = cp.zeros(1, np.int32)
    assert cp.cuda.Device().attributes["MultiProcessorCount"] != 128
    device.multiprocessors = 128
    attributes = cp.cuda.Device().attributes
    threads = attributes["MultiProcessorCount"] * attributes["MaxThreadsPerMultiProcessor"]
    assert (run.local_size_bytes, runtime.deviceGetLimit(stack), threads) == (4096, 1024, 2**18)
    growth = (4096 - 1024) * threads

    gc.collect()
    device.set_free(growth - 1)
    with pytest.raises(cp.cuda.driver.CUDADriverError, match="OUT_OF_MEMORY"):
        run((1,), (1,), (out,))
    device.set_free(growth + 5)
    run((1,), (1,), (out,))
    assert (out.get()[0], runtime.memGetInfo()[0], runtime.deviceGetLimit(stack)) == (1, 5, 4096)

    for size, error in [(4112, "MemoryAllocation"), (2**20, "InvalidValue")]:
        with pytest.raises(runtime.CUDARuntimeError, match=error):
            runtime.deviceSetLimit(stack, size)
    runtime.deviceSetLimit(stack, 1024)
    assert runtime.memGetInfo()[0] == growth + 5


def test_counters_follow_the_work(cp, device):
    gc.collect()
    counters = device.reset_counters()
    before = counters.peak_memory
    source = cp.asarray(np.arange(10.0))
    copy = cp.empty(10)
    copy.data.copy_from_device(source.data, source.nbytes)
    copy[::2].fill(7)
    assert counters.synchronisations == 0
    assert copy[:4].get().tolist() == [7, 1, 7, 3]
    assert counters.host_to_device == [80]
    assert counters.device_to_device == [80]
    assert counters.device_to_host == [32]
    assert counters.synchronisations == 1
    assert counters.launches == {"cupy_fill": 1}
    assert counters.grids == [("cupy_fill", (1, 1, 1))]
    assert counters.peak_memory == before + 160
    assert device.reset_counters().launches == {}


def test_copies_and_fills_are_checked(cp):
    runtime = cp.cuda.runtime
    array, host = cp.zeros(4), np.zeros(5)
    with pytest.raises(runtime.CUDARuntimeError, match="source is out of bounds"):
        runtime.memcpy(host.ctypes.data, array.data.ptr, 33, runtime.memcpyDeviceToHost)
    with pytest.raises(runtime.CUDARuntimeError, match="don't match"):
        runtime.memcpy(host.ctypes.data, array.data.ptr, 32, runtime.memcpyHostToDevice)
    with pytest.raises(runtime.CUDARuntimeError, match="offset 8 of an allocation of 32 bytes"):
        runtime.memset(array.data.ptr + 8, 0, 32)


def test_events_time_a_stream(cp):
    start, end = cp.cuda.Event(), cp.cuda.Event()
    with pytest.raises(cp.cuda.runtime.CUDARuntimeError, match="not been recorded"):
        cp.cuda.get_elapsed_time(start, end)
    began = time.perf_counter()
    with cp.cuda.Stream(non_blocking=True):
        start.record()
        time.sleep(0.01)
        end.record()
    end.synchronize()
    assert end.done
    assert 10 <= cp.cuda.get_elapsed_time(start, end) <= 1e3 * (time.perf_counter() - began)


def test_properties_agree_with_attributes(cp):
    properties, attributes = cp.cuda.runtime.getDeviceProperties(0), cp.cuda.Device(0).attributes
    assert (properties["major"], properties["minor"]) == (8, 0)
    assert properties["totalGlobalMem"] == cp.cuda.runtime.memGetInfo()[1]
    assert properties["multiProcessorCount"] == attributes["MultiProcessorCount"] > 0
    assert properties["maxThreadsPerMultiProcessor"] == attributes["MaxThreadsPerMultiProcessor"]
    assert properties["pciBusID"] == attributes["PciBusId"] > 0
    assert properties["sharedMemPerBlockOptin"] == attributes["MaxSharedMemoryPerBlockOptin"] > 0


def test_a_kernel_is_built_at_launch_and_once_for_all_modules(cp, monkeypatch, tmp_path):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    common = 'extern "C" __global__ void common(int* out) { if (*out < 9) *out += step; }'
    unused = 'extern "C" __global__ void unused(int* out) { *out = 0; }'
    out = cp.zeros(1, np.int32)
    for source in (
        "__device__ int step = 1;" + common,
        "__device__ int step = 2;" + unused + common,
    ):
        cp.RawKernel(source, "common")((1,), (1,), (out,))
    assert out.get()[0] == 3
    assert len(list(tmp_path.glob("*.so"))) == 1
