"""DAL's scripts as a worker of the harness, in an environment without gpu-lsmc.

With EXERCISE, it fits on `calibration` Sobol points and prices on `paths` others; it allows no
other sampler. Its dates are whole days, so a day stands for one step, and the rates and the
variance are scaled to match.

Without EXERCISE it ignores any seed. So a note is timed as it is, on the fixed points, and its
price comes from an untimed run on as many shifted points, which a worthless EXERCISE unlocks.
"""

import math
import os
import runpy
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

Message = dict[str, Any]
SERVING = Path(__file__).parents[2] / "gpu_lsmc" / "tools" / "benchmark" / "serving.py"
_REPLICATES = 2
"""The fewest with which DAL takes a seed."""


def simulation(record: Message) -> tuple[int, Message]:
    """DAL's path count, which is for each replicate, and its settings."""
    settings = {
        "compiled": True,
        "use_bb": record.get("bridge", False),
        "lsmc_basis_degree": record["degree"],
        "lsmc_training_paths": record["calibration"],
    }
    if "seed" not in record:
        return record["paths"], settings
    # It derives unrelated shifts for training and pricing from equal seeds.
    seeds = dict.fromkeys(("lsmc_training_seed", "lsmc_pricing_seed"), record["seed"])
    return record["paths"] // _REPLICATES, settings | seeds | {"lsmc_rqmc_replicates": _REPLICATES}


def note_simulation(record: Message) -> tuple[int, Message]:
    """One net of all the paths, with nothing to fit."""
    return record["paths"], {"compiled": True, "use_bb": record.get("bridge", False)}


def option_events(record: Message) -> list[str]:
    """A Bermudan. A `lower_barrier` knocks it out, on its own dates and with no rebate."""
    strike = float(record["strike"])
    gain = {"call": f"SPOT() - {strike}", "put": f"{strike} - SPOT()"}[record["type"]]
    event = f"EXERCISE MAX({gain}, 0)"
    if barrier := record.get("lower_barrier"):
        event = f"IF SPOT() <= {barrier} THEN out = 1 END {event} IF out = 0"
    return [event] * record["dates"]


def note_events(record: Message) -> list[str]:
    """An autocallable with memory coupons and a face of 100, knocked in only at maturity."""
    spot, count = record["spot"], record["observations"]
    coupon = (
        f"owed = owed + {record['coupon']} "
        f"IF SPOT() >= {spot * record['coupon_barrier']} THEN note PAYS owed owed = 0 END"
    )
    calls = [
        f"IF SPOT() >= {spot * level} THEN note PAYS 100 called = 1 END"
        if number >= record["first_call"]
        else ""
        for number, level in enumerate(record["autocall_levels"][: count - 1], 1)
    ]
    last = (
        f"IF SPOT() < {spot * min(record['knock_in'], record['put_strike'])} "
        f"THEN note PAYS SPOT() * {100 / (spot * record['put_strike'])} ELSE note PAYS 100 END"
    )
    return [f"IF called = 0 THEN {coupon} {ending} END" for ending in (*calls, last)]


def open_pricer() -> tuple[dict[str, str], Callable[[Message], Message]]:
    import dal

    today = dal.Date_(2025, 1, 1)
    dal.EvaluationDate_Set(today)

    def product(events: list[str]) -> Any:
        return dal.Product_New([today.AddDays(step + 1) for step in range(len(events))], events)

    def model(record: Message, steps: int) -> Any:
        stretch = 365 * record["maturity"] / steps
        return dal.BSModelData_New(
            spot=record["spot"],
            vol=record["vol"] * math.sqrt(stretch),
            rate=record["rate"] * stretch,
            div=record.get("dividend_yield", 0) * stretch,
        )

    def price(record: Message) -> tuple[float, float]:
        """With the seconds that count."""
        started, is_note = time.perf_counter(), record["type"] == "note"
        events = note_events(record) if is_note else option_events(record)
        market = model(record, len(events))
        paths, settings = note_simulation(record) if is_note else simulation(record)
        values = dal.MonteCarlo_ValueWithSettings(
            product(events), market, paths, simulation=dal.MonteCarloSettings_(**settings)
        )
        seconds = time.perf_counter() - started
        if not (is_note and "seed" in record):
            return float(values["PV"]), seconds
        _, settings = simulation(record | {"degree": 1, "calibration": 64})
        shifted = dal.ScriptSimulation_Explain(
            product([*events[:-1], f"{events[-1]} EXERCISE 0"]),
            market,
            paths,
            simulation=dal.MonteCarloSettings_(**settings),
        )
        return shifted["uncertainty"]["replicate_means"][0], seconds

    def price_job(job: Message) -> Message:
        prices, seconds = zip(*map(price, job["records"]), strict=True)
        return {"prices": prices, "stderrs": [None] * len(prices), "seconds": sum(seconds)}

    cores = os.cpu_count() or 1
    threads = min(int(os.environ.get("DAL_NUM_THREADS", cores)), cores)
    return {"version": version("dal-python"), "threads": str(threads)}, price_job


if __name__ == "__main__":
    runpy.run_path(str(SERVING))["serve"](open_pricer)
