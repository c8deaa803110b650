"""How far the true price may lie from a run's. docs/uncertainty.md explains each part."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.bonds import Bond
from gpu_lsmc.contracts.request import Request
from gpu_lsmc.contracts.vanilla import Vanilla
from gpu_lsmc.contracts.watching import Barrier, Lookback
from gpu_lsmc.lsmc.figures import Figures

Z95 = 1.959964
FEWER = 4
"""A side run has so many times fewer paths, and replications."""
_CAUSES = {"rule": "the exercise rule", "dates": "too few dates", "steps": "too long steps"}
_WARN_FROM = 10
"""Basis points."""


class Bias(NamedTuple):
    size: float
    cure: str = ""
    """The setting that would cut it."""
    stderr: float = 0.0


@dataclass(frozen=True)
class Uncertainty:
    stderr: float
    biases: Mapping[str, Bias] = field(default_factory=dict)
    """Those of `rule`, `dates` and `steps` that were measured, or that cannot arise."""
    failures: tuple[str, ...] = ()
    """Why any other could not be measured."""
    greeks: Mapping[tuple[str, str], tuple[Floats, Floats]] = field(default_factory=dict)
    """By output and cause: each entry's bias, and that bias's standard error."""
    figures: Mapping[str, Figures] = field(default_factory=dict)
    """The Greeks themselves, as the run gave them."""

    @classmethod
    def none(cls) -> Self:
        return cls(0.0, dict.fromkeys(_CAUSES, Bias(0.0)))

    @property
    def noise(self) -> float:
        return Z95 * self.stderr

    def sum_of(self, *names: str) -> float:
        return sum(self.biases[name].size for name in names if name in self.biases)

    @property
    def whole(self) -> float:
        return self.noise + self.sum_of(*_CAUSES)

    def of_greek(self, name: str, figures: Figures) -> Floats:
        measured = sum(sizes for (greek, _), (sizes, _) in self.greeks.items() if greek == name)
        return Z95 * figures.stderrs + figures.biases + measured

    def as_of_greek(self, name: str, figures: Figures, unit: float) -> Self:
        """The worst of its entries' noise and of each bias, counted in some unit."""
        biases = {
            cause: Bias(sizes.max() / unit, stderr=stderrs[sizes.argmax()] / unit)
            for (greek, cause), (sizes, stderrs) in self.greeks.items()
            if greek == name
        }
        return type(self)((figures.stderrs + figures.biases / Z95).max() / unit, biases)

    def in_units_of(self, unit: float) -> Self:
        biases = {n: Bias(b.size / unit, b.cure, b.stderr / unit) for n, b in self.biases.items()}
        return type(self)(self.stderr / unit, biases)

    def outputs(self) -> dict[str, Any]:
        sizes = {name: bias.size for name, bias in self.biases.items()}
        parts = {f"uncertainty_{name}": sizes.get(name) for name in _CAUSES}
        return {"uncertainty": self.whole, "uncertainty_noise": self.noise} | parts

    def warnings(self, basis_point: float) -> Iterator[str]:
        for failure in self.failures:
            yield f"uncertainty: may be too low, as a side run failed ({failure})"
        if (beyond := self.sum_of(*_CAUSES)) > _WARN_FROM * basis_point:
            name, bias = max(self.biases.items(), key=lambda item: item[1].size)
            yield (
                f"uncertainty: the price may be off by {beyond:.2g} beyond its noise, mostly from "
                f"{_CAUSES[name]}; {bias.cure} would cut that"
            )


def basis_point(request: Request, price: float) -> float:
    """Of the price, or of a hundredth of a put's or call's strike, or of a swap's notional, if that
    is more. A formula's units are not known. Most of a bond's price is never in doubt, so it has a
    third of its own."""
    payoff = request.option.payoff
    scale = getattr(payoff, "swap_notional", 0)
    if isinstance(payoff, Vanilla) or (
        isinstance(payoff, Barrier | Lookback) and payoff.type != "formula"
    ):
        scale = payoff.strike or 0
    return 1e-4 * max(abs(price) / (3 if isinstance(payoff, Bond) else 1), abs(scale) / 100)
