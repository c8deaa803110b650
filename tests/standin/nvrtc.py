"""Compiles CUDA C++ to cubins with NVRTC, which needs neither a GPU nor the stand-in."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

ARCHITECTURES = (75, 80, 90, 100, 120)

# What CuPy adds to every compilation.
CUPY_OPTIONS = ("-ftz=true", "--device-as-default-execution-space")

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


def compile_cubin(source: str, arch: int, options: Sequence[str] = ()) -> Compilation:
    """Compile for `sm_<arch>` as CuPy would, adding its options unless they are given."""
    from cuda.bindings import nvrtc  # type: ignore[import-untyped, unused-ignore]

    def call(function: Callable[..., Any], *arguments: object) -> Any:
        status, *results = function(*arguments)
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise RuntimeError(f"{function.__name__} failed with {status.name}")
        return results[0] if results else None

    given = {
        "--device-as-default-execution-space" if o == "-default-device" else o for o in options
    }
    flags = [
        *options,
        *(option for option in CUPY_OPTIONS if option not in given),
        f"-arch=sm_{arch}",
        "--ptxas-options=--verbose",
        "--no-cache",  # Where there is a driver, a hit in its cache would skip ptxas and its log.
    ]
    program = call(nvrtc.nvrtcCreateProgram, source.encode(), b"module.cu", 0, [], [])
    try:
        (status,) = nvrtc.nvrtcCompileProgram(program, len(flags), [f.encode() for f in flags])
        raw_log = bytearray(call(nvrtc.nvrtcGetProgramLogSize, program))
        call(nvrtc.nvrtcGetProgramLog, program, raw_log)
        log = raw_log.decode().rstrip("\0")
        if status != nvrtc.nvrtcResult.NVRTC_SUCCESS:
            raise CompileError(f"{status.name} for sm_{arch}:\n{log}")
        cubin = bytearray(call(nvrtc.nvrtcGetCUBINSize, program))
        call(nvrtc.nvrtcGetCUBIN, program, cubin)
    finally:
        call(nvrtc.nvrtcDestroyProgram, program)
    return Compilation(bytes(cubin), read_resources(log), log)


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
