"""From a quoted row to the request that can be inverted for it."""

from dataclasses import replace

from gpu_lsmc.analytic.engines import Analytic, ClosedForm, FixedPoint, Grid
from gpu_lsmc.base.errors import InputError
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.engines.records import SCRIPTED_TYPES, Record, is_empty, parse_record
from gpu_lsmc.tools.chains.implied import START

_ONLY = {
    "model": ("gbm", "implied volatility is gbm's, not {}'s"),
    "underlying": ("single", "implied volatility needs a single asset"),
}


def parse_quoted(record: Record, fallback: Record) -> Request:
    """With no `engine`, it takes the fastest exact one. With `steps` alone, the tree if it can."""
    given = {name: cell for name, cell in {**fallback, **record}.items() if not is_empty(cell)}
    for name in given.keys() & {"vol", "vol_curve"}:
        raise InputError(f"{name}: is what is being found; to carry the column, give --keep {name}")
    for name, (word, reason) in _ONLY.items():
        if (own := str(given.get(name, word)).strip().lower()) != word:
            raise InputError(f"{name}: {reason.format(own[:60])}")
    for name in ("lower_barrier", "upper_barrier", "lookback", "script", "type"):
        if name in given and (name != "type" or str(given[name]).lower() in SCRIPTED_TYPES):
            raise InputError(f"{name}: implied volatility needs a plain put or call")
    record = {**record, "vol": START}
    if "engine" in given:
        request = parse_record(record, fallback)
        if not isinstance(request.method, Analytic):
            raise InputError("engine: a simulation is too noisy to invert; leave engine empty")
        return request
    if "steps" in given:
        scheduled = given.keys() & Grid.scope.more - {"lockout"}
        return parse_record(record | {"engine": "grid" if scheduled else "tree"}, fallback)
    request = parse_record(record | {"engine": "grid"}, fallback)
    grid = request.method
    assert isinstance(grid, Grid)
    for method in (
        ClosedForm(greeks=grid.greeks),
        FixedPoint(greeks=grid.greeks, backend=grid.backend),
    ):
        try:
            return replace(request, method=method)
        except InputError:
            continue
    return request
