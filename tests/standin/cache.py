"""Shared libraries built with g++ and kept between runs, under a hash of what went into them."""

import atexit
import fcntl
import functools
import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import platformdirs

COMPILER = "g++"
FOLDER_VARIABLE = "GPU_LSMC_STANDIN_CACHE"


@functools.cache
def folder() -> Path:
    """The cache, fixed at first use so that a test that moves HOME doesn't lose it."""
    chosen = os.environ.get(FOLDER_VARIABLE)
    path = Path(chosen) if chosen else platformdirs.user_cache_path("gpu-lsmc-standin")
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError:  # The program is being tried without a home.
        path = Path(tempfile.mkdtemp(prefix="gpu-lsmc-standin-"))
        atexit.register(shutil.rmtree, path)
    return path.resolve()


@functools.cache
def _environment() -> dict[str, str]:
    """The environment at first use, since tests of the product may hide compilers from it."""
    return dict(os.environ)


@functools.cache
def _compiler_version() -> str:
    return subprocess.check_output([COMPILER, "--version"], text=True, env=_environment())


@contextmanager
def locked(key: str) -> Iterator[None]:
    """Wait for any other process that is building what `key` describes, and keep the rest out."""
    locks = folder() / "locks"
    locks.mkdir(exist_ok=True)
    with (locks / hashlib.sha256(key.encode()).hexdigest()[:32]).open("wb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


def shared_library(
    name: str, inputs: str, flags: Sequence[str], write_source: Callable[[], str]
) -> Path:
    """Return the library for `inputs`, which must determine the source, building it if need be.

    The source is written only on a miss. The library is renamed into place once it is whole, so
    a hit needs no lock.
    """
    key = hashlib.sha256("\0".join([_compiler_version(), *flags, inputs]).encode()).hexdigest()
    library = folder() / f"{name}-{key[:32]}.so"
    if not library.exists():
        with locked(key):
            if not library.exists():
                _build(library, flags, write_source())
    return library


def _build(library: Path, flags: Sequence[str], source: str) -> None:
    with tempfile.TemporaryDirectory(dir=folder(), prefix="building-") as scratch:
        draft = Path(scratch, library.name)
        build = subprocess.run(
            [COMPILER, "-shared", "-fPIC", "-pipe", *flags, "-o", draft, "-"],
            input=source,
            encoding="utf-8",
            capture_output=True,
            env=_environment(),
        )
        if build.returncode:
            raise RuntimeError(f"{COMPILER} could not build {library.name}:\n{build.stderr[:4000]}")
        draft.replace(library)
