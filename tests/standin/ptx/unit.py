"""One kernel with everything that it refers to, which is the unit of compiling and caching."""

import math
import re
from dataclasses import dataclass

from .. import layout
from ..errors import Unsupported
from .syntax import IDENTIFIER, Function, Instruction, Program, Variable, parse_body, parse_variable

_SHARED_DECLARATION = re.compile(r"^\s*(\.shared\s[^;]*);", re.MULTILINE)
_LOCAL_DECLARATION = re.compile(r"^\s*(\.local\s[^;]*);", re.MULTILINE)
_MAX_THREADS = re.compile(r"\.maxntid\s+([\d, ]+)")


@dataclass(frozen=True)
class Unit:
    """`functions` starts with the kernel. `symbols` are its global and constant variables."""

    functions: tuple[Function, ...]
    symbols: tuple[Variable, ...]
    static_shared: tuple[Variable, ...]
    dynamic_shared: tuple[Variable, ...]

    @property
    def kernel(self) -> Function:
        return self.functions[0]

    @property
    def fingerprint(self) -> str:
        """All that the translation depends on. A symbol's contents and address come at run time."""
        symbols = [variable.name for variable in self.symbols]
        return repr((self.functions, symbols, self.static_shared, self.dynamic_shared))

    @property
    def launch_bound(self) -> int | None:
        """The block size that `__launch_bounds__` promised not to exceed."""
        bound = _MAX_THREADS.search(self.kernel.directives)
        return math.prod(map(int, bound[1].split(","))) if bound else None

    @property
    def local_bytes(self) -> int:
        """A thread's local arrays, in the kernel and its callees. Only ptxas knows the spills."""
        return sum(
            parse_variable(declaration).size
            for function in self.functions
            for declaration in _LOCAL_DECLARATION.findall(function.body)
        )

    def parameter_offsets(self) -> list[int]:
        offsets = []
        end = 0
        for parameter in self.kernel.parameters:
            offsets.append(end + -end % parameter.alignment)
            end = offsets[-1] + parameter.size
        return offsets

    def quote(self, site: int) -> str:
        """The text of an instruction, counting through the functions in order."""
        return [
            statement.text
            for function in self.functions
            for statement in parse_body(function.body)
            if isinstance(statement, Instruction)
        ][site]


def gather(program: Program, kernel: Function) -> Unit:
    functions = [kernel]
    variables: list[Variable] = []
    seen = {kernel.name}
    for function in functions:  # The list grows as callees turn up.
        variables += map(parse_variable, _SHARED_DECLARATION.findall(function.body))
        for name in dict.fromkeys(IDENTIFIER.findall(function.body)):
            if name in seen:
                continue
            seen.add(name)
            if name in program.functions:
                functions.append(program.functions[name])
            elif name in program.variables:
                variables.append(program.variables[name])

    shared = [variable for variable in variables if variable.space == "shared"]
    if len(shared) >= layout.MAX_SHARED_VARIABLES:
        raise Unsupported(f"a kernel with {len(shared)} shared variables")
    return Unit(
        functions=tuple(functions),
        symbols=tuple(variable for variable in variables if variable.space != "shared"),
        static_shared=tuple(variable for variable in shared if variable.size),
        dynamic_shared=tuple(variable for variable in shared if not variable.size),
    )
