"""NVML, which sees every GPU in bus order whatever CUDA_VISIBLE_DEVICES says."""

import functools
import struct
import time
from enum import IntEnum

from .. import hardware
from ..device import Device
from ..errors import Refusal, Status
from ..hardware import Gpu
from .library import Library, Pointer, Unsigned
from .pointers import read_text, static_text, write_bytes, write_int, write_text, write_word


class NvmlStatus(IntEnum):
    UNINITIALIZED = 1
    INVALID_ARGUMENT = 2
    NOT_SUPPORTED = 3
    NOT_FOUND = 6
    INSUFFICIENT_SIZE = 7
    UNKNOWN = 999


NVML = Library({Status.NOT_SUPPORTED: NvmlStatus.NOT_SUPPORTED, Status.UNKNOWN: NvmlStatus.UNKNOWN})

_entry = functools.partial(NVML.entry, in_context=False)

_HANDLE_BASE = 0x200
_LOADED_AT = time.perf_counter()


def _gpus(device: Device) -> list[Gpu]:
    if not device.nvml_users:
        raise Refusal(NvmlStatus.UNINITIALIZED, "NVML has not been initialised")
    return sorted(device.gpus, key=lambda gpu: gpu.pci_bus)


def _gpu(device: Device, handle: int) -> Gpu:
    gpus = _gpus(device)
    if not 0 <= handle - _HANDLE_BASE < len(gpus):
        raise Refusal(NvmlStatus.INVALID_ARGUMENT, "there is no such device")
    return gpus[handle - _HANDLE_BASE]


def _return_match(result: int, matches: list[bool], wanted: str) -> None:
    if not any(matches):
        raise Refusal(NvmlStatus.NOT_FOUND, f"no device is {wanted}")
    write_word(result, _HANDLE_BASE + matches.index(True))


def _return_text(result: int, capacity: int, text: str) -> None:
    if len(text) >= capacity:
        raise Refusal(NvmlStatus.INSUFFICIENT_SIZE, f"{capacity} bytes can't hold {text!r}")
    write_text(result, capacity, text)


@_entry("nvmlInit_v2", "nvmlInitWithFlags")
def initialise(device: Device) -> None:
    device.nvml_users += 1


@_entry("nvmlShutdown")
def shut_down(device: Device) -> None:
    _gpus(device)
    device.nvml_users -= 1


@_entry("nvmlErrorString")
def error_string(device: Device, status: int) -> int:
    return static_text(f"NVML error {status}")


@_entry("nvmlSystemGetDriverVersion")
def driver_version(device: Device, result: Pointer, capacity: Unsigned) -> None:
    _gpus(device)
    _return_text(result, capacity, hardware.DRIVER_VERSION)


@_entry("nvmlSystemGetCudaDriverVersion", "nvmlSystemGetCudaDriverVersion_v2")
def cuda_version(device: Device, result: Pointer) -> None:
    write_int(result, hardware.CUDA_VERSION)


@_entry("nvmlDeviceGetCount_v2")
def count(device: Device, result: Pointer) -> None:
    write_int(result, len(_gpus(device)))


@_entry("nvmlDeviceGetHandleByIndex_v2")
def handle_by_index(device: Device, index: Unsigned, result: Pointer) -> None:
    _gpu(device, _HANDLE_BASE + index)
    write_word(result, _HANDLE_BASE + index)


@_entry("nvmlDeviceGetHandleByUUID")
def handle_by_uuid(device: Device, text: Pointer, result: Pointer) -> None:
    wanted = read_text(text)
    _return_match(result, [f"GPU-{gpu.uuid}" == wanted for gpu in _gpus(device)], wanted)


@_entry("nvmlDeviceGetHandleByPciBusId_v2")
def handle_by_pci_bus_id(device: Device, text: Pointer, result: Pointer) -> None:
    wanted = read_text(text)
    _return_match(result, [gpu.has_pci_bus_id(wanted) for gpu in _gpus(device)], wanted)


@_entry("nvmlDeviceGetIndex")
def index(device: Device, handle: Pointer, result: Pointer) -> None:
    write_int(result, _gpus(device).index(_gpu(device, handle)))


@_entry("nvmlDeviceGetName")
def name(device: Device, handle: Pointer, result: Pointer, capacity: Unsigned) -> None:
    _return_text(result, capacity, _gpu(device, handle).name)


@_entry("nvmlDeviceGetUUID")
def uuid(device: Device, handle: Pointer, result: Pointer, capacity: Unsigned) -> None:
    _return_text(result, capacity, f"GPU-{_gpu(device, handle).uuid}")


@_entry("nvmlDeviceGetPciInfo_v3")
def pci_info(device: Device, handle: Pointer, result: Pointer) -> None:
    gpu = _gpu(device, handle)
    short_id, long_id = gpu.pci_bus_id().encode(), gpu.pci_bus_id(8).encode()
    write_bytes(result, struct.pack("16s5I32s", short_id, 0, gpu.pci_bus, 0, 0, 0, long_id))


@_entry("nvmlDeviceGetMemoryInfo")
def memory_info(device: Device, handle: Pointer, result: Pointer) -> None:
    memory = _gpu(device, handle).memory
    write_bytes(result, struct.pack("3Q", memory.total, memory.free, memory.total - memory.free))


@_entry("nvmlDeviceGetMemoryInfo_v2")
def memory_info_with_reserved(device: Device, handle: Pointer, result: Pointer) -> None:
    memory = _gpu(device, handle).memory
    fields = struct.pack("4Q", memory.total, 0, memory.free, memory.total - memory.free)
    write_bytes(result + 8, fields)  # After the caller's version number.


@_entry("nvmlDeviceGetCudaComputeCapability")
def compute_capability(device: Device, handle: Pointer, major: Pointer, minor: Pointer) -> None:
    _gpu(device, handle)
    write_int(major, hardware.COMPUTE_CAPABILITY[0])
    write_int(minor, hardware.COMPUTE_CAPABILITY[1])


@_entry("nvmlDeviceGetUtilizationRates")
def utilisation(device: Device, handle: Pointer, result: Pointer) -> None:
    """The share of its life that the GPU has spent in kernels, for both the cores and memory."""
    percent = int(100 * _gpu(device, handle).busy_seconds / (time.perf_counter() - _LOADED_AT))
    write_bytes(result, struct.pack("2I", percent, percent))


@_entry("nvmlDeviceGetTotalEnergyConsumption")
def energy(device: Device, handle: Pointer, millijoules: Pointer) -> None:
    _gpu(device, handle)
    write_word(millijoules, int(1e3 * hardware.WATTS * (time.perf_counter() - _LOADED_AT)))
