"""Every engine on one contract, with the same paths, dates and polynomial."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass

from bench.peers.contenders import (
    CPU,
    DAL,
    FINANCEPY,
    NUMPY,
    ONE_THREAD,
    ORE,
    QUANTLIB,
    Contender,
    Field,
    Guest,
    ours,
)
from bench.peers.quantlib_worker import DEFAULT_CALIBRATION
from bench.targets import Target
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.measuring import Measurement
from gpu_lsmc.tools.benchmark.process import Answer
from gpu_lsmc.tools.benchmark.workloads import WORKLOADS, Record, Workload

PLAIN: Record = {"basis": "monomial", "degree": 3, "control": "none", "antithetic": False}
"""With the default estimator, leave-one-out."""


@dataclass(frozen=True)
class Entry:
    contender: Contender
    note: str
    fields: Record
    once: bool = False
    """Too slow to repeat."""


def race(workload: Workload, entries: Mapping[str, Entry], repeats: int) -> dict[str, Measurement]:
    """The entries take turns, so that a drift in the machine's speed spoils no ratio."""
    answers: dict[str, list[Answer]] = {key: [] for key in entries}
    with ExitStack() as stack:
        workers = {key: stack.enter_context(e.contender.start()) for key, e in entries.items()}
        for key, entry in entries.items():
            small = {name: 256 for name in ("paths", "calibration") if name in entry.fields}
            # Compiles our kernels, and whatever a peer leaves to Numba.
            workers[key].run(workload.job(**entry.fields | (small if entry.once else {})))
        for turn in range(repeats):
            for key, entry in entries.items():
                if turn == 0 or not entry.once:
                    answers[key].append(workers[key].run(workload.job(**entry.fields)))
        return {key: Measurement.of(workers[key], answers[key]) for key in entries}


def _results(workload: Workload, entries: dict[str, Entry], found: dict[str, Measurement]) -> str:
    baseline = found["two-pass"].seconds.median
    rows = [
        {
            "Engine": entry.contender.name,
            "Method": entry.note,
            **markdown.columns(found[key], workload.reference),
            "Times as fast": markdown.figure(baseline / found[key].seconds.median),
        }
        for key, entry in entries.items()
    ]
    return f"{markdown.table(rows)}\n\n{markdown.reference_note(workload)}"


def _shared_entries(field: Field, plain: Record) -> dict[str, Entry]:
    def quantlib(calibration: int) -> Entry:
        note = f"{markdown.power(calibration)} calibration paths"
        return Entry(QUANTLIB, note, plain | {"calibration": calibration}, once=True)

    single = plain | {"precision": "float32"}
    entries = {
        "two-pass": quantlib(plain["paths"]),
        "default calibration": quantlib(DEFAULT_CALIBRATION),
        "numpy": Entry(NUMPY, "float64", plain, once=True),
        "one thread": Entry(ONE_THREAD, "float64", plain),
        "float64": Entry(CPU, "float64", plain),
        "float32": Entry(CPU, "float32", single),
    }
    if field.cuda:
        entries["cuda float64"] = Entry(field.cuda, "float64", plain)
        entries["cuda float32"] = Entry(field.cuda, "float32", single)
    return entries


def guest_entries(field: Field, plain: Record) -> dict[str, Entry]:
    """The optional peers' rows for the put."""

    def dal(calibration: int, threads: int | None = None) -> tuple[Guest, int | None, str, Record]:
        note = f"Sobol, {markdown.power(calibration)} calibration paths"
        return DAL, threads, note, {"calibration": calibration}

    rows = [
        (FINANCEPY, None, "HERMITE_E, in-sample, antithetic", {}),
        (ORE, None, "script as a graph, Mersenne Twister, in-sample", {}),
        dal(plain["paths"], threads=1),
        dal(plain["paths"]),
        dal(DEFAULT_CALIBRATION),
    ]
    return {
        f"{guest.key} {row}": Entry(
            guest.contender(field.guests[guest], threads),
            note,
            plain | fields,
            once=guest is not DAL,
        )
        for row, (guest, threads, note, fields) in enumerate(rows)
        if guest in field.guests
    }


def put(field: Field) -> Iterator[str | Target]:
    workload, plain = WORKLOADS["put"], PLAIN | {"paths": field.paths(field.put_paths)}
    yield "## Equal work: the put"
    yield (
        f"The 36/40 put with 50 dates, on {markdown.power(plain['paths'])} priced paths, with a "
        "cubic, no control and no antithetics. QuantLib's engine is `MCAmericanEngine`. Ours is "
        "leave-one-out unless it says otherwise."
    )
    entries = _shared_entries(field, plain) | {
        "two threads": Entry(ours("cpu", threads=2), "float64", plain),
        "one thread float32": Entry(ONE_THREAD, "float32", plain | {"precision": "float32"}),
        "in-sample": Entry(CPU, "float64, in-sample", plain | {"estimator": "in_sample"}),
    }
    entries |= guest_entries(field, plain)
    found = race(workload, entries, field.repeats)
    yield _results(workload, entries, found)

    def ratio(slow: str, fast: str) -> float:
        return found[slow].seconds.median / found[fast].seconds.median

    for precision, bound in (("float64", 110), ("float32", 250)):
        what = f"Speed of `cpu` in {precision} ÷ QuantLib's two-pass engine"
        yield Target(what, ratio("two-pass", precision), "at least", bound)
    yield Target("Speed of two threads ÷ one", ratio("one thread", "two threads"), "at least", 1.8)
    yield Target("Time of leave-one-out ÷ in-sample", ratio("float64", "in-sample"), "at most", 1.2)


def basket(field: Field) -> Iterator[str | Target]:
    workload, paths = WORKLOADS["max-call"], field.paths(2**17)
    yield "## Equal work: the five-asset max-call"
    yield (
        f"9 dates, on {markdown.power(paths)} priced paths, with every quadratic term and the "
        "payoff, no control and no antithetics. QuantLib's engine is `MCAmericanBasketEngine`."
    )
    plain = PLAIN | {"paths": paths, "degree": 2, "payoff_regressor": True}
    entries = _shared_entries(field, plain)
    entries["default"] = Entry(CPU, "the default method instead", {"paths": paths})
    yield _results(workload, entries, race(workload, entries, field.repeats))
