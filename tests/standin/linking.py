"""Makes native code in this process call the stand-in in place of NVIDIA's libraries.

A library that CuPy or pynvml finds by name is replaced by one of ours with the same soname, loaded
first. The CUDA runtime is linked statically into CuPy, so its functions are overwritten in memory.
Either way, each function becomes a jump through a slot that holds a ctypes callback.
"""

import atexit
import ctypes
import mmap
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path

from . import cache
from .api.library import Library
from .device import Device, Slot

# movabs $target, %r11; jmp *%r11. No argument is ever passed in r11.
_LOAD_TARGET, _JUMP = b"\x49\xbb", b"\x41\xff\xe3"


def provide(soname: str, names: Iterable[str], library: Library, device: Device) -> dict[str, int]:
    """Load a library that exports `names` and all that `library` handles. Return the addresses."""
    exported = sorted({*names, *library.handlers})
    source = _jump_table(exported)
    # CuPy asks for symbols whose version is the soname.
    flags = ["-xassembler", "-nostdlib", f"-Wl,-soname,{soname},--default-symver"]
    path = cache.shared_library(soname.partition(".")[0], source, flags, lambda: source)
    native = ctypes.CDLL(str(path))
    slots = (Slot * len(exported)).in_dll(native, "standin_slots")
    callbacks = [library.callback(name, device) for name in exported]
    for name, slot, callback in zip(exported, slots, callbacks, strict=True):
        slot.target = address_of(callback)
        device.slots[name] = slot

    def disconnect(keep_alive: object) -> None:
        """CuPy's destructors outlive the interpreter's ability to run a callback."""
        for slot in slots:
            slot.target = address_of(native.standin_succeed)

    atexit.register(disconnect, callbacks)
    return {name: address_of(native[name]) for name in exported}


def imported_functions(binary: Path, pattern: str) -> list[str]:
    """The functions that a binary expects some other library to have."""
    listing = subprocess.check_output(["nm", "--dynamic", "--undefined-only", binary], text=True)
    return re.findall(rf" U ({pattern})\b", listing)


def redirect_static(binary: Path, pattern: str, library: Library, device: Device) -> None:
    """Overwrite the start of each matching function of an extension module, which has symbols."""
    listing = subprocess.check_output(["nm", "--defined-only", binary], text=True)
    offsets = {
        name: int(offset, 16)
        for offset, name in re.findall(r"^(\w+) [tT] (\w+)$", listing, re.MULTILINE)
    }
    anchor = f"PyInit_{binary.name.partition('.')[0]}"
    base = address_of(ctypes.CDLL(str(binary))[anchor]) - offsets[anchor]
    names = [name for name in offsets if re.fullmatch(pattern, name)]
    targets = provide("libstandin-static.so", names, library, device)

    addresses = [base + offsets[name] for name in names]
    start, end = min(addresses) // mmap.PAGESIZE * mmap.PAGESIZE, max(addresses) + 16
    _protect(start, end, mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC)
    for name, address in zip(names, addresses, strict=True):
        code = _LOAD_TARGET + targets[name].to_bytes(8, "little") + _JUMP
        ctypes.memmove(address, code, len(code))
    _protect(start, end, mmap.PROT_READ | mmap.PROT_EXEC)


def _jump_table(names: list[str]) -> str:
    lines = [".text"]
    for number, name in enumerate(names):
        lines += [f".globl {name}", f".type {name}, @function"]
        slot = f".Lslots+{ctypes.sizeof(Slot) * number}"
        lines += [f"{name}: incq {slot}+{Slot.calls.offset}(%rip)", f"jmp *{slot}(%rip)"]
    lines += [".globl standin_succeed", "standin_succeed: xor %eax, %eax", "ret"]
    lines += [".data", ".balign 8", ".globl standin_slots", "standin_slots:"]
    lines += [f".Lslots: .zero {ctypes.sizeof(Slot) * len(names)}"]
    lines += ['.section .note.GNU-stack, "", @progbits', ""]
    return "\n".join(lines)


def address_of(function: object) -> int:
    return ctypes.c_size_t.from_buffer(function).value  # type: ignore[arg-type]


def _protect(start: int, end: int, access: int) -> None:
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.mprotect(ctypes.c_void_p(start), ctypes.c_size_t(end - start), access):
        raise OSError(ctypes.get_errno(), "the stand-in could not patch CuPy's code")
