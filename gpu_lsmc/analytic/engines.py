"""The settings of each analytic engine, and the contracts that it takes."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import Field

from gpu_lsmc.analytic.scope import GRID, Scope
from gpu_lsmc.backends import BackendName
from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Flag, Whole, Word
from gpu_lsmc.contracts.exercise import American, Bermudan, European
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.request import Engine
from gpu_lsmc.models.model import Model

Approximation = Literal[
    "baw",
    "ju_zhong",
    "geske_johnson",
    "kim",
    "li",
    "chung_shih",
    "bjerksund_stensland",
    "evans_kuske_keller",
    "zhang_li",
]

_TREE_STEPS = 400
_GRID_STEPS = 128
_APPROXIMATION_STEPS = 3
_MOST_STEPS = {"geske_johnson": 3, "kim": 64, "chung_shih": 64}
_STEPS = (
    f"Time steps: of tree (default {_TREE_STEPS}), of grid ({_GRID_STEPS}), "
    f"or of geske_johnson, kim or chung_shih (default {_APPROXIMATION_STEPS})."
)

_SINGLE = ("single",)
_ONE_FACTOR = {"gbm": ("single", "geometric"), "exp_ou": _SINGLE, "merton": _SINGLE, "kou": _SINGLE}
_BASKETS = Scope((European,), dict.fromkeys(("gbm", "displaced_jump"), ("single", "basket")))


class Analytic(Engine):
    """A method with no sampling error. docs/analytic.md gives each one's accuracy."""

    scope: ClassVar[Scope]

    greeks: Flag = Field(default=False, description="Also give delta, gamma, vega, rho and theta.")

    @abstractmethod
    def resolved(self) -> dict[str, Any]:
        """The settings as a result reports them, starting with `engine`."""

    def check(self, option: Option, model: Model) -> None:
        self.scope.check(self.resolved()["engine"], option, model)


class ClosedForm(Analytic):
    """Exact European prices."""

    scope: ClassVar[Scope] = Scope((European,), _ONE_FACTOR | {"displaced_jump": _SINGLE})

    def resolved(self) -> dict[str, Any]:
        return {"engine": "closed_form"}


class Tree(Analytic):
    """Backward induction on a grid of log prices, for any exercise right."""

    scope: ClassVar[Scope] = Scope((American, Bermudan, European), _ONE_FACTOR)

    steps: Whole | None = Field(default=None, description=_STEPS)

    def _check(self) -> None:
        self._require("steps", lambda n: 16 <= n <= 20_000, "16 to 20,000")

    def resolved(self) -> dict[str, Any]:
        return {"engine": "tree", "steps": self.steps or _TREE_STEPS}


class _Compiled(Analytic):
    """An engine with a kernel, and a twin in NumPy."""

    backend: BackendName = "auto"


class FixedPoint(_Compiled):
    """An American put or call under GBM to about 1e-7 of its strike, with its exercise boundary."""

    scope: ClassVar[Scope] = Scope((American,), {"gbm": _SINGLE})

    def resolved(self) -> dict[str, Any]:
        return {"engine": "fixed_point", "backend": self.backend}


class Grid(_Compiled):
    """Finite differences on one GBM asset, for any exercise right, cash dividends and curves."""

    scope: ClassVar[Scope] = GRID

    steps: Whole | None = Field(default=None, description=_STEPS)

    def _check(self) -> None:
        self._require("steps", lambda n: 16 <= n <= 2048, "16 to 2,048")

    def resolved(self) -> dict[str, Any]:
        return {"engine": "grid", "steps": self.steps or _GRID_STEPS, "backend": self.backend}


class QuasiAnalytic(Analytic):
    """An approximate American put or call under GBM, with its exercise boundary."""

    scope: ClassVar[Scope] = Scope((American,), {"gbm": _SINGLE})

    engine: Annotated[Approximation, Word] = Field(
        default="ju_zhong", description="The approximation."
    )
    steps: Whole | None = Field(default=None, description=_STEPS)
    extended: Flag = Field(
        default=False, description="Use the approximation near expiry, and a flat boundary before."
    )

    def _check(self) -> None:
        if most := _MOST_STEPS.get(self.engine):
            self._require("steps", lambda n: 2 <= n <= most, f"2 to {most} for {self.engine}")
        elif self.steps is not None:
            raise unusable("steps", f"has no meaning with engine={self.engine}")

    def resolved(self) -> dict[str, Any]:
        steps = {"steps": self.steps or _APPROXIMATION_STEPS} if self.engine in _MOST_STEPS else {}
        return {"engine": self.engine, **steps, "extended": self.extended}


class Hermite(Analytic):
    """A European basket, as the polynomial of a normal variable that has its moments."""

    scope: ClassVar[Scope] = _BASKETS

    moments: Whole = Field(
        default=4, description="How many of a basket's moments to match: 4 or 6."
    )

    def _check(self) -> None:
        self._require("moments", lambda n: n in (4, 6), "4 or 6")

    def resolved(self) -> dict[str, Any]:
        return {"engine": "hermite", "moments": self.moments}


class ShiftedLognormal(Analytic):
    """A European basket, as the shifted log-normal variable that has its first three moments."""

    scope: ClassVar[Scope] = _BASKETS

    def resolved(self) -> dict[str, Any]:
        return {"engine": "shifted_lognormal"}


ENGINES: dict[str, type[Engine]] = {
    "closed_form": ClosedForm,
    "fixed_point": FixedPoint,
    "grid": Grid,
    "tree": Tree,
    **dict.fromkeys(get_args(Approximation), QuasiAnalytic),
    "hermite": Hermite,
    "shifted_lognormal": ShiftedLognormal,
}


def reference_method(option: Option, model: Model) -> Engine | None:
    """A method accurate enough to judge a simulation of this contract by, if there is one."""
    for method in (ClosedForm(), Tree(steps=1000), Grid(steps=512)):
        try:
            method.check(option, model)
        except InputError:
            continue
        return method
    return None
