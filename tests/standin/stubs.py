"""Swaps the calls that a price repeats for native ones that return at once."""

import ctypes
import functools
import re
from collections.abc import Iterator
from contextlib import contextmanager

from . import executor
from .allocators import pooled
from .api.runtime import Event
from .arguments import launches_unchecked
from .device import Device
from .linking import address_of
from .memory import Memory

# These need only succeed. Calls with something to return are in stubs.cpp.
_IDLE = re.compile(
    r"cudaMemset(Async)?|cuda(Device|Stream|Event)Synchronize|cuda(Stream|Event)Query"
    r"|cudaEvent(Record|Destroy)|cudaStreamWaitEvent"
    r"|(cublas|cusolverDn)(SetStream\w*|\w*[gG]emm\w*|\wpotr[fs]Batched)"
)
# Variants whose further arguments a stub has no use for.
_VARIANT = re.compile(r"(Async|WithFlags|_v2)$")


class Answers(ctypes.Structure):
    _fields_ = (
        ("memory", ctypes.POINTER(Memory)),
        ("attributes", ctypes.POINTER(ctypes.c_int)),
        ("properties", ctypes.c_char_p),
        ("pci_bus_id", ctypes.c_char_p),
        ("event", ctypes.c_uint64),
        ("attribute_count", ctypes.c_int),
        ("property_bytes", ctypes.c_int),
        ("ordinal", ctypes.c_int),
        ("devices", ctypes.c_int),
    )


class Launched(ctypes.Structure):
    _fields_ = (("kernel", ctypes.c_uint64), ("grid", ctypes.c_uint32 * 3))


@contextmanager
def stubbed(device: Device) -> Iterator[None]:
    if device.collect_stubbed_calls is not None:
        raise RuntimeError("the stand-in is already stubbed")
    answers = _answers(device)  # Keeps alive what the native copy points to.
    ctypes.pointer(Answers.in_dll(_native(), "answers"))[0] = answers
    stubs = {name: stub for name in device.slots if (stub := _stub(name))}
    callbacks = {name: device.slots[name].target for name in stubs}
    with pooled(), launches_unchecked():
        for name, stub in stubs.items():
            device.slots[name].target, device.slots[name].calls = stub, 0
        device.collect_stubbed_calls = functools.partial(_collect, device, list(stubs))
        try:
            yield
        finally:
            for name, callback in callbacks.items():
                device.slots[name].target = callback
            device.collect_stubbed_calls()
            device.collect_stubbed_calls = None


@functools.cache
def _native() -> ctypes.CDLL:
    return ctypes.CDLL(str(executor.build_native("stubs")))


def _stub(name: str) -> int | None:
    symbol = "succeed" if _IDLE.fullmatch(name) else f"stub_{_VARIANT.sub('', name)}"
    return address_of(_native()[symbol]) if hasattr(_native(), symbol) else None


def _answers(device: Device) -> Answers:
    gpu = device.current
    modelled, properties = gpu.attributes(), gpu.properties()
    attributes = [modelled.get(number, 0) for number in range(max(modelled) + 1)]
    return Answers(
        memory=ctypes.pointer(gpu.memory),
        attributes=(ctypes.c_int * len(attributes))(*attributes),
        properties=properties,
        pci_bus_id=gpu.pci_bus_id().encode(),
        event=device.handles.add(Event(timed=False, shared=True)),
        attribute_count=len(attributes),
        property_bytes=len(properties),
        ordinal=device.ordinal,
        devices=len(device.visible),
    )


def _collect(device: Device, names: list[str]) -> None:
    """Move what the stubs have counted into the device's counters."""
    for name in names:
        slot = device.slots[name]
        if slot.calls:
            device.counters.count_calls(name, slot.calls)
            slot.calls = 0
    launches = (Launched * _native().launch_count())()
    _native().take_launches(launches)
    for launch in launches:
        device.counters.count_launch(device.kernel_names[launch.kernel], tuple(launch.grid))
