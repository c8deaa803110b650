"""Show the GPUs, the driver, the compiler, and which backend auto picks."""

import argparse
import json
import os
from dataclasses import asdict

from gpu_lsmc.backends import NAMES
from gpu_lsmc.backends.devices import BackendStatus, Gpu, Inventory, backend_status, inventory
from gpu_lsmc.books.plain import printable
from gpu_lsmc.cli.parser import Parser
from gpu_lsmc.lsmc.trust import select


def configure(parser: Parser) -> None:
    parser.add_argument("--format", choices=["table", "json"], default="table")


def run(args: argparse.Namespace) -> int:
    machine = inventory()
    backends = [backend_status(name, select) for name in NAMES]
    auto = next(backend.name for backend in backends if backend.problem is None)
    if args.format == "json":
        report = {"format_version": 1, **asdict(machine), "backends": list(map(asdict, backends))}
        print(json.dumps(report | {"auto": auto}, indent=2))
        return 0
    lines = [*_machine_lines(machine), "", *map(_backend_line, backends), ""]
    passed = " and ".join(NAMES[: NAMES.index(auto)])
    lines.append(f"auto picks {auto}" + (f", since {passed} cannot run here" if passed else ""))
    print("\n".join(map(printable, lines)))
    return 0


def _machine_lines(machine: Inventory) -> list[str]:
    if machine.problem:
        return [f"GPUs: none; {machine.problem}"]
    lines = [f"driver {machine.driver}, for CUDA up to {machine.cuda_driver}"]
    lines += [_gpu_line(gpu) for gpu in machine.gpus] or ["GPUs: none"]
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        lines.append(f"CUDA_VISIBLE_DEVICES={visible}")
    return lines


def _gpu_line(gpu: Gpu) -> str:
    facts = [gpu.name, gpu.compute_capability and f"compute capability {gpu.compute_capability}"]
    if gpu.memory_total is not None and gpu.memory_used is not None:
        free = gpu.memory_total - gpu.memory_used
        facts.append(f"{free / 2**30:.1f} of {gpu.memory_total / 2**30:.1f} GiB free")
    return f"GPU {gpu.index}: {', '.join(filter(None, [*facts, gpu.pci_bus_id, gpu.uuid]))}"


def _backend_line(backend: BackendStatus) -> str:
    if backend.problem:
        return f"{backend.name:6} unavailable: {backend.problem}"
    details = ", ".join(f"{name} {value}" for name, value in backend.details.items())
    return f"{backend.name:6} ready: {details}".removesuffix(": ")
