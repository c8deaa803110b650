"""Turns annotated Python functions into the C entry points of a library."""

import ctypes
import sys
import traceback
import typing
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from ..device import Device
from ..errors import STICKY, Refusal, Status, Unsupported

# The C types of a handler's parameters. A plain `int` is a C int.
Pointer = Annotated[int, ctypes.c_size_t]
Size = Annotated[int, ctypes.c_size_t]
Stride = Annotated[int, ctypes.c_longlong]
Unsigned = Annotated[int, ctypes.c_uint]

Handler = TypeVar("Handler", bound=Callable[..., int | None])


class Library:
    """A table of handlers, each taking the device and then the C arguments that it needs.

    A handler returns None for success and raises `Refusal` to fail. `statuses` gives the library's
    own codes for the CUDA errors that shared checks raise, with `Status.UNKNOWN` as the default.
    CuPy shows only the code of such a library, so the cause is printed as well.
    """

    def __init__(self, statuses: Mapping[Status, int] | None = None) -> None:
        self.handlers: dict[str, Callable[..., int | None]] = {}
        self._statuses = statuses
        self._in_context: set[str] = set()
        self._last_cause: dict[int, str] = {}

    def entry(self, *names: str, in_context: bool = True) -> Callable[[Handler], Handler]:
        """A call `in_context` needs the current GPU's context, and fails if that is dead."""

        def register(handler: Handler) -> Handler:
            self.handlers.update(dict.fromkeys(names, handler))
            if in_context:
                self._in_context.update(names)
            return handler

        return register

    def last_cause(self, status: int) -> str:
        return self._last_cause.get(status, "no cause recorded")

    def callback(self, name: str, device: Device) -> Any:
        """A C function pointer for `name`. Without a handler it refuses every call."""
        handler = self.handlers.get(name, _refuse)

        def answer(*arguments: int) -> int:
            with device.lock:
                device.counters.count_calls(name)
                try:
                    if name in self._in_context:
                        device.faults.check_context(device.current)
                    device.faults.check_orders(name)
                    return handler(device, *arguments) or 0
                except Refusal as refusal:
                    return self._fail(device, name, refusal)
                except BaseException as error:  # ctypes would drop it, and report success.
                    traceback.print_exc()
                    return self._fail(device, name, Refusal(Status.UNKNOWN, repr(error)))

        # A size_t holds both a status and the string that cudaGetErrorString returns.
        return ctypes.CFUNCTYPE(ctypes.c_size_t, *_c_parameters(handler))(answer)

    def _fail(self, device: Device, name: str, refusal: Refusal) -> int:
        cause = f"{name}: {refusal}"
        device.counters.refusals.append(cause)
        if refusal.status in STICKY:
            device.faults.kill(device.current, refusal)
        if self._statuses is None:
            self._last_cause[refusal.status] = cause
        elif isinstance(refusal.status, Status):
            if refusal.status not in STICKY:  # Those are no misuse of the library.
                print(f"stand-in: {cause}", file=sys.stderr)
            return self._statuses.get(refusal.status, self._statuses[Status.UNKNOWN])
        return refusal.status


def _refuse(device: Device) -> None:
    raise Unsupported("this call")


def _c_parameters(handler: Callable[..., int | None]) -> list[Any]:
    hints = typing.get_type_hints(handler, include_extras=True)
    del hints["device"], hints["return"]
    return [ctypes.c_int if hint is int else hint.__metadata__[0] for hint in hints.values()]
