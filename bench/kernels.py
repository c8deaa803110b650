"""What can be known of the CUDA kernels without a GPU, as Markdown: python -m bench.kernels

Registers and spills are ptxas's, and instructions are counted in nvdisasm's SASS. Nothing is run.
"""

import argparse
import re
import subprocess
import tempfile
from importlib.metadata import files

import numpy as np

from gpu_lsmc.backends.cuda import OPTIONS
from gpu_lsmc.backends.native.layout import NARROW, columns
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS
from tests.standin.nvrtc import ARCHITECTURES, compile_cubin
from tests.support.launches import DryRun

CASES = [("put", "float64"), ("put", "float32")]
CASES += [(name, "float64") for name in ("heston", "max-call", "lmm")]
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
        file.write(cubin)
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


def instructions_a_path(instructions, loops, kernel, sides):
    """For one asset, whose only loops are over paths and steps. Every branch counts as taken."""
    first, last = max(loops, key=lambda loop: loop[1] - loop[0])
    if kernel == "advance":  # A turn takes one draw through one step.
        return (last - first) / sides
    # A turn takes a group of four draws. The loops within, but for Philox's, take one path a turn.
    alone = sum(
        end - start
        for start, end in loops
        if first < start < end < last
        and not any(PHILOX_MULTIPLIER in line for line in instructions[start:end])
    )
    return alone + (last - first - alone) / (4 * sides)


def bytes_a_path(structure, kernel):
    """Moved to or from device memory at each date, if caches hold a path's data within a kernel."""
    real, state = np.dtype(structure.precision).itemsize, structure.sizes.state
    if kernel == "advance":
        return 2 * real * state
    moved = 2 * state / structure.sides if structure.motion == "backward" else state
    width = len(structure.basis.terms) + 1
    return real * (moved + 2 * columns(structure)[1]) + 2 * 8 * width * (width - 1 > NARROW)


def rows(architecture):
    for name, precision in CASES:
        run = DryRun(WORKLOADS[name].records[0] | {"precision": precision})
        structure, modules = run.structure, run.modules()
        for kernel in (k for k in ("sweep", "advance") if k in modules):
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
                "Calls a date": str(calls_a_date(run)) if kernel == "sweep" else "",
            }


def calls_a_date(run):
    """With one cuBLAS call for a wide basis: there is one more, and a sweep, for each 128 MB."""
    wide = len(run.structure.basis.terms) > NARROW
    return sum(count >= run.shape.dates - 1 for count in run.launches.values()) + wide


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--architecture", type=int, choices=ARCHITECTURES, default=90)
    print(markdown.table(list(rows(parser.parse_args().architecture))))


if __name__ == "__main__":
    main()
