"""Money counted in a power of one asset's price. Mirrors numeraire.h."""

from dataclasses import dataclass, replace

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Claim, Control, Market, Numbers, Part, Quote
from gpu_lsmc.parts.terms import Term


@dataclass(frozen=True, eq=False)
class Numeraire:
    """Paths drawn under its measure go where that power has its mean, and are weighted back."""

    power: float
    log_means: Floats
    """ln E[exp(power · log return)] at each point, under the model's own measure."""

    def weight(self, point: int, market: Market) -> Floats:
        return np.asarray(np.exp(self.log_means[point] - self.power * market.log_return[0]))

    def after(self, numbers: Numbers) -> Numbers:
        """A part's numbers, with the two that end each of its rows."""
        own = np.column_stack([np.full(len(self.log_means), self.power), self.log_means])
        return Numbers(numbers.fixed, np.hstack([numbers.rows, own]))


class _Weighted(Part):
    def _wrap(self, plain: Part, numeraire: Numeraire) -> None:
        self.numeraire, self.numbers = numeraire, numeraire.after(plain.numbers)
        headers = (*plain.code.headers, "numeraire.h")
        self.code = replace(plain.code, type=f"Weighted<{plain.code.type}>", headers=headers)


class WeightedClaim(_Weighted, Claim):
    """Of a claim with no state."""

    def __init__(self, plain: Claim, numeraire: Numeraire) -> None:
        self._wrap(plain, numeraire)
        self.plain, self.variables, self.checked = plain, plain.variables, plain.checked
        self.smooth = plain.smooth

    def quote(self, point: int, market: Market, state: Floats) -> Quote:
        quote = self.plain.quote(point, market, state)
        return Quote(quote.value * self.numeraire.weight(point, market), quote.summary)

    def terms(self, degree: int | None) -> list[Term]:
        return self.plain.terms(degree)


class WeightedControl(_Weighted, Control):
    """Of an exact control."""

    exact = informative = True

    def __init__(self, plain: Control, numeraire: Numeraire) -> None:
        self._wrap(plain, numeraire)
        self.plain, self.name, self.initial = plain, plain.name, plain.initial

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        return self.plain.value(point, market, state) * self.numeraire.weight(point, market)
