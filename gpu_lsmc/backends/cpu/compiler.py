"""Builds C++ into shared libraries with the system's compiler, through a cache on disk."""

import contextlib
import ctypes
import hashlib
import os
import platform
import secrets
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gpu_lsmc.backends.machine import cache_folder
from gpu_lsmc.base.errors import BackendError

_FLAGS: tuple[str, ...] = (
    "-std=c++17",
    "-O2",
    "-ffp-contract=fast",
    "-fno-math-errno",
    "-fPIC",
    "-shared",
    "-w",
)
# Or the loader would merge the static data of functions that two modules both define.
_FLAGS += ("-fvisibility=hidden",)
_AVX2: tuple[str, ...] = ("-mavx2", "-mfma")
_MORE_REGISTERS = ("-mavx512vl", "-mavx512dq", "-mprefer-vector-width=256", "-mtune=skylake-avx512")
"""Twice as many, of the same width, so that sums keep their order and prices their digits. The
tuning keeps copies to that width too: a wider load would wait for the stores before it."""
_SEAL = hashlib.sha256().digest_size


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    version: str
    simd: tuple[str, ...]

    @classmethod
    def find(cls) -> "Compiler":
        asked = shlex.split(os.environ.get("CXX", ""))
        candidates = [asked] if asked else [["g++"], ["clang++"], ["c++"]]
        for command in candidates:
            if shutil.which(command[0]):
                version = _call([*command, "--version"], "").partition("\n")[0]
                return cls(tuple(command), version, _simd_flags())
        tried = ", ".join(command[0] for command in candidates)
        raise BackendError(f"backend: cpu needs a C++ compiler, and found none of {tried}")

    def build(self, source: str) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            library = Path(folder, "module.so")
            flags = [*_FLAGS, *self.simd, "-pthread", "-xc++", "-", "-o", str(library)]
            _call([*self.command, *flags], source)
            return library.read_bytes()


def _simd_flags() -> tuple[str, ...]:
    from numpy._core._multiarray_umath import __cpu_features__ as features

    if not (features.get("AVX2") and features.get("FMA3")):
        return ()
    return _AVX2 + _MORE_REGISTERS * bool(features.get("AVX512_SKX"))


def _call(command: list[str], text: str) -> str:
    try:
        done = subprocess.run(
            command, input=text, capture_output=True, encoding="utf-8", errors="replace"
        )
    except OSError as error:
        raise BackendError(f"backend: cpu could not run {command[0]}: {error}") from None
    if done.returncode:
        raise BackendError(f"backend: cpu's compiler {command[0]} failed: {done.stderr[:1000]}")
    return done.stdout


@cache
def load(compiler: Compiler, source: str) -> ctypes.CDLL:
    """The library for a source. Entries end in their own hash, as loading a cut one can crash."""
    identity = repr((compiler, _FLAGS, platform.machine(), platform.libc_ver(), source))
    entry = Path(
        cache_folder(), hashlib.sha256(identity.encode()).hexdigest()[:32] + ".so"
    ).absolute()
    with contextlib.suppress(OSError):
        stored = entry.read_bytes()
        if hashlib.sha256(stored[:-_SEAL]).digest() == stored[-_SEAL:]:
            return ctypes.CDLL(str(entry))
    try:
        library = compiler.build(source)
        sealed = library + hashlib.sha256(library).digest()
        with contextlib.suppress(OSError):
            return _install(entry, sealed)
        with tempfile.TemporaryDirectory() as spare:  # The cache is unwritable, or mounted noexec.
            return _install(Path(spare, entry.name), sealed)
    except OSError as error:
        raise BackendError(f"backend: cpu has nowhere to build its kernels: {error}") from None


_ready: set[tuple[Compiler, str]] = set()


def load_together(compiler: Compiler, sources: Iterable[str], threads: int) -> None:
    """Side by side, as a first run spends most of its time compiling."""
    if threads > 1 and (wanted := {(compiler, source) for source in sources} - _ready):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda each: load(*each), wanted))
        _ready.update(wanted)


def _install(entry: Path, content: bytes) -> ctypes.CDLL:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_suffix(f".{secrets.token_hex(8)}.part")
    try:
        draft.write_bytes(content)
        draft.replace(entry)  # Atomic: cluster nodes share home folders.
    finally:
        draft.unlink(missing_ok=True)
    return ctypes.CDLL(str(entry))
