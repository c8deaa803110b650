"""The time that `cpu` and DAL each need for one RMS error, on contracts with a memory."""

import json
import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from operator import attrgetter
from pathlib import Path

from bench.peers.contenders import CPU, DAL, Contender, Field
from bench.peers.equal_error import Space, search
from bench.peers.trials import FINAL_SEED, Trial, resized
from bench.targets import Target
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.measuring import Measurement, repeat
from gpu_lsmc.tools.benchmark.process import Answer, Worker
from gpu_lsmc.tools.benchmark.workloads import Record

_REFERENCES = Path(__file__).parents[2] / "tests" / "stateful_references.json"
_RUNS, _QUICK_RUNS, _FEWEST_RUNS = 32, 3, 8
_RUNG_SECONDS, _SLOWEST_RUN = 6, 1.5
_LADDER = [2**k for k in range(12, 22)]
_QUICK_LADDER = [2**10, 2**11]


@dataclass(frozen=True)
class Contest:
    name: str
    reference: str
    error: float
    """In basis points of the value."""
    dal: Space
    remark: str = ""

    def case(self) -> Record:
        """Its `contract`, and the exact value as `reference`."""
        known = {case["contract"].pop("id"): case for case in json.loads(_REFERENCES.read_bytes())}
        return known[self.reference]


_SHIFTED = (
    "DAL cannot shift its Sobol points without EXERCISE. So its time is that of the plain script "
    "on one fixed net, and its error that of one independently shifted net of the same size, from "
    "an untimed run with a worthless EXERCISE."
)
_DAL_AXES = {"sampler": ["sobol"], "bridge": [True], "paths": [2**15]}
_DAL_FITS = {"degree": [6, 5, 7], "calibration": [2**14, 2**13, 2**15]}
"""A low degree could win on the search's few paths, but a cubic's bias exceeds the error sought."""
CONTESTS = (
    Contest("autocallable", "autocall_memory_final_barrier", 1, Space(_DAL_AXES, 0), _SHIFTED),
    Contest(
        "Bermudan barrier", "bermudan_down_out_put_discrete", 10, Space(_DAL_AXES | _DAL_FITS, 2.5)
    ),
    # At 1 bp most of our time is a fixed cost, so the ratio depends on the error.
    Contest("autocallable", "autocall_memory_final_barrier", 0.3, Space(_DAL_AXES, 0)),
)
OUR_SPACE = Space(
    {
        "side_runs": [False],
        "precision": ["float32", "float64"],
        "sampler": ["sobol", "pseudo"],
        "control": ["auto", "none"],
        "paths": [2**15],
    },
    seconds=2.5,
)


def _spelled_out(settings: Record) -> Record:
    """Our Sobol paths go into the fewest replications allowed, as DAL's do when it is seeded."""
    is_ours = "side_runs" in settings
    if is_ours and settings["sampler"] == "sobol":
        return settings | {"replications": 2, "paths": settings["paths"] // 2}
    return settings


def run_seeds(
    case: Record, runs: int, worker: Worker, settings: Record, seconds: float, first_seed: int
) -> Trial:
    """Those of `runs` that fit in `seconds`, but enough for an RMS. Errors are in basis points."""
    seeds = count(first_seed)

    def run(settings: Record, seed: int) -> Answer:
        return worker.run({"records": [case["contract"] | _spelled_out(settings) | {"seed": seed}]})

    run(resized(settings, 1 / 8), 0)  # Compiles.
    answers = repeat(lambda: run(settings, next(seeds)), runs, seconds)
    while len(answers) < min(_FEWEST_RUNS, runs):
        answers.append(run(settings, next(seeds)))
    errors = [1e4 * (answer.prices[0] / case["reference"] - 1) for answer in answers]
    return Trial(settings, errors, Measurement.of(worker, answers))


def _rms(trial: Trial) -> float:
    return math.sqrt(trial.mse)


def climb(
    case: Record, runs: int, worker: Worker, settings: Record, ladder: Sequence[int], error: float
) -> list[Trial]:
    """Stops at the error, or once a run is too slow to double."""
    rungs: list[Trial] = []
    for paths in ladder:
        sized = resized(settings, paths / settings["paths"])
        rungs.append(rung := run_seeds(case, runs, worker, sized, _RUNG_SECONDS, FINAL_SEED))
        if _rms(rung) <= error or rung.measured.seconds.median > _SLOWEST_RUN:
            break
    return rungs


def time_to(error: float, rungs: Sequence[Trial]) -> tuple[float, float]:
    """The seconds at which a ladder first meets `error`, and about their relative noise."""
    at = next(k for k, rung in enumerate(rungs) if _rms(rung) <= error)
    met = rungs[at]
    seconds = met.measured.seconds.median
    if at:
        missed = rungs[at - 1]
        share = math.log(error / _rms(met)) / math.log(_rms(missed) / _rms(met))
        seconds *= (missed.measured.seconds.median / seconds) ** share
    return seconds, met.noise


def _row(contender: Contender, trial: Trial) -> markdown.Row:
    return {
        "Engine": contender.name,
        "Settings": markdown.listing(trial.settings),
        "Threads": str(trial.measured.threads),
        "Busy cores": f"{trial.measured.busy_cores:.1f}",
        "Runs": str(len(trial.errors)),
        "Mean error": f"{statistics.fmean(trial.errors):+.2f}",
        "RMS error": f"{_rms(trial):.2f} ± {trial.noise / 2:.0%}",
        "Seconds": markdown.figure(trial.measured.seconds.median),
    }


def _table(trials: Mapping[Contender, Sequence[Trial]]) -> str:
    return markdown.table([_row(side, trial) for side, own in trials.items() for trial in own])


def verdict(
    contest: Contest, ladders: Mapping[Contender, Sequence[Trial]]
) -> Iterator[str | Target]:
    """`ladders` are the peer's and then ours. They are compared at an error that both reach."""
    best = {side: min(map(_rms, rungs)) for side, rungs in ladders.items()}
    error = max(contest.error, *best.values())
    for side, rungs in ladders.items():
        if best[side] > contest.error:
            yield (
                f"**{side.name} does not reach {contest.error:g} bp** before a run takes over "
                f"{_SLOWEST_RUN:g} s or the ladder ends: its best is {best[side]:.2f}, and its "
                "mean error on the last rung, which shows any bias, "
                f"{statistics.fmean(rungs[-1].errors):+.2f}. The two are compared at {error:.2f}."
            )
        if _rms(rungs[0]) < error:
            yield f"{side.name} is within the error on its first rung, and might need less time."
    peer, own = ladders
    (theirs, their_noise), (ours, our_noise) = (time_to(error, r) for r in ladders.values())
    yield (
        f"Seconds to {error:.3g} bp: {peer.name} {markdown.figure(theirs)}, "
        f"{own.name} {markdown.figure(ours)}."
    )
    what = f"Speed of {own.name} ÷ {peer.name}'s on the {contest.name}, at {error:.3g} bp"
    ratio = theirs / ours
    yield Target(what, ratio, "at least", 5, ratio * math.hypot(their_noise, our_noise))


def _first_choices(space: Space) -> Space:
    """Each of our choices has kernels of its own, which a quick run should not wait for."""
    return Space({name: values[:1] for name, values in space.axes.items()}, space.seconds)


def stateful(field: Field) -> Iterator[str | Target]:
    yield "## Equal error: an autocallable and a Bermudan barrier"
    if DAL not in field.guests:
        yield "Not run: this part needs `--dal`."
        return
    dal = DAL.contender(field.guests[DAL])
    with dal.start() as worker:
        version = worker.details["version"]
    yield (
        f"Against DAL {version}, compiled. Each side takes the settings with the best "
        "1/(MSE × time) in a search, and then doubles its paths, on fresh seeds, until it meets "
        "the error; the time is interpolated in logs. Errors are in basis points of the exact "
        "value, and seconds are for one price. Paths count partners and all replications: Sobol "
        "points come in two, except for DAL's note. ± is one standard error."
    )
    runs, ladder = (_QUICK_RUNS, _QUICK_LADDER) if field.quick else (_RUNS, _LADDER)
    for contest in CONTESTS:
        yield f"### The {contest.name}, `{contest.reference}`, to {contest.error:g} bp"
        if contest.remark:
            yield contest.remark
        case = contest.case()
        searches, ladders = {}, {}
        for side, space in {dal: contest.dal, CPU: OUR_SPACE}.items():
            with side.start() as worker:
                tried = _first_choices(space) if field.quick else space
                trials, refusals = search(worker, tried, field, partial(run_seeds, case, runs))
                best = max(trials, key=attrgetter("efficiency"))
                ladders[side] = climb(case, runs, worker, best.settings, ladder, contest.error)
            if len(trials) > 1:
                searches[side] = trials
            if refusals:
                yield f"{side.name} refused: {'; '.join(refusals)}."
        if searches:
            yield from ("The search:", _table(searches))
        yield from ("The ladders:", _table(ladders))
        yield from verdict(contest, ladders)
