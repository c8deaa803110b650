"""What is priced. Each workload times the induction alone, unless it says otherwise."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gpu_lsmc.lsmc.settings import POLYNOMIAL

Record = dict[str, Any]


@dataclass(frozen=True)
class Workload:
    title: str
    records: tuple[Record, ...]
    reference: float | None = None
    source: str | None = None
    """Where the reference comes from."""

    def job(self, rows: int | None = None, **fields: Any) -> dict[str, Any]:
        """A worker's job: the first `rows` records, with `fields` added to each."""
        records = [POLYNOMIAL | record | fields for record in self.records[:rows]]
        return {"records": records, "book": len(self.records) > 1}


PUT: Record = {
    "type": "put",
    "spot": 36,
    "strike": 40,
    "vol": 0.2,
    "rate": 0.06,
    "exercise": "bermudan",
    "maturity": 1,
    "dates": 50,
}
_MAX_CALL: Record = {
    "type": "call",
    "underlying": "max",
    "spot": [100] * 5,
    "strike": 100,
    "vol": 0.2,
    "correlation": 0,
    "rate": 0.05,
    "dividend_yield": 0.1,
    "exercise": "bermudan",
    "maturity": 3,
    "dates": 9,
}
_HESTON: Record = {
    "type": "put",
    "spot": 10,
    "strike": 10,
    "rate": 0.1,
    "exercise": "bermudan",
    "maturity": 0.25,
    "dates": 10,
    "model": "heston",
    "variance": 0.0625,
    "reversion": 5,
    "long_variance": 0.16,
    "vol_of_variance": 0.9,
    "spot_vol_correlation": 0.1,
}
_SWAP: Record = {
    "type": "cancellable_swap",
    "swap_notional": 100,
    "coupon_rate": 0.095,
    "fixed_until": 1,
    "short_tenor": 2,
    "long_tenor": 10,
    "range_low": 0,
    "range_high": 0.03,
    "exercise": "bermudan",
    "maturity": 20,
    "dates": 20,
    "model": "lmm",
    "forward_tenor": 0.5,
    "forwards": [0.045 - 0.0425 * math.exp(-j / 8) for j in range(60)],
    "displacement": 0.025,
    "abcd": [-0.02, 0.108, 0.8, 0.114],
    "abcd_vol": [0.05, 0.1, 0.1, 0.2],
    "abcd_reversion": [0.5, 0.3, 0.5, 0.4268],
    "correlation_decay": 0.1,
    "degree": 2,
    "factor_degree": 2,
}


def book_of_puts(rows: int) -> Iterator[Record]:
    """Always the same puts, of which no two share a spot, a volatility or a maturity."""
    draw = random.Random(0).uniform
    for _ in range(rows):
        yield PUT | {"spot": draw(36, 44), "vol": draw(0.2, 0.4), "maturity": draw(0.5, 2)}


WORKLOADS = {
    "put": Workload("Put, 50 dates", (PUT,), 4.477811, "quadrature"),
    "learned": Workload(
        "Put, 50 dates, by the default method",
        (PUT | {"basis": "auto", "side_runs": True},),
        4.477811,
        "quadrature",
    ),
    "max-call": Workload(
        "Five-asset max-call, 9 dates",
        (_MAX_CALL,),
        26.19,
        "the middle of the bounds in Andersen and Broadie (2004), Table 2",
    ),
    "heston": Workload(
        "Heston put, 10 dates", (_HESTON,), 0.5171485, "QuantLib's finite differences"
    ),
    "lmm": Workload("LMM cancellable swap, 20 dates", (_SWAP,)),
    "book": Workload("Book of 1,000 puts, 50 dates", tuple(book_of_puts(1000))),
}
