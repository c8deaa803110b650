"""Settings that must come before NumPy and the backends load, and that subprocesses inherit."""

import os

NARROW_LANES = "-DREGISTERS=1"
"""Most tests compile for far longer than they run. See the `full_width` fixture."""

if "PYTEST_VERSION" in os.environ:
    os.environ.setdefault("CXX", f"g++ {NARROW_LANES}")
if "PYTEST_XDIST_WORKER" in os.environ:  # The workers fill the cores, and idle threads spin.
    for name in ("GPU_LSMC_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
