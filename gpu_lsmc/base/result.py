"""What pricing returns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_DETAIL = re.compile("^uncertainty_|_stderr$|_uncertainty$")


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

    def __repr__(self) -> str:
        """The price and the main outputs; `to_dict` has everything."""
        main = {n: v for n, v in self.outputs.items() if not _DETAIL.search(n) and v is not None}
        shown = {"price": self.price, "stderr": self.stderr, **main}
        shown |= {n: self.method[n] for n in ("engine", "backend", "paths") if n in self.method}
        shown |= {"warnings": self.warnings} if self.warnings else {}
        return f"Result({', '.join(f'{name}={_brief(value)}' for name, value in shown.items())})"

    def to_dict(self) -> dict[str, Any]:
        """The result's columns, as plain numbers, text and lists."""
        return {
            "price": self.price,
            "stderr": self.stderr,
            **self.outputs,
            "warnings": list(self.warnings),
            **self.method,
            "seconds": self.seconds,
        }

    as_row = to_dict


def _brief(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join([*map(_brief, value[:4]), *['...'] * (len(value) > 4)])}]"
    return f"{value:.6g}" if isinstance(value, float) else repr(value)
