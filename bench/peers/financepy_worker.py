"""FinancePy's equity_lsmc as a worker of the harness, in an environment without gpu-lsmc.

It always pairs its paths, matches the forward and prices in sample. It gives no standard error.
"""

import runpy
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

Message = dict[str, Any]
SERVING = Path(__file__).parents[2] / "gpu_lsmc" / "tools" / "benchmark" / "serving.py"


def open_pricer() -> tuple[dict[str, str], Callable[[Message], Message]]:
    from financepy.models.equity_lsmc import BoundaryFitTypes, equity_lsmc
    from financepy.utils.global_types import OptionTypes

    def price(record: Message) -> float:
        value = equity_lsmc(
            spot_price=float(record["spot"]),
            risk_free_rate=record["rate"],
            dividend_yield=record.get("dividend_yield", 0.0),
            sigma=record["vol"],
            num_paths=record["paths"],
            num_steps_per_year=record["dates"] / record["maturity"],
            time_to_expiry=record["maturity"],
            opt_type_value=OptionTypes[f"AMERICAN_{record['type'].upper()}"].value,
            strike_price=float(record["strike"]),
            poly_degree=record["degree"],
            fit_type_value=BoundaryFitTypes.HERMITE_E.value,
            use_sobol=False,  # It is accepted and never read.
            seed=record.get("seed", 0),
        )
        return float(value)

    def price_job(job: Message) -> Message:
        prices = list(map(price, job["records"]))
        return {"prices": prices, "stderrs": [None] * len(prices)}

    return {"version": version("financepy")}, price_job


if __name__ == "__main__":
    runpy.run_path(str(SERVING))["serve"](open_pricer)
