"""What can be known of the CUDA backend without a GPU, as Markdown: python -m bench.kernels

Registers and spills are ptxas's, and instructions are counted in nvdisasm's SASS. Launches are
listed without being run. The host's time is measured on the stand-in, with the device stubbed out.
"""

import argparse
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib.metadata import files

import numpy as np

import gpu_lsmc as gl
from gpu_lsmc.backends.cuda import OPTIONS
from gpu_lsmc.backends.native.layout import NARROW, columns
from gpu_lsmc.backends.native.work import SLOW_DEVICE
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from tests import standin
from tests.standin.nvrtc import ARCHITECTURES, compile_cubin
from tests.support.launches import DryRun

CASES = [("put", "float64"), ("put", "float32")]
CASES += [(name, "float64") for name in ("heston", "max-call", "lmm", "learned")]
MOST_WARPS = {75: 32, 80: 64, 90: 64, 100: 64, 120: 48}
PHILOX_MULTIPLIER = "-0x2daee0ad"


def occupancy(registers, architecture):
    """Warps take registers in units of 256 from 65,536, and come in blocks of four."""
    warps = 65536 // (256 * -(-32 * registers // 256)) // 4 * 4
    return min(warps / MOST_WARPS[architecture], 1)


def disassemble(cubin, kernel):
    """The kernel's instructions, and its loops as (first, last)."""
    program = next(f.locate() for f in files("nvidia-cuda-nvdisasm") if f.name == "nvdisasm")
    with tempfile.NamedTemporaryFile() as file:
        file.write(cubin + b"\0")  # CuPy takes the last byte for the end of a string.
        file.flush()
        text = subprocess.check_output([program, "-c", file.name], text=True)
    labels, instructions, loops = {}, [], []
    for line in text.split(f".text.{kernel}:")[1].split("//-----")[0].splitlines():
        if label := re.match(r"(\.L_x_\d+):", line):
            labels[label[1]] = len(instructions)
        elif instruction := re.match(r"\s+/\*[0-9a-f]+\*/\s+(.*?);", line):
            if (jump := re.search(r"BRA.*(\.L_x_\d+)", line)) and jump[1] in labels:
                loops.append((labels[jump[1]], len(instructions)))
            instructions.append(instruction[1])
    return instructions, loops


def draws_numbers(instructions):
    return any(PHILOX_MULTIPLIER in line for line in instructions)


def instructions_a_path(instructions, loops, kernel, sides):
    """For one asset, whose only loops are over paths and steps. Every branch counts as taken."""
    if kernel == "advance":  # A turn of the shortest loop with Philox in it is one draw's step.
        steps = (end - start for start, end in loops if draws_numbers(instructions[start:end]))
        return min(steps) / sides
    first, last = max(loops, key=lambda loop: loop[1] - loop[0])
    # A turn takes a group of four draws. The loops within, but for Philox's, take one path a turn.
    alone = sum(
        end - start
        for start, end in loops
        if first < start < end < last and not draws_numbers(instructions[start:end])
    )
    return alone + (last - first - alone) / (4 * sides)


def bytes_a_path(structure, kernel):
    """Moved to or from device memory at each date, if caches hold a path's data within a kernel."""
    real, state = np.dtype(structure.precision).itemsize, structure.sizes.state
    if kernel == "differentiate":
        return 0
    if kernel == "advance":
        return 2 * real * state
    moved = 2 * state / structure.sides if structure.motion == "backward" else state
    width = len(structure.basis.terms) + 1
    return real * (moved + 2 * columns(structure, False, False)[1]) + 2 * 8 * width * (
        width - 1 > NARROW
    )


def kernel_rows(architecture):
    for name, precision in CASES:
        run = DryRun(WORKLOADS[name].records[0] | {"precision": precision, "greeks": True})
        structure, modules = run.structure, run.modules()
        for kernel in (k for k in ("sweep", "advance", "differentiate") if k in modules):
            compiled = compile_cubin(modules[kernel], architecture, OPTIONS)
            used, (instructions, loops) = (
                compiled.kernels[kernel],
                disassemble(compiled.cubin, kernel),
            )
            each = instructions_a_path(instructions, loops, kernel, structure.sides)
            yield {
                "Workload": f"{name}, {precision}",
                "Kernel": kernel,
                "Registers": str(used.registers),
                "Spilled bytes": str(used.spill_stores),
                "Local bytes": str(used.stack),
                "Occupancy": f"{occupancy(used.registers, architecture):.0%}",
                "SASS in all": f"{len(instructions):,}",
                "SASS a path": f"{each:.0f}" if name in ("put", "heston") else "",
                "Bytes a path": f"{bytes_a_path(structure, kernel):,.0f}",
                "Barriers": str(sum(" BAR." in f" {line}" for line in instructions)),
            }


def launch_rows():
    """A book's puts are priced 2²⁵ paths at a time."""
    for name, workload in WORKLOADS.items():
        record = workload.records[0]
        sizes = [(2**k, max(2 ** (25 - k), 1) if name == "book" else 1) for k in range(20, 27)]
        extras = {"upper_bound": True, "diagnostics": True, "greeks": True}
        launches = [
            launch
            for paths, members in sizes
            for launch in DryRun(record | extras | {"paths": paths}, members).launches
        ]
        walks = [launch for launch in launches if launch.walks_paths]
        fewest, longest = min(walks, key=lambda w: w.blocks), max(launches, key=lambda w: w.work)
        run = DryRun(record | {"paths": 2**20}, sizes[0][1])
        counts = Counter(launch.name for launch in run.launches)
        daily = [count for count in counts.values() if count >= run.shape.dates - 1]
        yield {
            "Workload": name,
            "Regressors": str(len(run.structure.basis.terms)),
            "Calls a date": str(sum(count // (run.shape.dates - 1) for count in daily)),
            "Fewest blocks": f"{fewest.blocks:,} ({fewest.name})",
            "Longest launch, estimated": f"{longest.work / SLOW_DEVICE:.2f} s ({longest.name})",
        }


def host_milliseconds(name):
    """Of one whole `price` of the put, planning included: the best and the median of 1,000."""
    request = parse_record(
        WORKLOADS[name].records[0] | {"backend": "cuda", "paths": 2**20}, POLYNOMIAL
    )
    gl.price(request.option, request.model, request.method.replace(paths=1024))
    times = []
    with standin.active().stubbed():
        for _ in range(1000):
            started = time.perf_counter()
            gl.price(request.option, request.model, request.method)
            times.append(time.perf_counter() - started)
    return 1e3 * min(times), 1e3 * statistics.median(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--architecture", type=int, choices=ARCHITECTURES, default=90)
    architecture = parser.parse_args().architecture
    if standin.active():
        for name in ("put", "learned"):
            best, median = host_milliseconds(name)
            print(f"Host time for `{name}`: {median:.2f} ms, and {best:.2f} at best")
        return
    for rows in (kernel_rows(architecture), launch_rows()):
        print(markdown.table(list(rows)), end="\n\n", flush=True)
    subprocess.run([sys.executable, "-m", "tests.standin", "-m", __spec__.name], check=True)


if __name__ == "__main__":
    main()
