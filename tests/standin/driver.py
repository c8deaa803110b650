"""The CUDA driver's calls: loading PTX, and launching its kernels."""

from __future__ import annotations

import ctypes

from tests.standin.build import load_c
from tests.standin.device import CallError, Device
from tests.standin.pointers import Int, put_word
from tests.standin.ptx import translate


class Driver:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.handles: list[object] = [None]

    def _hand_out(self, out: int, thing: object) -> None:
        self.handles.append(thing)
        put_word(out, len(self.handles) - 1)

    def cuCtxGetCurrent(self, out: int) -> None:
        put_word(out, 1)

    def cuGetErrorString(self, status: Int, out: int) -> None:
        self.handles.append(text := ctypes.create_string_buffer(self.device.fault.encode()))
        put_word(out, ctypes.addressof(text))

    cuGetErrorName = cuGetErrorString

    def cuModuleLoadData(self, out: int, image: int) -> None:
        self._hand_out(out, load_c(translate(ctypes.string_at(image).decode())))

    def cuModuleUnload(self, module: int) -> None:
        pass

    def cuModuleGetFunction(self, out: int, module: int, name: int) -> None:
        library = self.handles[module]
        self._hand_out(out, (library, library["kernel_" + ctypes.string_at(name).decode()]))

    def cuLaunchKernel(
        self,
        function: int,
        grid_x: Int,
        grid_y: Int,
        grid_z: Int,
        block_x: Int,
        block_y: Int,
        block_z: Int,
        dynamic_shared: Int,
        stream: int,
        arguments: int,
    ) -> None:
        if min(grid_x, grid_y, block_x) < 1 or grid_y > 65535 or block_x > 1024:
            raise CallError(1, "invalid launch configuration")
        if (grid_z, block_y, block_z, dynamic_shared) != (1, 1, 1, 0):
            raise CallError(801, "only 2-D grids of 1-D blocks with static shared memory run here")
        library, kernel = self.handles[function]
        bounds = [edge for a, (n, _) in self.device.allocations.items() for edge in (a, a + n)]
        library.launch.restype = ctypes.c_char_p
        fault = library.launch(
            *(kernel, ctypes.c_void_p(arguments), grid_x, grid_y, block_x, self.device.reverse),
            *((ctypes.c_uint64 * len(bounds))(*bounds), len(bounds)),
        )
        if fault:
            raise CallError(700, fault.decode())
