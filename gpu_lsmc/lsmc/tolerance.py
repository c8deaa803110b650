"""Chooses the paths that bring the standard error down to `tolerance`."""

import math
from collections.abc import Callable
from dataclasses import replace

from gpu_lsmc.base.result import Result
from gpu_lsmc.lsmc.method import LSMC

_FIRST_PATHS = 2**16
"""Enough that the exercise rule, as well as the standard error, can be trusted."""
_PATHS_AT_ONCE = 2**22
_MARGIN = 1.15
_EXTRAS = ("greeks", "upper_bound", "outer_paths", "inner_paths", "look_ahead_bias", "diagnostics")


def price_to_tolerance(method: LSMC, price: Callable[[LSMC], Result]) -> Result:
    """Each try starts afresh, so the result's own `paths` and `replications` repeat it."""
    tolerance, cap = method.tolerance or 0.0, method.max_paths
    defaults = {name: info.default for name, info in LSMC.model_fields.items()}
    fixed = method.replace(tolerance=None, max_paths=defaults["max_paths"])
    plain = fixed.replace(**{name: defaults[name] for name in _EXTRAS})
    total, seconds = min(_FIRST_PATHS, cap), 0.0
    while True:
        replications = method.replications or max(plain.sizes()[1], -(-total // _PATHS_AT_ONCE))
        paths = method.sides * max(total // (replications * method.sides), 2)
        sizes = {"paths": paths, "replications": replications}
        result = price(plain.replace(**sizes))
        seconds += result.seconds
        if result.stderr <= tolerance or total >= cap:
            break
        total = math.ceil(min(total * _MARGIN * min(result.stderr / tolerance, 1e6) ** 2, cap))
    if fixed != plain:
        result = price(fixed.replace(**sizes))
        seconds += result.seconds
    warnings = result.warnings
    if result.stderr > tolerance:
        warnings += (
            f"tolerance: {tolerance:g} was not reached; the standard error is "
            f"{result.stderr:.2g} at max_paths ({cap:,})",
        )
    settings = {**result.method, "tolerance": tolerance}
    return replace(result, method=settings, seconds=seconds, warnings=warnings)
