"""Assembles a module's C++ into one text. Compile caches key on the text, and ignore headers."""

import re
from functools import cache
from pathlib import Path

from gpu_lsmc.lsmc.basis import Basis, recurrence
from gpu_lsmc.lsmc.plan import FEATURE_LIMIT, VARIANCE_FLOOR, Structure

_PACKAGE = Path(__file__).parents[2]
# Inside the package once installed; beside it in a checkout.
KERNELS = next(
    folder
    for folder in (_PACKAGE / "cuda_kernels", _PACKAGE.parent / "cuda_kernels")
    if (folder / "job.h").exists()
)

NARROW = 8
"""The most regressors whose sums a CUDA thread keeps in registers."""

_FEATURES = {
    "spot": "market.spot[{}]",
    "log_return": "market.log_return[{}]",
    "summary": "quote.summary[{}]",
    "payoff": "quote.value",
    "control": "control",
}


def read(name: str) -> str:
    return (KERNELS / name).read_text(encoding="utf-8")


def assemble(precision: str, text: str) -> str:
    """`text` with each header pasted in where it is first included."""
    seen: set[str] = set()

    def paste(include: re.Match[str]) -> str:
        if include[1] in seen:
            return ""
        seen.add(include[1])
        return expand(read(include[1]).replace("#pragma once\n", ""))

    def expand(source: str) -> str:
        return re.sub(r'(?m)^#include "(.+)"$', paste, source)

    real = "double" if precision == "float64" else "float"
    return expand(f'typedef {real} Real;\n#include "lanes.h"\n{text}\n')


def variance_regressors(structure: Structure) -> int:
    """Greene's variance is fitted on the basis's terms up to the squares."""
    return structure.basis.count_to(2) if structure.weighted else 0


@cache
def solver_source(precision: str) -> str:
    return assemble(precision, '#include "kernels/solve.h"')


@cache
def paths_source(structure: Structure) -> str:
    parts = {"Model": structure.process, "Claim": structure.claim, "Control": structure.control}
    constants = {
        "int SIDES": structure.sides,
        "int FEATURES": len(structure.basis.features),
        "int REGRESSORS": len(structure.basis.terms),
        "int VARIANCE_REGRESSORS": variance_regressors(structure),
        "int NARROW": NARROW,
        "bool ALL_PATHS": int(structure.all_paths),
        "bool EXACT_CONTROL": int(structure.exact_control),
        "Real FEATURE_LIMIT": FEATURE_LIMIT,
        "Real VARIANCE_FLOOR": VARIANCE_FLOOR,
        "Real LEAST_SLACK": structure.least_slack,
    }
    lines = [
        *(f'#include "{code.header}"\ntypedef {code.type} {name};' for name, code in parts.items()),
        *(f"constexpr {declaration} = {value};" for declaration, value in constants.items()),
        *_basis_functions(structure.basis),
        '#include "kernels/survey.h"',
        '#include "kernels/sweep.h"',
    ]
    return assemble(structure.precision, "\n".join(lines))


def _basis_functions(basis: Basis) -> list[str]:
    lines = [
        "INLINE void read_features(const Model::Market& market, const Claim::Quote& quote,",
        "                          Lane control, Lane* x) {",
        *(f"  x[{f}] = {_FEATURES[s].format(i)};" for f, (s, i) in enumerate(basis.features)),
        "}",
        "INLINE void expand(const Lane* x, Lane* row) {",
    ]
    for f, feature in enumerate(basis.features):
        lines.append(f"  const Lane p{f}_0 = 1;")
        for n in range(max(dict(product).get(feature, 0) for product in basis.terms)):
            a, b, c = recurrence(basis.family, n)
            shift = f" + Real({b!r})" if b else ""
            earlier = f" - Real({c!r}) * p{f}_{n - 1}" if c else ""
            step = f"(Real({a!r}) * x[{f}]{shift}) * p{f}_{n}{earlier}"
            lines.append(f"  const Lane p{f}_{n + 1} = {step};")
    for k, product in enumerate(basis.terms):
        factors = [f"p{basis.features.index(feature)}_{degree}" for feature, degree in product]
        lines.append(f"  row[{k}] = {' * '.join(factors) or 1};")
    return [*lines, "}"]
