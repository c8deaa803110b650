"""DAL's EXERCISE scripts as a worker of the harness, in an environment without gpu-lsmc.

It fits on `calibration` Sobol points and prices on `paths` others; it allows no other sampler. Its
dates are whole days, so a day stands for one step, and the rates and the variance are scaled to
match.
"""

import math
import os
import runpy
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


def open_pricer() -> tuple[dict[str, str], Callable[[Message], Message]]:
    import dal

    today = dal.Date_(2025, 1, 1)
    dal.EvaluationDate_Set(today)

    def price(record: Message) -> float:
        days = [today.AddDays(step + 1) for step in range(record["dates"])]
        stretch, strike = 365 * record["maturity"] / record["dates"], float(record["strike"])
        gain = {"call": f"SPOT() - {strike}", "put": f"{strike} - SPOT()"}[record["type"]]
        product = dal.Product_New(days, [f"EXERCISE MAX({gain}, 0)"] * len(days))
        model = dal.BSModelData_New(
            spot=record["spot"],
            vol=record["vol"] * math.sqrt(stretch),
            rate=record["rate"] * stretch,
            div=record.get("dividend_yield", 0) * stretch,
        )
        paths, settings = simulation(record)
        values = dal.MonteCarlo_ValueWithSettings(
            product, model, paths, simulation=dal.MonteCarloSettings_(**settings)
        )
        return float(values["PV"])

    def price_job(job: Message) -> Message:
        prices = list(map(price, job["records"]))
        return {"prices": prices, "stderrs": [None] * len(prices)}

    cores = os.cpu_count() or 1
    threads = min(int(os.environ.get("DAL_NUM_THREADS", cores)), cores)
    return {"version": version("dal-python"), "threads": str(threads)}, price_job


if __name__ == "__main__":
    runpy.run_path(str(SERVING))["serve"](open_pricer)
