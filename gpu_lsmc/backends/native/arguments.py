"""The kernels' arguments, typed from their C++ declarations: neither CuPy nor ctypes knows them."""

import ctypes
import re
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from gpu_lsmc.backends.native import source

_SCALARS: dict[str, Any] = {
    "double": ctypes.c_double,
    "float": ctypes.c_float,
    "int": ctypes.c_int32,
    "unsigned": ctypes.c_uint32,
    "Index": ctypes.c_int64,
    "Key": ctypes.c_uint64,
}
_REAL = {"float64": "double", "float32": "float"}
_FIELD = re.compile(r"(?:Buffer<(?:const )?(?P<element>\w+)>|(?P<type>\w+)) (?P<name>\w+)")


class Buffer(ctypes.Structure):
    """As in arguments.h. Each type of element has its subclass, which no other field takes."""

    _fields_ = (("data", ctypes.c_uint64), ("stride", ctypes.c_int64))
    dtype: ClassVar[np.dtype[Any]]

    def at(self, offset: int) -> Self:
        """From so many elements into each member's array."""
        return type(self)(self.data + offset * self.dtype.itemsize, self.stride)

    def packed(self, length: int) -> Self:
        """The same room, for shorter arrays with no gaps between the members'."""
        return type(self)(self.data, length)


class Struct(ctypes.Structure):
    """Refuses a missing field, which ctypes would take for 0, and a misspelt one."""

    __slots__ = ()
    names: ClassVar[frozenset[str]]

    def __init__(self, **values: Any) -> None:
        if values.keys() != self.names:
            wrong = ", ".join(sorted(values.keys() ^ self.names))
            raise TypeError(f"{type(self).__name__} lacks, or has no field for: {wrong}")
        super().__init__(**values)


def buffer_type(element: str, precision: str) -> type[Buffer]:
    return _buffer_type(_REAL[precision] if element == "Real" else element)


@cache
def _buffer_type(element: str) -> type[Buffer]:
    return type(f"Buffer_{element}", (Buffer,), {"dtype": np.dtype(_SCALARS[element])})


@cache
def struct_type(
    name: str, precision: str, aliases: tuple[tuple[str, str, str], ...] = ()
) -> type[Struct]:
    (body,) = re.findall(rf"(?ms)^struct {name} {{(.*?)}};", source.all_code())
    fields: list[tuple[str, Any]] = []
    for declaration in body.split(";")[:-1]:
        if not (field := _FIELD.fullmatch(declaration.strip())):
            raise TypeError(f"{name} may hold nothing but plain fields, not {declaration.strip()}")
        if field["element"]:
            fields.append((field["name"], buffer_type(field["element"], precision)))
        else:
            kind = next(
                (meant for alias, meant, _ in aliases if alias == field["type"]), field["type"]
            )
            fields.append((field["name"], _SCALARS.get(kind) or struct_type(kind, precision)))
    # C++ gives an empty struct one byte.
    layout = {"_fields_": fields or [("_", ctypes.c_char)], "names": frozenset(dict(fields))}
    return type(name, (Struct,), {"__slots__": (), **layout})


@cache
def kernel_arguments() -> dict[str, str]:
    """Every kernel's name, with that of its struct. A solver's two halves are for the device."""
    found = re.findall(r"(?m)^(\w*KERNELS?)\((\w+), (\w+)", source.all_code())
    return {
        name + half: struct
        for macro, name, struct in found
        for half in (("", "_assemble", "_finish") if macro == "SOLVER_KERNELS" else ("",))
    }
