"""Shocks to a market's spots and volatilities."""

from typing import NamedTuple

from gpu_lsmc.base.errors import InputError
from gpu_lsmc.base.fields import parse_numbers
from gpu_lsmc.lsmc.greeks.inputs import vega_count
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.model import Model


class Shock(NamedTuple):
    spot: float
    """Relative, to every asset."""
    vol: float
    """Absolute, to whatever vega shifts."""

    def applied_to(self, model: Model) -> Model:
        if not isinstance(model, EquityModel):
            raise InputError(f"model: {model.name} has no spot or asset volatility to shock")
        try:
            for asset, spot in enumerate(model.each("spot") if self.spot else ()):
                model = model.with_shift("spot", asset, spot * self.spot)
        except InputError as error:
            raise InputError(f"spot_shocks: after {self.spot:g}, {error}") from None
        try:
            for asset in range(vega_count(model) if self.vol else 0):
                model = model.with_vol_shift(asset, self.vol)
        except InputError as error:
            raise InputError(f"vol_shocks: after {self.vol:g}, {error}") from None
        return model

    def doubts(self) -> list[str]:
        """Flag what looks like a percentage typed without the sign."""
        return [
            f"{name}_shocks: {size:g} means {100 * size:g}%; write {size:g}% for less"
            for name, size in self._asdict().items()
            if size >= 1
        ]


def shock_pairs(spot: object, vol: object) -> list[Shock]:
    """Each spot shock with each volatility shock. A list that is None is no shock."""
    if spot is None and vol is None:
        raise InputError("spot_shocks: is required, unless vol_shocks is given")
    spots, vols = _sizes("spot_shocks", spot), _sizes("vol_shocks", vol)
    return [Shock(s, v) for s in spots for v in vols]


def _sizes(name: str, given: object) -> list[float]:
    if isinstance(given, str) and not given.lstrip().startswith("["):
        given = given.replace(",", "|")
    try:
        return list(dict.fromkeys(parse_numbers(0 if given is None else given)))
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
