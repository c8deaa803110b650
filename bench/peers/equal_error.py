"""Each side's best settings on the 20 puts: 1/(MSE × time), and the time to one error."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from bench.peers.contenders import (
    CPU,
    DAL,
    FINANCEPY,
    NUMPY,
    ONE_THREAD,
    QUANTLIB,
    Contender,
    Field,
)
from bench.peers.trials import FINAL_SEED, SEARCH_SEED, Trial, resized, run_trial
from bench.targets import Target
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.process import Worker, WorkerError
from gpu_lsmc.tools.benchmark.workloads import Record

_EFFICIENCY = attrgetter("efficiency")
_FINALISTS = 2
_FINAL_LENGTH = 3.5
"""In trials of the search."""


@dataclass(frozen=True)
class Space:
    axes: Mapping[str, Sequence[Any]]
    """Each setting's values. None is the default; the search starts from the first."""
    seconds: float
    """For one trial. A slower engine has longer, to be judged on enough errors."""


QUANTLIB_SPACE = Space(
    {
        "control": ["none", "auto"],
        "antithetic": [True, False],
        "sampler": [None, "sobol"],
        "degree": [2, 1, 3],
        "basis": ["monomial", "laguerre"],
        "calibration": [2048, 1024, 4096],
        "paths": [4096, 2048, 16384],
    },
    seconds=5,
)
GUEST_SPACES = {
    FINANCEPY: Space({"degree": [3, 2, 4], "paths": [4096, 2048, 8192, 16384]}, seconds=5),
    DAL: Space(
        {
            "sampler": ["sobol"],
            "bridge": [True, False],
            "degree": [3, 2, 4, 5, 6],
            "calibration": [2**13, 2**11, 2**12, 2**14, 2**15],
            "paths": [2**14, 2**12, 2**13, 2**15, 2**16],
        },
        seconds=5,
    ),
}
OUR_SPACE = Space(
    {
        "side_runs": [False],
        "basis": ["auto", "polynomial"],
        "precision": ["float32", "float64"],
        "control": ["auto", "none"],
        "antithetic": [True, False],
        "sampler": [None, "sobol"],
        "degree": [None, 2, 3, 4, 6],
        "estimator": ["loo", "in_sample"],
        "paths": [2**14, 2**12, 2**13, 2**15, 2**16],
    },
    seconds=1.5,
)


def search(
    worker: Worker,
    space: Space,
    field: Field,
    run: Callable[[Worker, Record, float, int], Trial] = run_trial,
) -> tuple[list[Trial], list[str]]:
    """Vary each setting in turn and keep its best value. Returns the trials and the refusals."""
    seconds, scale = field.seconds(space.seconds), 1 / 16 if field.quick else 1
    best = {name: values[0] for name, values in space.axes.items()}

    def attempt(settings: dict[str, Any]) -> Trial:
        given = {name: value for name, value in settings.items() if value is not None}
        return run(worker, resized(given, scale), seconds, SEARCH_SEED)

    trials, refusals = [attempt(best)], []
    for name, values in space.axes.items():
        for value in values[1:]:
            try:
                trials.append(attempt(best | {name: value}))
            except WorkerError as error:
                refusals.append(f"{name} {value} ({error})")
                continue
            if max(trials, key=_EFFICIENCY) is trials[-1]:
                best[name] = value
    return trials, refusals


def _table(trials: Mapping[Contender, Trial], title: str, ratio: Callable[[Trial], float]) -> str:
    return markdown.table(
        [
            {"Engine": contender.name, **trial.row(), title: markdown.figure(ratio(trial))}
            for contender, trial in trials.items()
        ]
    )


def efficiency(field: Field) -> Iterator[str | Target]:
    yield "## Best settings: the 20 Longstaff–Schwartz puts"
    yield (
        "A pass prices all 20, and seconds are for one pass. Errors are against exact Bermudan "
        "values. Paths count antithetic partners. ± is one standard error."
    )
    peers = {QUANTLIB: QUANTLIB_SPACE} | {
        guest.contender(field.guests[guest]): space
        for guest, space in GUEST_SPACES.items()
        if guest in field.guests
    }
    best: dict[Contender, Trial] = {}
    for contender, space in (peers | {CPU: OUR_SPACE}).items():
        seconds = field.seconds(_FINAL_LENGTH * space.seconds)
        with contender.start() as worker:
            trials, refusals = search(worker, space, field)
            # The search's winner was lucky as well as good, so it is judged on fresh seeds.
            leaders = sorted(trials, key=_EFFICIENCY)[-_FINALISTS:]
            finals = [run_trial(worker, t.settings, seconds, FINAL_SEED) for t in leaders]
        best[contender] = max(finals, key=_EFFICIENCY)
        yield f"### The search for {contender.name}"
        yield markdown.table([trial.row() for trial in trials])
        if refusals:
            yield f"Refused: {'; '.join(refusals)}."
    for contender in filter(None, (ONE_THREAD, NUMPY, field.cuda)):
        settings = best[CPU].settings | ({"precision": "float64"} if contender is NUMPY else {})
        with contender.start() as worker:
            best[contender] = run_trial(worker, settings, field.seconds(4), FINAL_SEED)
    peer = max(peers, key=lambda contender: best[contender].efficiency)
    yield "### The best of each, on fresh seeds"
    yield _table(best, "÷ best peer", lambda trial: trial.efficiency / best[peer].efficiency)
    yield from _time_to_error(best, peers, field)
    ratio = best[CPU].efficiency / best[peer].efficiency
    noise = ratio * math.hypot(best[CPU].noise, best[peer].noise)
    yield Target(f"1/(MSE × time) of `cpu` ÷ {peer.name}'s", ratio, "at least", 1000, noise)


def _time_to_error(
    best: Mapping[Contender, Trial], peers: Iterable[Contender], field: Field
) -> Iterator[str]:
    target = field.target_error * (10 if field.quick else 1)
    yield f"### Time to an RMS error of {target:g}"
    yield "The same settings, with the paths that this error should need, and the error reached."
    reached = {}
    for contender, trial in best.items():
        with contender.start() as worker:
            settings = resized(trial.settings, trial.mse / target**2)
            reached[contender] = run_trial(worker, settings, field.seconds(2), 2 * FINAL_SEED)
    fastest = min(reached[peer].measured.seconds.median for peer in peers)
    yield _table(reached, "Speed ÷ best peer", lambda t: fastest / t.measured.seconds.median)
