"""A report as Markdown, from pieces that the comparisons in bench/ use too."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from gpu_lsmc.books.plain import printable
from gpu_lsmc.tools.benchmark.hardware import Machine
from gpu_lsmc.tools.benchmark.measuring import Measurement, Timing
from gpu_lsmc.tools.benchmark.report import Report
from gpu_lsmc.tools.benchmark.series import Cell
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS, Workload

Row = Mapping[str, str]


def table(rows: Sequence[Row]) -> str:
    """Aligned, so that it reads on a terminal too. Columns that are wholly empty are left out."""
    titles = [t for t in dict.fromkeys(t for r in rows for t in r) if any(r.get(t) for r in rows)]
    lines = [titles, *([printable(r.get(t, "")).replace("|", r"\|") for t in titles] for r in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure(value: float | None, unit: float = 1) -> str:
    """Three significant digits, or every whole one."""
    if value is None:
        return ""
    value /= unit
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def power(paths: int) -> str:
    return f"2^{paths.bit_length() - 1}" if paths.bit_count() == 1 else f"{paths:,}"


def spread(timing: Timing) -> str:
    if len(timing.runs) == 1:
        return "one run"
    return f"{figure(timing.least)}–{figure(timing.most)} ({len(timing.runs)})"


def columns(measured: Measurement, reference: float | None) -> dict[str, str]:
    stderr = "" if measured.stderr is None else f" ± {measured.stderr:.5f}"
    return {
        "Threads": str(measured.threads),
        "Busy cores": f"{measured.busy_cores:.1f}",
        "Price": f"{measured.price:.5f}{stderr}",
        "Error": "" if reference is None else f"{measured.price - reference:+.5f}",
        "Seconds": figure(measured.seconds.median),
        "Range (runs)": spread(measured.seconds),
        "Peak MB": figure(measured.peak_memory, 1e6),
    }


def listing(details: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value}" for name, value in details.items())


def describe(machine: Machine) -> str:
    lines = [
        f"{machine.processor}, {machine.cores} cores, {figure(machine.memory, 1e9)} GB, "
        f"{machine.system}",
        listing(machine.versions),
        *(f"{gpu.name}, driver {machine.nvidia.driver}" for gpu in machine.nvidia.gpus),
    ]
    for backend in machine.backends:
        state = f"not run ({backend.problem})" if backend.problem else listing(backend.details)
        lines.append(f"`{backend.name}`: {state or 'ready'}")
    return "\n".join(f"- {printable(line)}" for line in lines)


def reference_note(workload: Workload) -> str:
    if workload.reference is not None:
        return f"Errors are against {workload.reference}, from {workload.source}."
    if len(workload.records) > 1:
        return "Paths are for each row. Prices and standard errors are means over the rows."
    return "There is no reference price."


def render(report: Report) -> str:
    blocks = [
        "# gpu-lsmc benchmark",
        f"Started {report.started}, in {report.settings.precision}. Seconds are medians of warm "
        "runs. A cold run starts Python with empty kernel caches.",
        describe(report.machine),
    ]
    for name, cells in report.by_workload().items():
        workload = WORKLOADS[name]
        blocks.append(f"## {workload.title}")
        if rows := list(_rows(cells, workload)):
            blocks += [reference_note(workload), table(rows)]
        if missing := list(_missing(cells)):
            blocks.append("\n".join(missing))
    return "\n\n".join(blocks) + "\n"


def _rows(cells: list[Cell], workload: Workload) -> Iterator[Row]:
    on_cpu = {c.paths: c.warm.seconds.median for c in cells if c.warm and c.backend == "cpu"}
    for cell in cells:
        if cell.warm is None:
            continue
        rival = on_cpu.get(cell.paths) if cell.backend != "cpu" else None
        gpu = cell.gpu or {}
        yield {
            "Backend": f"`{cell.backend}`",
            "Paths": power(cell.paths),
            **columns(cell.warm, workload.reference),
            "Speed ÷ `cpu`": figure(rival, cell.warm.seconds.median),
            "Cold seconds": f"{figure(cell.cold.median)}; {spread(cell.cold)}" if cell.cold else "",
            "GPU MB": figure(gpu.get("peak_memory"), 1e6),
            "GPU busy %": figure(gpu.get("utilisation"), 0.01),
            "Joules": figure(gpu.get("joules")),
        }


def _missing(cells: list[Cell]) -> Iterator[str]:
    """A line for each stretch of sizes that has no figures, with the reason for its first."""
    for (backend, status), stretch in groupby(cells, lambda cell: (cell.backend, cell.status)):
        first, *rest = stretch
        if status != "ok":
            sizes = power(first.paths) + (f" to {power(rest[-1].paths)}" if rest else "")
            reason = printable(first.reason or "") + (f" (at {power(first.paths)})" if rest else "")
            yield f"- `{backend}` {status} at {sizes} paths: {reason}"
