"""The `cuda` backend: raw kernels through CuPy. Its modules import CuPy, and this one does not."""

import os
import sys
import tempfile
from pathlib import Path

OPTIONS = ("-std=c++17", "-w")
"""CuPy adds `-default-device` itself, and NVRTC before 12.9 refuses an option given twice."""


def survive_unwritable_cache() -> None:
    """Call it before importing CuPy, which from 14.1 makes its cache's folder at once."""
    try:
        folder = Path(os.environ.get("CUPY_CACHE_DIR", "~/.cupy/kernel_cache")).expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, RuntimeError):  # The second is for a user with no home.
        os.environ["CUPY_CACHE_IN_MEMORY"] = "1"
        if "cupy" not in sys.modules:
            # Any folder that exists will do, since nothing is read from it or written to it.
            os.environ["CUPY_CACHE_DIR"] = str(Path(__file__).parent)
