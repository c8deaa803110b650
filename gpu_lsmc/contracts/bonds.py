"""What notes and convertibles share."""

from pydantic import Field

from gpu_lsmc.base.errors import InputError, unusable
from gpu_lsmc.base.fields import Number
from gpu_lsmc.contracts.exercise import European, Exercise
from gpu_lsmc.contracts.scripted import Scripted
from gpu_lsmc.models.model import Model


class Bond(Scripted):
    """Its rights are in its own fields, so its exercise is `European`, and gives the maturity."""

    face: Number = Field(default=100.0, description="What a note or a convertible repays.")
    coupon: Number = Field(default=0.0, description="The cash of each coupon.")

    def _check(self) -> None:
        self._require("face", lambda cash: cash > 0, "positive")
        self._require("coupon", lambda cash: cash >= 0, "zero or more")
        super()._check()

    def check(self, model: Model, exercise: Exercise) -> None:
        if not isinstance(exercise, European):
            name = type(self).__name__.lower()
            raise unusable(
                "exercise", f"must be european, as a {name}'s own fields give its rights"
            )
        if not exercise.horizon:
            raise InputError("maturity: must be after today")
        super().check(model, exercise)

    def doubts(self, model: Model) -> tuple[str, ...]:
        slip = f"coupon: is cash, so {self.coupon:g} is little on a face of {self.face:g}"
        return (slip,) * (0 < self.coupon < 0.0012 * self.face)
