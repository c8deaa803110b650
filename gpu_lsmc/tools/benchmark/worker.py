"""Prices on the backend that its one argument names, in a process of its own."""

import sys
from functools import partial

from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.books import price_book
from gpu_lsmc.engines.pricing import price_requests
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.trust import select
from gpu_lsmc.tools.benchmark.serving import Message, Pricer, serve


def price(backend: str, job: Message) -> Message:
    records = [record | {"backend": backend} for record in job["records"]]
    if job.get("book"):
        rows = price_book(records)
    else:
        rows = [
            {"error": str(outcome)} if isinstance(outcome, PricingError) else outcome.to_dict()
            for outcome in price_requests([parse_record(record) for record in records])
        ]
    for row in rows:
        if row.get("error"):
            raise PricingError(row["error"])
    return {"prices": [row["price"] for row in rows], "stderrs": [row["stderr"] for row in rows]}


def open_pricer(backend: str) -> tuple[dict[str, str], Pricer]:
    details = select(backend).describe()
    pricer: Pricer = partial(price, backend)
    if backend == "cuda":
        from gpu_lsmc.tools.benchmark.gpu import GpuPricer

        pricer = GpuPricer(pricer)
    return details, pricer


if __name__ == "__main__":
    serve(partial(open_pricer, sys.argv[1]))
