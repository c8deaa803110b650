"""The comparison on stateful contracts, with made-up workers: no DAL, and nothing timed."""

from types import SimpleNamespace

import pytest

from bench.peers.contenders import CPU, Contender, Field
from bench.peers.dal_worker import note_events, note_simulation, option_events
from bench.peers.stateful import CONTESTS, climb, run_seeds, stateful, verdict
from gpu_lsmc.tools.benchmark.process import Answer

NOTE, BARRIER, _ = CONTESTS
CASE = {"contract": {}, "reference": 1}
PEER = Contender("Peer", None)


def worker(error, cost=1.0):
    """Its price is off by `error(paths)` basis points, and takes `cost` microseconds a path."""
    records = []

    def run(job):
        records.append(record := job["records"][0])
        price = 1 + 1e-4 * error(record["paths"])
        return Answer([price], [None], 1e-6 * cost * record["paths"], 1, 1)

    return SimpleNamespace(run=run, records=records, threads=1, peak_memory=lambda: None)


def ladder(error, cost=1.0):
    paths = [2**k for k in range(10, 16)]
    return climb(CASE, 4, worker(error, cost), {"paths": 1024}, paths, BARRIER.error)


def test_the_times_are_interpolated_to_the_error():
    theirs, ours = ladder(lambda n: 1000 / n**0.5, 3), ladder(lambda n: 500 / n**0.5)
    assert [rungs[-1].settings["paths"] for rungs in (theirs, ours)] == [2**14, 2**12]
    text, target = verdict(BARRIER, {PEER: theirs, CPU: ours})
    assert text == "Seconds to 10 bp: Peer 0.0300, `cpu` 0.00250."
    assert target.measured == pytest.approx(12)


def test_a_biased_side_is_named_and_compared_at_its_best_error():
    theirs, ours = ladder(lambda n: -max(20, 81920 / n)), ladder(lambda n: 1000 / n**0.5)
    warning, _, target = verdict(BARRIER, {PEER: theirs, CPU: ours})
    assert "Peer does not reach 10 bp" in warning
    assert target.measured == pytest.approx(4096 / 2500)


def test_each_run_has_its_own_seed_and_our_replications_add_no_paths():
    ours, settings = worker(lambda n: 1), {"side_runs": False, "sampler": "sobol", "paths": 4096}
    run_seeds(CASE, 3, ours, settings, 0, 7)
    runs = [(r["seed"], r["paths"] * r["replications"]) for r in ours.records[1:]]
    assert runs == [(7, 4096), (8, 4096), (9, 4096)]


def test_dals_note_is_callable_from_its_first_call_and_timed_on_one_net():
    note = NOTE.case()["contract"]
    events = note_events(note)
    assert ["called = 1" in event for event in events] == [False, *[True] * 10, False]
    record = note | {"paths": 4096, "bridge": True, "seed": 3}
    assert note_simulation(record) == (4096, {"compiled": True, "use_bb": True})


def test_dals_barrier_is_watched_before_each_exercise():
    put = BARRIER.case()["contract"]
    event = "IF SPOT() <= 80 THEN out = 1 END EXERCISE MAX(100.0 - SPOT(), 0) IF out = 0"
    assert option_events(put) == [event] * put["monitoring_dates"]


def test_without_dal_the_part_says_so():
    assert "needs `--dal`" in list(stateful(Field({}, None, 1, 1, quick=True)))[-1]
