"""The CUDA runtime's calls. Work is done at once, so nothing ever has to be waited for."""

from __future__ import annotations

import ctypes

from tests.standin.device import CallError, Device
from tests.standin.pointers import Int, put_int, put_word

_TO_DEVICE, _TO_HOST, _WITHIN_DEVICE = 1, 2, 3
# Threads a block, shared bytes a block, warp size, multiprocessors, and compute capability 8.0.
_ATTRIBUTES = {1: 1024, 8: 49152, 10: 32, 16: 4, 75: 8, 76: 0, 115: 0}


class Runtime:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.pinned: dict[int, object] = {}

    def _succeed(self) -> None:
        pass

    cudaSetDevice = cudaGetLastError = cudaDeviceSynchronize = cudaStreamSynchronize = _succeed
    cudaEventRecord = cudaEventQuery = cudaEventSynchronize = cudaEventDestroy = _succeed

    def cudaGetDevice(self, out: int) -> None:
        put_int(out, 0)

    def cudaGetDeviceCount(self, out: int) -> None:
        put_int(out, 1)

    def cudaDriverGetVersion(self, out: int) -> None:
        put_int(out, 13020)

    def cudaEventCreateWithFlags(self, out: int) -> None:
        put_word(out, 1)

    def cudaStreamIsCapturing(self, stream: int, out: int) -> None:
        put_int(out, 0)

    def cudaDeviceGetAttribute(self, out: int, attribute: Int) -> None:
        put_int(out, _ATTRIBUTES[attribute])

    def cudaGetDeviceProperties(self, out: int) -> None:
        ctypes.memmove(out, b"CPU stand-in".ljust(1008, b"\0"), 1008)

    def cudaDeviceGetPCIBusId(self, out: int) -> None:
        ctypes.memmove(out, b"0000:00:00.0\0", 13)

    def cudaMemGetInfo(self, free: int, total: int) -> None:
        put_word(free, self.device.free())
        put_word(total, self.device.memory)

    def cudaMalloc(self, out: int, size: int) -> None:
        put_word(out, self.device.allocate(size))

    def cudaFree(self, address: int) -> None:
        if address:
            del self.device.allocations[address]

    def cudaHostAlloc(self, out: int, size: int) -> None:
        buffer = ctypes.create_string_buffer(size)
        self.pinned[ctypes.addressof(buffer)] = buffer
        put_word(out, ctypes.addressof(buffer))

    def cudaFreeHost(self, address: int) -> None:
        del self.pinned[address]

    def cudaPointerGetAttributes(self, out: int, address: int) -> None:
        ctypes.memset(out, 0, 24)
        put_int(out, 2 if self.device.holds(address, 1) else 0)

    def cudaMemcpy(self, target: int, source: int, size: int, kind: Int) -> None:
        if kind not in (_TO_DEVICE, _TO_HOST, _WITHIN_DEVICE):
            raise CallError(21, f"copies of kind {kind} are not modelled")
        if kind != _TO_HOST:
            self.device.require(target, size)
        if kind != _TO_DEVICE:
            self.device.require(source, size)
        if kind == _TO_HOST:
            self.device.downloads.append(size)
        ctypes.memmove(target, source, size)

    def cudaMemset(self, target: int, byte: Int, size: int) -> None:
        self.device.require(target, size)
        ctypes.memset(target, byte, size)

    cudaMemcpyAsync, cudaMemsetAsync = cudaMemcpy, cudaMemset
