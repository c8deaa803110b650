"""Assembles a module's C++ into one text. Compile caches key on the text, and ignore headers."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from gpu_lsmc.backends.native.layout import NARROW, columns
from gpu_lsmc.parts.terms import Feature
from gpu_lsmc.simulation import plan
from gpu_lsmc.simulation.basis import Basis, moves, recurrence
from gpu_lsmc.simulation.plan import Structure

_PACKAGE = Path(__file__).parents[2]
# Inside the package once installed; beside it in a checkout.
KERNELS = next(
    folder
    for folder in (_PACKAGE / "cuda_kernels", _PACKAGE.parent / "cuda_kernels")
    if (folder / "job.h").exists()
)

SOLVER_KERNELS = ("assemble", "cholesky", "conclude", "tally")
_HEADERS = {
    **dict.fromkeys(("scout", "survey", "sweep", "bank"), ("survey", "sweep")),
    **dict.fromkeys(("sum_variance", "sum_weighted"), ("weights",)),
    **dict.fromkeys(("sum_park", "sum_white", "sum_breusch_pagan", "inspect"), ("diagnose",)),
    **dict.fromkeys(("follow", "census"), ("follow",)),
    **{name: (name,) for name in ("advance", "match", "constrain", "project", "dual", "reveal")},
    "locate": ("paletta",),
}
"""The headers in kernels/ of each other kernel's module. A module is compiled on first use."""

_FEATURES = {
    "spot": "market.spot[{}]",
    "factor": "market.factor[{}]",
    "state": "state[{}]",
    "summary": "quote.summary[{}]",
    "payoff": "quote.value",
    "control": "control",
}
_LONGEST_INLINE = 80
"""Past so many regressors, a line for each takes the compiler minutes; they go in a table."""
_SAMPLERS = {"pseudo": "Pseudo", "moment_matching": "MomentMatching", "sobol": "Sobol"}


def read(name: str) -> str:
    return (KERNELS / name).read_text(encoding="utf-8")


def assemble(precision: str, text: str, resident_blocks: int = 1) -> str:
    """`text` with each header pasted in where it is first included."""
    seen: set[str] = set()

    def paste(include: re.Match[str]) -> str:
        if include[1] in seen:
            return ""
        seen.add(include[1])
        return expand(read(include[1]).replace("#pragma once\n", ""))

    def expand(source: str) -> str:
        return re.sub(r'(?m)^#include "(.+)"$', paste, source)

    shared = ("PILOT", "FRESH", "OUTER", "INNER", "OVERFLOW", "UNDEFINED_PAYOFF", "PROBES")
    lines = [
        f"typedef {'double' if precision == 'float64' else 'float'} Real;",
        _enumeration("summary", [*plan.SUMMARY, "LENGTH"]),
        _enumeration("report", [*plan.REPORT, "LENGTH"]),
        *(f"constexpr int {name} = {getattr(plan, name)};" for name in shared),
        f"constexpr int RESIDENT_BLOCKS = {resident_blocks};",
        '#include "lanes.h"',
    ]
    return expand("\n".join([*lines, text, ""]))


def _enumeration(namespace: str, entries: Sequence[str]) -> str:
    return f"namespace {namespace} {{ enum {{ {', '.join(entries)} }}; }}"


@cache
def solver_source(precision: str) -> str:
    return assemble(precision, '#include "kernels/solve.h"')


@cache
def source_of(kernel: str, structure: Structure) -> str:
    """The module that holds a kernel."""
    if kernel in SOLVER_KERNELS:
        return solver_source(structure.precision)
    headers = _HEADERS[
        "locate" if (kernel, structure.weights) == ("sum_weighted", "analytic") else kernel
    ]
    lines = _declarations(structure)
    # What only one module needs stays out of the others, which contracts can then share.
    if kernel == "advance":
        lines.append(f'#include "samplers/{structure.sampler}.h"')
        lines.append(f"typedef {_SAMPLERS[structure.sampler]} Sampler;")
    if headers == ("weights",):
        lines.append(f"constexpr int VARIANCE_REGRESSORS = {structure.variance_regressors};")
        lines.append(f"constexpr bool PARK_WEIGHTS = {int(structure.weights == 'park')};")
        lines.append(f"constexpr bool LOG_WEIGHTS = {int(structure.weights != 'greene')};")
    lines += [f'#include "kernels/{header}.h"' for header in headers]
    blocks = _resident_blocks(structure) if "sweep" in headers else 1
    return assemble(structure.precision, "\n".join(lines), blocks)


def _resident_blocks(structure: Structure) -> int:
    """How many blocks of the sweep must fit a multiprocessor, which caps a thread's registers.

    A narrow basis needs all it can get for its sums. A wide one only hoards coefficients in them,
    and fits in 96 on one asset, or 168 on several, without spilling.
    """
    if len(structure.basis.terms) <= NARROW:
        return 1
    return 5 if structure.sizes.normals <= 2 and len(structure.basis.features) <= 3 else 3


def _declarations(structure: Structure) -> list[str]:
    sizes, basis, (places, count) = structure.sizes, structure.basis, columns(structure)
    limits = ("FEATURE_LIMIT", "VARIANCE_FLOOR", "LOG_VARIANCE_LIMIT", "RESIDUAL_FLOOR")
    constants = {
        "int MODEL_STATE": sizes.model,
        "int CLAIM_STATE": sizes.claim,
        "int CONTROL_STATE": sizes.control,
        "int NORMALS": sizes.normals,
        "int UNIFORMS": sizes.uniforms,
        "int SIDES": structure.sides,
        "int COLUMNS": count,
        "int FEATURES": len(basis.features),
        "int REGRESSORS": len(basis.terms),
        "int PARK_REGRESSORS": structure.park_regressors,
        "int NARROW": NARROW,
        "bool BACKWARD": structure.motion == "backward",
        "bool SUPPLIED": structure.motion == "supplied",
        "bool ALL_PATHS": structure.all_paths,
        "bool EXACT_CONTROL": structure.exact_control,
        "bool EUROPEAN_LAST_STEP": structure.european == "last_step",
        "bool REGRESS_LATER": structure.later,
        "bool OFFSET": structure.offset,
        "bool PREMIUM": structure.premium,
        "bool ACCRUES": structure.accrues,
        "bool CHECKED": structure.checked,
        "bool WEIGHTS": structure.weights is not None,
        "bool CONSTRAINED": structure.regression == "icls",
        "Real LEAST_SLACK": structure.least_slack,
        **{f"Real {name}": getattr(plan, name) for name in limits},
    }
    lines = []
    for name, code in (
        ("Model", structure.process),
        ("Claim", structure.claim),
        ("Control", structure.control),
    ):
        lines += [f'#include "{header}"' for header in code.headers]
        lines += [code.generated, f"typedef {code.type} {name};"]
    return [
        *lines,
        *(f"constexpr {name} = {str(value).lower()};" for name, value in constants.items()),
        _enumeration("column", [f"{name} = {at} * TILE" for name, at in places.items()]),
        _predicate("is_factor", basis, lambda feature: feature.source == "factor"),
        _predicate("is_logarithm", basis, lambda feature: feature.logarithmic),
        _predicate("is_martingale", basis, lambda feature: structure.later and moves(feature)),
        *_basis_functions(basis),
    ]


def _predicate(name: str, basis: Basis, holds: Callable[[Feature], bool]) -> str:
    cases = [f"f == {f}" for f, feature in enumerate(basis.features) if holds(feature)]
    return f"INLINE bool {name}(int f) {{ return {' || '.join(cases) or 'false'}; }}"


def _basis_functions(basis: Basis) -> list[str]:
    lines = [
        "INLINE void read_features(const Model::Market& market, const Lane* state,",
        "                          const Claim::Quote& quote, Lane control, Lane* x) {",
        *(
            f"  x[{f}] = {_FEATURES[feature.source].format(feature.position)};"
            for f, feature in enumerate(basis.features)
        ),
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
    if len(basis.terms) > _LONGEST_INLINE:
        return [*lines, *_tabled_products(basis), "}"]
    for k, product in enumerate(basis.terms):
        factors = [f"p{basis.features.index(feature)}_{degree}" for feature, degree in product]
        lines.append(f"  row[{k}] = {' * '.join(factors) or 1};")
    return [*lines, "}"]


def _tabled_products(basis: Basis) -> list[str]:
    """Each regressor is a product of so many factors, filled out with ones."""
    factors = list(dict.fromkeys(factor for product in basis.terms for factor in product))
    names = [f"p{basis.features.index(feature)}_{degree}" for feature, degree in factors]
    width = max(map(len, basis.terms))
    table = [[1 + factors.index(f) for f in p] + [0] * (width - len(p)) for p in basis.terms]
    return [
        f"  const Lane factor[] = {{1, {', '.join(names)}}};",
        f"  static const short table[] = {{{', '.join(str(i) for row in table for i in row)}}};",
        "  for (int k = 0; k < REGRESSORS; ++k) {",
        f"    const short* pick = table + k * {width};",
        f"    row[k] = {' * '.join(f'factor[pick[{i}]]' for i in range(width))};",
        "  }",
    ]
