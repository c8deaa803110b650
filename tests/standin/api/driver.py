"""The CUDA driver: modules and launches."""

import ctypes

from .. import hardware
from ..device import Device
from ..errors import Refusal, Status, Unsupported
from ..kernels import Kernel, Module
from .library import Library, Pointer, Size, Unsigned
from .pointers import read_text, read_words, static_text, write_int, write_word
from .runtime import check_stream

DRIVER = Library()

# From CUfunction_attribute.
MAX_THREADS_PER_BLOCK = 0
SHARED_SIZE_BYTES = 1
LOCAL_SIZE_BYTES = 3
PTX_VERSION, BINARY_VERSION = 5, 6
MAX_DYNAMIC_SHARED_SIZE_BYTES = 8
PREFERRED_SHARED_MEMORY_CARVEOUT = 9
LAST_ATTRIBUTE = 15

CONTEXT_BASE = 0x100


@DRIVER.entry("cuGetErrorName", in_context=False)
def error_name(device: Device, status: int, result: Pointer) -> None:
    name = next((known.name for known in Status if known == status), "UNKNOWN")
    write_word(result, static_text(f"CUDA_ERROR_{name}"))


@DRIVER.entry("cuGetErrorString", in_context=False)
def error_string(device: Device, status: int, result: Pointer) -> None:
    write_word(result, static_text(DRIVER.last_cause(status)))


@DRIVER.entry("cuCtxGetCurrent", in_context=False)
def current_context(device: Device, result: Pointer) -> None:
    write_word(result, CONTEXT_BASE + device.current.index)


@DRIVER.entry("cuCtxGetDevice", in_context=False)
def context_device(device: Device, result: Pointer) -> None:
    write_int(result, device.ordinal)


@DRIVER.entry("cuModuleLoadData")
def load_module(device: Device, result: Pointer, image: Pointer) -> None:
    contents = ctypes.string_at(image)
    if b".version" not in contents:
        raise Refusal(Status.INVALID_IMAGE, "the stand-in runs PTX, not cubins or fatbins")
    write_word(result, device.handles.add(Module(contents.decode(), device.current)))


@DRIVER.entry("cuModuleUnload")
def unload_module(device: Device, handle: Pointer) -> None:
    module = device.handles.remove(handle, Module)
    for kernel in module.kernel_handles.values():
        device.handles.remove(kernel, Kernel)
    module.unload()


@DRIVER.entry("cuModuleGetFunction")
def get_kernel(device: Device, result: Pointer, handle: Pointer, name: Pointer) -> None:
    module, text = device.handles.get(handle, Module), read_text(name)
    if text not in module.kernel_handles:
        module.kernel_handles[text] = device.handles.add(module.kernel(text))
        device.kernel_names[module.kernel_handles[text]] = text
    write_word(result, module.kernel_handles[text])


@DRIVER.entry("cuModuleGetGlobal", "cuModuleGetGlobal_v2")
def get_variable(
    device: Device, address: Pointer, size: Pointer, handle: Pointer, name: Pointer
) -> None:
    module = device.handles.get(handle, Module)
    variable = module.variable(read_text(name))
    if address:
        write_word(address, module.address(variable))
    if size:
        write_word(size, variable.size)


@DRIVER.entry("cuFuncGetAttribute")
def kernel_attribute(device: Device, result: Pointer, attribute: int, handle: Pointer) -> None:
    """What only ptxas decides, such as the registers, reads as 0. `nvrtc.py` has those."""
    kernel = device.handles.get(handle, Kernel)
    if not 0 <= attribute <= LAST_ATTRIBUTE:
        raise Refusal(Status.INVALID_VALUE, f"there is no kernel attribute {attribute}")
    major, minor = hardware.COMPUTE_CAPABILITY
    values = {
        MAX_THREADS_PER_BLOCK: kernel.max_threads,
        SHARED_SIZE_BYTES: kernel.static_shared_bytes,
        LOCAL_SIZE_BYTES: kernel.local_bytes,
        PTX_VERSION: 10 * major + minor,
        BINARY_VERSION: 10 * major + minor,
        MAX_DYNAMIC_SHARED_SIZE_BYTES: kernel.max_dynamic_shared_bytes,
    }
    write_int(result, values.get(attribute, 0))


@DRIVER.entry("cuFuncSetAttribute")
def set_kernel_attribute(device: Device, handle: Pointer, attribute: int, value: int) -> None:
    kernel = device.handles.get(handle, Kernel)
    if attribute == MAX_DYNAMIC_SHARED_SIZE_BYTES:
        if not 0 <= value <= hardware.SHARED_BYTES_OPT_IN - kernel.static_shared_bytes:
            raise Refusal(Status.INVALID_VALUE, f"no block can have {value} dynamic shared bytes")
        kernel.max_dynamic_shared_bytes = value
    elif attribute != PREFERRED_SHARED_MEMORY_CARVEOUT:  # That one is only a hint.
        raise Unsupported(f"setting kernel attribute {attribute}")


@DRIVER.entry("cuOccupancyMaxActiveBlocksPerMultiprocessor")
def occupancy(
    device: Device, result: Pointer, handle: Pointer, threads: int, dynamic_shared: Size
) -> None:
    """The limit that threads and shared memory set. Registers are unknown here."""
    if threads < 1:
        raise Refusal(Status.INVALID_VALUE, f"a block can't have {threads} threads")
    shared = device.handles.get(handle, Kernel).static_shared_bytes + dynamic_shared
    blocks = min(
        hardware.MAX_BLOCKS_PER_MULTIPROCESSOR,
        hardware.MAX_THREADS_PER_MULTIPROCESSOR // threads,
        hardware.SHARED_BYTES_PER_MULTIPROCESSOR // max(shared, 1),
    )
    write_int(result, blocks)


@DRIVER.entry("cuLaunchKernel")
def launch(
    device: Device,
    handle: Pointer,
    grid_x: Unsigned,
    grid_y: Unsigned,
    grid_z: Unsigned,
    block_x: Unsigned,
    block_y: Unsigned,
    block_z: Unsigned,
    dynamic_shared: Unsigned,
    stream: Pointer,
    argument_pointers: Pointer,
) -> None:
    kernel = device.handles.get(handle, Kernel)
    check_stream(device, stream)
    if kernel.module.gpu is not device.current:
        raise Refusal(Status.INVALID_HANDLE, f"{kernel.name} was loaded on another device")
    pointers = read_words(argument_pointers, len(kernel.parameters))
    arguments = [
        ctypes.string_at(pointer, parameter.size)
        for pointer, parameter in zip(pointers, kernel.parameters, strict=True)
    ]
    grid, block = (grid_x, grid_y, grid_z), (block_x, block_y, block_z)
    device.counters.count_launch(kernel.name, grid)
    kernel.launch(grid, block, dynamic_shared, arguments, device.reverse)
    device.note_memory_use()
