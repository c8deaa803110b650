"""The kernels' argument, typed from its C++ declaration: neither CuPy nor ctypes checks it."""

import operator
import re
from functools import cache
from typing import Any

import numpy as np

from gpu_lsmc.backends.native import source

_TYPES = {
    "double": "float64",
    "int": "int32",
    "unsigned": "uint32",
    "Index": "int64",
    "Key": "uint64",
}


@cache
def _declaration() -> dict[str, tuple[str, bool]]:
    """Each field's C++ type, and whether it is a pointer."""
    body = source.read("job.h").split("struct Job {")[1].split("};")[0]
    fields = re.findall(r"(?m)^  (?:const )?(\w+)(\*?) (\w+);", body)
    return {name: (kind, bool(star)) for kind, star, name in fields}


class Job:
    """A `Job` struct. It keeps alive the buffers that it points to."""

    def __init__(self, precision: str) -> None:
        self._types = _TYPES | {"Real": precision}
        self._fields = _declaration()
        layout = [(n, "uint64" if p else _TYPES[k]) for n, (k, p) in self._fields.items()]
        self.struct = np.zeros(1, np.dtype(layout, align=True))
        self.address = self.struct.ctypes.data
        self._cells = {name: self.struct[name] for name in self._fields}
        self.buffers: dict[str, Any] = {}

    def element_type(self, name: str) -> str:
        return self._types[self._fields[name][0]]

    def __getitem__(self, name: str) -> int:
        return int(self._cells[name][0])

    def set(self, **values: float) -> None:
        for name, value in values.items():
            kind, pointer = self._fields[name]
            if pointer:
                raise TypeError(f"{name} takes a buffer")
            self._cells[name][0] = value if kind == "double" else operator.index(value)  # type: ignore[arg-type]

    def point(self, name: str, buffer: Any) -> None:
        """Point a field at a NumPy or CuPy array."""
        wanted = self.element_type(name)
        if not (self._fields[name][1] and buffer.dtype == wanted and buffer.flags.c_contiguous):
            raise TypeError(f"{name} takes a contiguous array of {wanted}")
        self.buffers[name] = buffer
        self._cells[name][0] = buffer.ctypes.data if hasattr(buffer, "ctypes") else buffer.data.ptr
