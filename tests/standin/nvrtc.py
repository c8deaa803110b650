"""Compiles CUDA C++ to cubins as `cupy.RawModule` does, with neither a GPU nor the stand-in."""

import io
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from unittest import mock

from cupy._core.core import compile_with_cache
from cupy.cuda import compiler, function
from cupy_backends.cuda.libs import nvrtc

ARCHITECTURES = tuple(arch for arch in (75, 80, 90, 100, 120) if arch in nvrtc.getSupportedArchs())

# Where there is a driver, a hit in its cache would skip ptxas and its log. That began with 12.9.
_FOR_THE_LOG = ["--ptxas-options=--verbose", *["--no-cache"] * (nvrtc.getVersion() >= (12, 9))]

_KERNEL = re.compile(
    r"Compiling entry function '(?P<name>[^']+)'.*?"
    r"Function properties for (?P=name)\s.*?(?P<stack>\d+) bytes stack frame, "
    r"(?P<spill_stores>\d+) bytes spill stores, (?P<spill_loads>\d+) bytes spill loads.*?"
    r"Used (?P<registers>\d+) registers(?P<other_uses>[^\n]*)",
    re.DOTALL,
)


class CompileError(Exception):
    """NVRTC rejected the source or the options. The message is its log."""


@dataclass(frozen=True)
class KernelResources:
    """What ptxas reports for one kernel, in bytes apart from the registers.

    The stack includes that of the functions it calls, and the shared memory is the static part.
    """

    registers: int
    spill_stores: int
    spill_loads: int
    stack: int
    shared_memory: int


@dataclass(frozen=True)
class Compilation:
    cubin: bytes
    kernels: dict[str, KernelResources]
    log: str


class _UnloadedModule(function.Module):
    def load(self, cubin: bytes) -> None:
        self.cubin = cubin


def compile_cubin(source: str, arch: int, options: Sequence[str] = ()) -> Compilation:
    """Compile for `sm_<arch>`. CuPy adds its own options, and only the loading is left out."""
    log = io.StringIO()
    # CuPy remembers this for each device, and so would ask which is current.
    choose_target = compiler._get_arch_for_options_for_nvrtc.__wrapped__
    with (
        mock.patch.dict(os.environ, CUPY_CACHE_IN_MEMORY="1"),  # A cached cubin has no log.
        mock.patch.multiple(
            compiler, _use_ptx=False, _get_arch_for_options_for_nvrtc=choose_target
        ),
        mock.patch.object(function, "Module", _UnloadedModule),
    ):
        try:
            module = compile_with_cache(
                source,
                (*options, *_FOR_THE_LOG),
                arch=str(arch),
                prepend_cupy_headers=False,
                log_stream=log,
            )
        except compiler.CompileException as error:
            raise CompileError(f"for sm_{arch}:\n{error}") from None
    return Compilation(module.cubin, read_resources(log.getvalue()), log.getvalue())


def read_resources(log: str) -> dict[str, KernelResources]:
    kernels = {
        match["name"]: KernelResources(
            registers=int(match["registers"]),
            spill_stores=int(match["spill_stores"]),
            spill_loads=int(match["spill_loads"]),
            stack=max(int(match["stack"]), _bytes_of("cumulative stack", match["other_uses"])),
            shared_memory=_bytes_of("smem", match["other_uses"]),
        )
        for match in _KERNEL.finditer(log)
    }
    if len(kernels) != log.count("Compiling entry function"):
        raise ValueError(f"ptxas wrote its log in an unfamiliar form:\n{log}")
    return kernels


def _bytes_of(what: str, uses: str) -> int:
    match = re.search(rf"(\d+) bytes {what}", uses)
    return int(match[1]) if match else 0
