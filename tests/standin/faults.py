"""Failures that a test has ordered, and contexts that an error has killed."""

from dataclasses import dataclass

from .errors import STICKY, Refusal, Status
from .hardware import Gpu


@dataclass
class _Order:
    status: int
    calls_left: int


class Faults:
    def __init__(self) -> None:
        self._orders: dict[str, _Order] = {}
        self._fatal: dict[Gpu, Refusal] = {}

    def order(self, name: str, status: int, after: int) -> None:
        self._orders[name] = _Order(Status(status) if status in STICKY else status, after)

    def check_orders(self, name: str) -> None:
        """Count a call of `name`, and fail it if its turn has come."""
        order = self._orders.get(name)
        if order is None:
            return
        if order.calls_left:
            order.calls_left -= 1
            return
        if order.status in STICKY:  # It lasts by itself, and the other GPUs are to survive.
            del self._orders[name]
        raise Refusal(order.status, "the test ordered this failure")

    def kill(self, gpu: Gpu, refusal: Refusal) -> None:
        """Keep a copy, since the traceback of the original holds its callers' arrays."""
        self._fatal.setdefault(gpu, Refusal(refusal.status, str(refusal)))

    def check_context(self, gpu: Gpu) -> None:
        if fatal := self._fatal.get(gpu):
            raise Refusal(fatal.status, f"the context died earlier: {fatal}")
