"""What pricing returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Result:
    """A price, its standard error, and what is needed to repeat the run.

    Outputs that were asked for (`delta`, `upper`, ...) are in `outputs`, and read as attributes.
    """

    price: float
    stderr: float
    """One standard error of `price`; 0 for a formula."""
    method: Mapping[str, Any]
    """The method's fields with every `auto` resolved, starting with `engine`."""
    seconds: float
    """Wall time; contracts priced in one batch share it equally."""
    warnings: tuple[str, ...] = ()
    outputs: Mapping[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        # Through vars(), since unpickling looks attributes up before any is set.
        for group in ("outputs", "method"):
            if name in (values := vars(self).get(group, {})):
                return values[name]
        raise AttributeError(f"this result has no {name!r}")

    def as_row(self) -> dict[str, Any]:
        """The result's columns, as plain numbers, text and lists."""
        return {
            "price": self.price,
            "stderr": self.stderr,
            **self.outputs,
            "warnings": list(self.warnings),
            **self.method,
            "seconds": self.seconds,
        }
