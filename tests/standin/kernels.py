"""Loaded modules and their kernels."""

import ctypes
import math
import re
import time

from . import executor, hardware
from .errors import Refusal, Status, Unsupported
from .hardware import Gpu
from .ptx.syntax import WIDTHS, Variable, literal_bits, parse_program
from .ptx.unit import Unit, gather

Shape = tuple[int, int, int]

# Optimising triples a kernel's speed, but takes about this long, and most never run for as long.
OPTIMISE_AFTER_SECONDS = 0.5

_ADDRESS_OF = re.compile(r"(?:generic\()?([A-Za-z_$][\w$]*)\)?(?:\+(\d+))?")


class Module:
    """A PTX module on one GPU. Its variables get memory when they are first needed."""

    def __init__(self, ptx: str, gpu: Gpu) -> None:
        self.program = parse_program(ptx)
        self.gpu = gpu
        self.kernel_handles: dict[str, int] = {}
        self._addresses: dict[str, int] = {}

    def kernel(self, name: str) -> "Kernel":
        function = self.program.functions.get(name)
        if function is None or not function.is_kernel:
            raise Refusal(Status.NOT_FOUND, f"the module has no kernel called {name}")
        return Kernel(self, gather(self.program, function))

    def variable(self, name: str) -> Variable:
        variable = self.program.variables.get(name)
        if variable is None or variable.space == "shared":
            raise Refusal(Status.NOT_FOUND, f"the module has no variable called {name}")
        return variable

    def address(self, variable: Variable) -> int:
        if variable.name not in self._addresses:
            address = self._addresses[variable.name] = self.gpu.memory.map(variable.size)
            ctypes.memmove(address, self._initial_bytes(variable), variable.size)
        return self._addresses[variable.name]

    def unload(self) -> None:
        for name, address in self._addresses.items():
            self.gpu.memory.unmap(address, self.variable(name).size)

    def _initial_bytes(self, variable: Variable) -> bytes:
        width = WIDTHS[variable.type]
        items = [
            (self._initial_value(text) % 2**width).to_bytes(width // 8, "little")
            for text in re.findall(r"[^\s{},]+", variable.values)
        ]
        return b"".join(items).ljust(variable.size, b"\0")

    def _initial_value(self, text: str) -> int:
        pointer = _ADDRESS_OF.fullmatch(text)
        if pointer and pointer[1] in self.program.variables:
            return self.address(self.variable(pointer[1])) + int(pointer[2] or 0)
        try:
            return literal_bits(text)
        except ValueError:
            raise Unsupported(f"the PTX initialiser `{text}`") from None


class Kernel:
    """A kernel of a loaded module. It is translated and built at its first launch.

    Once it has run for long enough, it is built again, optimised.
    """

    def __init__(self, module: Module, unit: Unit) -> None:
        self.module = module
        self.unit = unit
        self.name = unit.kernel.name
        self.parameters = unit.kernel.parameters
        self.max_threads = min(unit.launch_bound or hardware.MAX_THREADS, hardware.MAX_THREADS)
        self.local_bytes = unit.local_bytes
        self.static_shared_bytes = sum(variable.size for variable in unit.static_shared)
        self.max_dynamic_shared_bytes = hardware.SHARED_BYTES - self.static_shared_bytes
        self._processor_seconds = 0.0
        self._builds: dict[bool, int] = {}

    def launch(
        self, grid: Shape, block: Shape, dynamic_shared: int, arguments: list[bytes], reverse: bool
    ) -> None:
        self._check_configuration(grid, block, dynamic_shared)
        if self.local_bytes > self.module.gpu.memory.stack_bytes:
            self.module.gpu.resize_stacks(self.local_bytes)
        parameters = b""
        for offset, argument in zip(self.unit.parameter_offsets(), arguments, strict=True):
            parameters = parameters.ljust(offset, b"\0") + argument
        symbols = [self.module.address(variable) for variable in self.unit.symbols]
        shared = [*(variable.size for variable in self.unit.static_shared), dynamic_shared]
        request = executor.Launch(
            kernel=self._entry_point(),
            ends=self.module.gpu.memory.ends.ctypes.data,
            symbols=(ctypes.c_uint64 * len(symbols))(*symbols),
            shared_bytes=(ctypes.c_uint32 * len(shared))(*shared),
            shared_variables=len(shared),
            parameters=parameters,
            parameter_bytes=len(parameters),
            grid=grid,
            block=block,
            reverse=reverse,
        )
        started = time.thread_time()
        fault = executor.run(request)
        seconds = time.thread_time() - started
        self._processor_seconds += seconds
        self.module.gpu.busy_seconds += seconds
        if fault is not None:
            raise self._explain(fault)

    def _entry_point(self) -> int:
        optimised = self._processor_seconds >= OPTIMISE_AFTER_SECONDS
        if optimised not in self._builds:
            try:
                self._builds[optimised] = executor.load_kernel(self.unit, optimised)
            except Refusal as refusal:
                raise Refusal(refusal.status, f"in kernel {self.name}, {refusal}") from None
        return self._builds[optimised]

    def _check_configuration(self, grid: Shape, block: Shape, dynamic_shared: int) -> None:
        limits = zip(grid + block, hardware.MAX_GRID + hardware.MAX_BLOCK, strict=True)
        if not all(1 <= extent <= limit for extent, limit in limits):
            problem = f"grid {grid} or block {block} is beyond the device's limits"
        elif math.prod(block) > self.max_threads:
            problem = f"block {block} has more than {self.max_threads} threads"
        elif dynamic_shared > self.max_dynamic_shared_bytes:
            problem = (
                f"{self.static_shared_bytes} static and {dynamic_shared} dynamic bytes of shared "
                "memory are more than it has opted into"
            )
        else:
            return
        raise Refusal(Status.INVALID_VALUE, f"can't launch {self.name}: {problem}")

    def _explain(self, fault: executor.Fault) -> Refusal:
        status, cause = executor.CAUSES[fault.cause - 1]
        if fault.bytes:
            cause += f" of {fault.bytes} bytes at {self.module.gpu.memory.describe(fault.address)}"
        return Refusal(
            status,
            f"{cause}, in kernel {self.name}, block {tuple(fault.block)}, "
            f"thread {tuple(fault.thread)}, at `{self.unit.quote(fault.site)}`",
        )
