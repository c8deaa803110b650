"""Every family of kernels against NumPy, on the same paths."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from gpu_lsmc.backends import AGREEMENT
from gpu_lsmc.base.errors import PricingError
from gpu_lsmc.base.result import Result
from gpu_lsmc.engines.pricing import price
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.method import LSMC, as_lsmc
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.lsmc.supplied import price_paths, simulate
from gpu_lsmc.tools.policies.policy import Policy
from gpu_lsmc.tools.selftest.families import COLUMNS, FAMILIES, METHODS, PUT, Record
from gpu_lsmc.tools.selftest.known import Check

PATHS = 1501

_DERIVED = 100
"""How much further a standard error, a Greek or a test may stray than a price."""
_SINGLE = {"paths": 8000, "precision": "float32"}
_SINGLE_AGREEMENT = 1e-4
"""Rounding may turn a decision or two, each worth about 1 / paths."""

Numbers = list[float]
"""A price, or what stands for one, and then all else that came with it."""


def flatten(value: Any) -> Numbers:
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list):
        return [number for item in value for number in flatten(item)]
    return [-1.0 if value is None else float(value)]


def _numbers(result: Result) -> Numbers:
    return flatten([result.price, result.stderr, result.outputs])


def _priced(record: Record, backend: str) -> Numbers:
    request = parse_record(record | {"backend": backend}, {"paths": PATHS} | POLYNOMIAL)
    return _numbers(price(request.option, request.model, request.method))


def _policy(backend: str) -> Numbers:
    request = parse_record(PUT | {"paths": PATHS, "backend": backend}, POLYNOMIAL)
    policy = Policy.fit(request.option, request.model, as_lsmc(request.method))
    return _numbers(policy.price(paths=PATHS, backend=backend)) + flatten(
        policy.probabilities.tolist()
    )


def _own_paths(family: str, backend: str) -> Numbers:
    times, model = np.arange(1, 7) / 6, parse_record(FAMILIES[family]).model
    method = LSMC().replace(backend=backend)
    paths = simulate(model, times, method.replace(paths=PATHS))
    return _numbers(price_paths(paths, 40 - paths[..., 0], np.exp(-0.06 * times), method))


CASES: dict[str, tuple[Callable[[str], Numbers], float]] = {
    **{
        name: (partial(_priced, r), AGREEMENT) for name, r in (FAMILIES | METHODS | COLUMNS).items()
    },
    **{
        f"{name}-float32": (partial(_priced, FAMILIES[name] | _SINGLE), _SINGLE_AGREEMENT)
        for name in ("put", "bates", "asian")
    },
    "policy": (_policy, AGREEMENT),
    **{f"own-paths-{name}": (partial(_own_paths, name), AGREEMENT) for name in ("put", "heston")},
}
"""What gives each case's numbers on a backend, and how near NumPy's price must be."""


def check_kernels(backend: str) -> Iterator[Check]:
    for case, (numbers, tolerance) in CASES.items():
        try:
            ours, known = (np.array(numbers(name)) for name in (backend, "numpy"))
        except PricingError as error:
            yield Check(case, False, str(error))
            continue
        gaps = np.abs(ours - known) / (np.abs(known) + 1e-3)
        passed = gaps[0] <= tolerance and gaps.max() <= _DERIVED * tolerance
        detail = f"{ours[0]:.4f}, {gaps[0]:.0e} from numpy; the rest within {gaps.max():.0e}"
        yield Check(case, bool(passed), detail)
