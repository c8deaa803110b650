"""The CUDA runtime: devices, memory, streams and events.

Work is done as it is submitted, so a stream is only a name and every event is complete.
"""

import ctypes
import struct
import time
from dataclasses import dataclass

from .. import hardware
from ..device import Device
from ..errors import Refusal, Status, Unsupported
from ..layout import POISON, in_arena
from .library import Library, Pointer, Size, Unsigned
from .pointers import read_text, static_text, write_bytes, write_int, write_text, write_word

RUNTIME = Library()

ERROR_NAMES: dict[int, str] = {
    Status.INVALID_VALUE: "cudaErrorInvalidValue",
    Status.OUT_OF_MEMORY: "cudaErrorMemoryAllocation",
    Status.NO_DEVICE: "cudaErrorNoDevice",
    Status.INVALID_DEVICE: "cudaErrorInvalidDevice",
    Status.ECC_UNCORRECTABLE: "cudaErrorECCUncorrectable",
    Status.INVALID_HANDLE: "cudaErrorInvalidResourceHandle",
    Status.ILLEGAL_ADDRESS: "cudaErrorIllegalAddress",
    Status.LAUNCH_TIMEOUT: "cudaErrorLaunchTimeout",
    Status.MISALIGNED_ADDRESS: "cudaErrorMisalignedAddress",
    Status.LAUNCH_FAILED: "cudaErrorLaunchFailure",
    Status.NOT_SUPPORTED: "cudaErrorNotSupported",
}
# cudaMemcpyKind, as whether the source and the destination are on the device. Kind 4 infers them.
COPY_KINDS = {0: (False, False), 1: (False, True), 2: (True, False), 3: (True, True)}
INFERRED_KIND = 4
BUILT_IN_STREAMS = (0, 1, 2)  # The default, legacy and per-thread streams.
EVENT_DISABLE_TIMING = 2
STACK_LIMIT = 0
UNREGISTERED_MEMORY, HOST_MEMORY, DEVICE_MEMORY = 0, 1, 2

_pinned: dict[int, ctypes.Array[ctypes.c_char]] = {}


@dataclass
class Stream:
    flags: int
    priority: int


@dataclass
class Event:
    """One that is `shared` stands for all that the stubs created, and so is never destroyed."""

    timed: bool
    shared: bool = False
    recorded_at: float | None = None


def check_stream(device: Device, stream: int) -> None:
    if stream not in BUILT_IN_STREAMS:
        device.handles.get(stream, Stream)


# Errors


@RUNTIME.entry("cudaGetErrorName", in_context=False)
def error_name(device: Device, status: int) -> int:
    return static_text(ERROR_NAMES.get(status, "cudaErrorUnknown"))


@RUNTIME.entry("cudaGetErrorString", in_context=False)
def error_string(device: Device, status: int) -> int:
    return static_text(RUNTIME.last_cause(status))


@RUNTIME.entry("cudaGetLastError", "cudaPeekAtLastError")
def last_error(device: Device) -> None:
    """Only a sticky error lingers. Any other is returned by the call that caused it."""


# Devices


@RUNTIME.entry("cudaDriverGetVersion", "cudaRuntimeGetVersion", in_context=False)
def version(device: Device, result: Pointer) -> None:
    write_int(result, hardware.CUDA_VERSION)


@RUNTIME.entry("cudaGetDeviceCount", in_context=False)
def device_count(device: Device, result: Pointer) -> None:
    write_int(result, len(device.visible))


@RUNTIME.entry("cudaGetDevice", in_context=False)
def current_device(device: Device, result: Pointer) -> None:
    write_int(result, device.visible.index(device.current))


@RUNTIME.entry("cudaSetDevice", in_context=False)
def select_device(device: Device, ordinal: int) -> None:
    device.select(ordinal)


@RUNTIME.entry("cudaDeviceGetAttribute", in_context=False)
def device_attribute(device: Device, result: Pointer, attribute: int, ordinal: int) -> None:
    write_int(result, device.gpu(ordinal).attributes().get(attribute, 0))


@RUNTIME.entry("cudaGetDeviceProperties", "cudaGetDeviceProperties_v2", in_context=False)
def device_properties(device: Device, result: Pointer, ordinal: int) -> None:
    write_bytes(result, device.gpu(ordinal).properties())


@RUNTIME.entry("cudaDeviceGetPCIBusId", in_context=False)
def pci_bus_id(device: Device, result: Pointer, capacity: int, ordinal: int) -> None:
    write_text(result, capacity, device.gpu(ordinal).pci_bus_id())


@RUNTIME.entry("cudaDeviceGetByPCIBusId", in_context=False)
def device_by_pci_bus_id(device: Device, result: Pointer, bus_id: Pointer) -> None:
    for ordinal, gpu in enumerate(device.visible):
        if gpu.has_pci_bus_id(read_text(bus_id)):
            write_int(result, ordinal)
            return
    raise Refusal(Status.INVALID_DEVICE, f"no visible device is at {read_text(bus_id)}")


@RUNTIME.entry("cudaDeviceCanAccessPeer", in_context=False)
def can_access_peer(device: Device, result: Pointer) -> None:
    write_int(result, False)


@RUNTIME.entry("cudaDeviceSynchronize")
def synchronise_device(device: Device) -> None:
    device.counters.synchronisations += 1


@RUNTIME.entry("cudaDeviceGetLimit")
def get_limit(device: Device, result: Pointer, limit: int) -> None:
    _check_limit(limit)
    write_word(result, device.current.memory.stack_bytes)


@RUNTIME.entry("cudaDeviceSetLimit")
def set_limit(device: Device, limit: int, size: Size) -> None:
    """This waits for the device, and takes effect at once."""
    _check_limit(limit)
    device.counters.synchronisations += 1
    device.current.resize_stacks(size)
    device.note_memory_use()


def _check_limit(limit: int) -> None:
    if limit != STACK_LIMIT:
        raise Unsupported("any limit but the stack's size")


# Memory


@RUNTIME.entry("cudaMemGetInfo")
def memory_info(device: Device, free: Pointer, total: Pointer) -> None:
    write_word(free, device.current.memory.free)
    write_word(total, device.current.memory.total)


@RUNTIME.entry("cudaMalloc")
def allocate(device: Device, result: Pointer, size: Size) -> None:
    poisoned = device.collect_stubbed_calls is None  # Memory that no stub touches costs nothing.
    write_word(result, device.current.memory.allocate(size, poisoned) if size else 0)
    device.note_memory_use()


@RUNTIME.entry("cudaFree", in_context=False)
def free(device: Device, address: Pointer) -> None:
    """A dead context's memory is released all the same, so that reviving it leaks nothing."""
    if address:
        device.release(address)
    device.faults.check_context(device.current)


@RUNTIME.entry("cudaHostAlloc")
def allocate_pinned(device: Device, result: Pointer, size: Size) -> None:
    buffer = ctypes.create_string_buffer(bytes([POISON]) * size)
    _pinned[ctypes.addressof(buffer)] = buffer
    write_word(result, ctypes.addressof(buffer))


@RUNTIME.entry("cudaFreeHost")
def free_pinned(device: Device, address: Pointer) -> None:
    if address and _pinned.pop(address, None) is None:
        raise Refusal(Status.INVALID_VALUE, f"{address:#x} is not pinned memory")


@RUNTIME.entry("cudaPointerGetAttributes")
def pointer_attributes(device: Device, result: Pointer, address: Pointer) -> None:
    if owner := device.owner(address):
        fields = (DEVICE_MEMORY, device.visible.index(owner), address, 0)
    elif any(start <= address < start + len(buffer) for start, buffer in list(_pinned.items())):
        fields = (HOST_MEMORY, device.ordinal, address, address)
    else:
        fields = (UNREGISTERED_MEMORY, -2, 0, address)
    write_bytes(result, struct.pack("iiPP", *fields))


@RUNTIME.entry("cudaMemset")
def fill(device: Device, address: Pointer, value: int, size: Size) -> None:
    if size:
        _check_device_range(device, address, size, "the destination")
        ctypes.memset(address, value, size)


@RUNTIME.entry("cudaMemsetAsync")
def fill_async(device: Device, address: Pointer, value: int, size: Size, stream: Pointer) -> None:
    check_stream(device, stream)
    fill(device, address, value, size)


@RUNTIME.entry("cudaMemcpy")
def copy(device: Device, target: Pointer, source: Pointer, size: Size, kind: int) -> None:
    copy_async(device, target, source, size, kind, stream=0)
    if in_arena(source) != in_arena(target):
        device.counters.synchronisations += 1


@RUNTIME.entry("cudaMemcpyAsync")
def copy_async(
    device: Device, target: Pointer, source: Pointer, size: Size, kind: int, stream: Pointer
) -> None:
    check_stream(device, stream)
    if not size:
        return
    from_device, to_device = in_arena(source), in_arena(target)
    if kind != INFERRED_KIND and COPY_KINDS.get(kind) != (from_device, to_device):
        raise Refusal(Status.INVALID_VALUE, f"the pointers don't match a copy of kind {kind}")
    if from_device:
        _check_device_range(device, source, size, "the source")
    if to_device:
        _check_device_range(device, target, size, "the destination")
    if 0 < abs(target - source) < size:
        raise Refusal(Status.INVALID_VALUE, "the source and the destination overlap")
    ctypes.memmove(target, source, size)

    counters = device.counters
    if from_device:
        (counters.device_to_device if to_device else counters.device_to_host).append(size)
    elif to_device:
        counters.host_to_device.append(size)


def _check_device_range(device: Device, address: int, size: int, what: str) -> None:
    (device.owner(address) or device.current).memory.check(address, size, what)


# Streams


@RUNTIME.entry("cudaStreamCreate")
def create_stream(device: Device, result: Pointer) -> None:
    create_stream_with_priority(device, result, flags=0, priority=0)


@RUNTIME.entry("cudaStreamCreateWithFlags")
def create_stream_with_flags(device: Device, result: Pointer, flags: Unsigned) -> None:
    create_stream_with_priority(device, result, flags, priority=0)


@RUNTIME.entry("cudaStreamCreateWithPriority")
def create_stream_with_priority(
    device: Device, result: Pointer, flags: Unsigned, priority: int
) -> None:
    write_word(result, device.handles.add(Stream(flags, priority)))


@RUNTIME.entry("cudaStreamDestroy")
def destroy_stream(device: Device, stream: Pointer) -> None:
    device.handles.remove(stream, Stream)


@RUNTIME.entry("cudaStreamGetFlags")
def stream_flags(device: Device, stream: Pointer, result: Pointer) -> None:
    built_in = stream in BUILT_IN_STREAMS
    write_int(result, 0 if built_in else device.handles.get(stream, Stream).flags)


@RUNTIME.entry("cudaStreamGetPriority")
def stream_priority(device: Device, stream: Pointer, result: Pointer) -> None:
    built_in = stream in BUILT_IN_STREAMS
    write_int(result, 0 if built_in else device.handles.get(stream, Stream).priority)


@RUNTIME.entry("cudaStreamQuery")
def query_stream(device: Device, stream: Pointer) -> None:
    check_stream(device, stream)


@RUNTIME.entry("cudaStreamSynchronize")
def synchronise_stream(device: Device, stream: Pointer) -> None:
    check_stream(device, stream)
    device.counters.synchronisations += 1


@RUNTIME.entry("cudaStreamIsCapturing")
def is_capturing(device: Device, stream: Pointer, result: Pointer) -> None:
    check_stream(device, stream)
    write_int(result, False)


@RUNTIME.entry("cudaStreamWaitEvent")
def wait_for_event(device: Device, stream: Pointer, event: Pointer) -> None:
    check_stream(device, stream)
    device.handles.get(event, Event)


# Events


@RUNTIME.entry("cudaEventCreate")
def create_event(device: Device, result: Pointer) -> None:
    create_event_with_flags(device, result, flags=0)


@RUNTIME.entry("cudaEventCreateWithFlags")
def create_event_with_flags(device: Device, result: Pointer, flags: Unsigned) -> None:
    write_word(result, device.handles.add(Event(timed=not flags & EVENT_DISABLE_TIMING)))


@RUNTIME.entry("cudaEventDestroy")
def destroy_event(device: Device, event: Pointer) -> None:
    if not device.handles.get(event, Event).shared:
        device.handles.remove(event, Event)


@RUNTIME.entry("cudaEventRecord")
def record_event(device: Device, event: Pointer, stream: Pointer) -> None:
    check_stream(device, stream)
    device.handles.get(event, Event).recorded_at = time.perf_counter()


@RUNTIME.entry("cudaEventQuery")
def query_event(device: Device, event: Pointer) -> None:
    device.handles.get(event, Event)


@RUNTIME.entry("cudaEventSynchronize")
def synchronise_event(device: Device, event: Pointer) -> None:
    device.handles.get(event, Event)
    device.counters.synchronisations += 1


@RUNTIME.entry("cudaEventElapsedTime", "cudaEventElapsedTime_v2")
def elapsed_time(device: Device, milliseconds: Pointer, start: Pointer, end: Pointer) -> None:
    first, last = device.handles.get(start, Event), device.handles.get(end, Event)
    if not (first.timed and last.timed):
        raise Refusal(Status.INVALID_HANDLE, "an event was created with timing disabled")
    if first.recorded_at is None or last.recorded_at is None:
        raise Refusal(Status.INVALID_HANDLE, "an event has not been recorded")
    write_bytes(milliseconds, struct.pack("f", 1e3 * (last.recorded_at - first.recorded_at)))
