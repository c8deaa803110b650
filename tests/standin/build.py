"""Compiles the stand-in's C."""

import ctypes
import subprocess
import tempfile
from pathlib import Path


def load_c(source: str, *flags: str) -> ctypes.CDLL:
    """Unoptimised: translated PTX is long, and the tests' jobs are short."""
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "library.so")
        command = ["gcc", "-O0", "-w", "-fwrapv", "-shared", "-fPIC", f"-I{Path(__file__).parent}"]
        command += [*flags, "-xc", "-", "-lm", "-o", str(library)]
        subprocess.run(command, input=source.encode(), check=True)
        return ctypes.CDLL(str(library))
