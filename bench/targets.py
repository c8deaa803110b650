"""A measured figure beside what it should be."""

from dataclasses import dataclass
from typing import Literal

from gpu_lsmc.tools.benchmark.markdown import Row, figure


@dataclass(frozen=True)
class Target:
    what: str
    measured: float
    side: Literal["at least", "at most", "under"]
    bound: float
    uncertainty: float | None = None

    @property
    def met(self) -> bool:
        if self.measured == self.bound:
            return self.side != "under"
        return (self.measured > self.bound) == (self.side == "at least")

    def row(self) -> Row:
        uncertainty = "" if self.uncertainty is None else f" ± {figure(self.uncertainty)}"
        return {
            "Figure": self.what,
            "Measured": figure(self.measured) + uncertainty,
            "Target": f"{self.side} {self.bound:,g}",
            "Met": "yes" if self.met else "**no**",
        }
