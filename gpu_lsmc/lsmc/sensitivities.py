"""What `sensitivities` may name: the numbers of a model, and cross gammas."""

import re

from gpu_lsmc.base.errors import unusable
from gpu_lsmc.base.fields import Value, as_list, quoted, suggestion
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model

GREEKS = ("delta", "gamma", "vega", "rho", "theta")
"""What `greeks` gives, to which `sensitivities` adds."""
CROSS_GAMMA, ALL = "cross_gamma", "all"
_IN_DELTA = ("spot", "forwards")
_CALENDARS = ("forward_tenor", "days_per_year")


def _fields(kind: type[Value]) -> set[str]:
    own = set(kind.model_fields).difference(_IN_DELTA, _CALENDARS)
    return own.union(*map(_fields, kind.__subclasses__()))


def parse_names(value: object) -> str:
    """As one text, parted by commas."""
    text = ",".join(map(str, as_list(value) or [value])).lower().replace("-", "_")
    names, known = re.findall(r"[^\s,;]+", text), {CROSS_GAMMA, ALL, *_fields(Model)}
    for name in names or [text]:
        if name not in known:
            hint = "; delta is its sensitivity" if name in _IN_DELTA else suggestion(name, known)
            raise ValueError(f"{quoted(name)} is not all, cross_gamma or a model's number{hint}")
    return ",".join(dict.fromkeys(names))


def asks_cross_gamma(names: str | None, model: Model) -> bool:
    asked, several = (names or "").split(","), isinstance(model, EquityModel) and model.assets > 1
    if CROSS_GAMMA in asked and not several:
        raise unusable("sensitivities", "cross_gamma needs several assets")
    return several and (CROSS_GAMMA in asked or ALL in asked)


def fields_asked(names: str | None, model: Model) -> list[str]:
    if not names:
        return []
    movable = _fields(type(model)).difference(model.unused)
    given = [n for n, value in model if n in movable and isinstance(value, float | tuple)]
    asked = names.split(",")
    for name in asked:
        if name not in (*given, CROSS_GAMMA, ALL):
            reason = f"{name} is not given for this contract, whose model has {', '.join(given)}"
            raise unusable("sensitivities", reason)
    return given if ALL in asked else [name for name in asked if name in given]
