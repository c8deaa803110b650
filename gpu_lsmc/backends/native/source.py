"""Assembles a module's C++ into one text. Compile caches key on the text, and ignore headers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple, Self

from gpu_lsmc.backends.native.layout import NARROW, columns
from gpu_lsmc.contracts.scripts.terms import MOST_TERMS
from gpu_lsmc.parts import Code
from gpu_lsmc.parts.terms import Feature
from gpu_lsmc.simulation import plan, regressions, scripts, surfaces
from gpu_lsmc.simulation.basis import Basis, moves, recurrence
from gpu_lsmc.simulation.plan import Shape, Structure

_PACKAGE = Path(__file__).parents[2]
# Inside the package once installed; beside it in a checkout.
KERNELS = next(
    folder
    for folder in (_PACKAGE / "cuda_kernels", _PACKAGE.parent / "cuda_kernels")
    if (folder / "arguments.h").exists()
)

_FEATURES = {
    "spot": "market.spot[{}]",
    "factor": "market.factor[{}]",
    "state": "state[{}]",
    "summary": "quote.summary[{}]",
    "payoff": "quote.value",
    "control": "control",
}
_WHOLES = {"NARROW": NARROW, "ROUND": surfaces.ROUND, "WIDENINGS": surfaces.WIDENINGS}
_WHOLES |= {
    "WATCH_BLOCK": scripts.WATCH_BLOCK,
    "URGE_BLOCK": scripts.URGE_BLOCK,
    "MOST_TERMS": MOST_TERMS,
}
_DOUBLES = {name: getattr(surfaces, name) for name in ("SMOOTHING", "SURFACE_RIDGE")}
_DOUBLES |= {
    n: getattr(scripts, n)
    for n in ("LEAD_REACH", "MARGIN", "TERM_SMOOTHING", "TERM_RIDGE", "RARE_RIDGE", "JUMP_UNIT")
}
_NARROW_LANES = ("#undef REGISTERS", "#define REGISTERS 1")
_LONGEST_WIDE = 18_000
"""The characters of a script past which wide lanes cost the host's compiler more than they save."""
_LONGEST_INLINE = 80
"""Past so many regressors, a line for each takes the compiler minutes; they go in a table."""


class Specialisation(NamedTuple):
    """What the code of the paths depends on: their structure, and the regression's traits."""

    structure: Structure
    weighted: bool
    constrained: bool
    later: bool

    @classmethod
    def of(cls, shape: Shape) -> Self:
        kind = shape.regression
        return cls(shape.structure, kind.weighted, kind.constrained, kind.later)


@dataclass(frozen=True)
class Module:
    """Kernels that are compiled together. What only one module needs stays out of the others,
    which contracts can then share."""

    precision: str
    headers: tuple[str, ...]
    paths: Specialisation | None = None
    """None for kernels that see no path, and so serve every contract."""
    constants: tuple[tuple[str, int], ...] = ()
    aliases: tuple[tuple[str, str, str], ...] = ()
    """Each is a name that the headers use, the type that it stands for, and that type's header."""
    duals: bool = False
    """Whether the paths' parts are also compiled over dual numbers, in the namespace `tangent`."""

    @cached_property
    def text(self) -> str:
        return _text_of(self)


def read(name: str) -> str:
    return (KERNELS / name).read_text(encoding="utf-8")


@cache
def all_code() -> str:
    """Every header, without its comments."""
    paths = sorted(KERNELS.rglob("*.h"))
    return re.sub("//.*", "", "".join(path.read_text(encoding="utf-8") for path in paths))


def _paste_headers(text: str, *known: str) -> str:
    """`text` with each header that is not `known` pasted in where it is first included."""
    seen = set(known)

    def paste(include: re.Match[str]) -> str:
        if include[1] in seen:
            return ""
        seen.add(include[1])
        return expand(read(include[1]).replace("#pragma once\n", ""))

    def expand(source: str) -> str:
        return re.sub(r'(?m)^#include "(.+)"$', paste, source)

    return expand(text)


@cache
def _text_of(module: Module) -> str:
    lines = [
        f"typedef {'double' if module.precision == 'float64' else 'float'} Real;",
        *(f"constexpr int {n} = {v};" for n, v in (*_WHOLES.items(), *module.constants)),
        *(f"constexpr double {name} = {value};" for name, value in _DOUBLES.items()),
        f"constexpr Real HOLD = {regressions.HOLD};",
        *(_NARROW_LANES if module.paths and _is_long(module.paths.structure) else ()),
        '#include "lanes.h"',
        *(_declarations(module.paths) if module.paths else ()),
        *(_over_duals(module.paths.structure) if module.paths and module.duals else ()),
        *(f'#include "{header}"\ntypedef {kind} {name};' for name, kind, header in module.aliases),
        *(f'#include "{header}"' for header in module.headers),
    ]
    return _paste_headers("\n".join([*lines, ""]))


def _is_long(structure: Structure) -> bool:
    return structure.motion == "fresh" and len(structure.claim.generated) > _LONGEST_WIDE


def _parts(structure: Structure, **more: Code) -> list[str]:
    codes = {"Model": structure.process, "Claim": structure.claim, "Control": structure.control}
    lines = []
    for name, code in (codes | more).items():
        lines += [f'#include "{header}"' for header in code.headers]
        lines += [code.generated, f"typedef {code.type} {name};"]
    return lines


def _over_duals(structure: Structure) -> list[str]:
    """The parts' text again, where `Real` and `Lane` have slopes, and constants have none."""
    text = "\n".join(['#include "polynomial.h"', *_parts(structure)])
    text = _paste_headers(text, "lanes.h", "arguments.h", "philox.h")
    text = re.sub(r"(?<![\w>])::(?=\w)", "tangent::", text)
    text = re.sub(r"\bReal\(", "as_real(", text.replace("constexpr Real", "constexpr Constant"))
    return ['#include "tangents/numbers.h"', "namespace tangent {", text, "}"]


def _enumeration(namespace: str, entries: Sequence[str]) -> str:
    return f"namespace {namespace} {{ enum {{ {', '.join(entries)} }}; }}"


def _declarations(paths: Specialisation) -> list[str]:
    structure, (places, count) = (
        paths.structure,
        columns(paths.structure, paths.weighted, paths.later),
    )
    sizes, basis, target = structure.sizes, structure.basis, structure.target
    guidance = structure.guidance or surfaces.Guidance(Code("void", ()), 0, False, False, 0)
    limits = ("VARIANCE_FLOOR", "LOG_VARIANCE_LIMIT", "RESIDUAL_FLOOR")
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
        "int PARK_REGRESSORS": regressions.park_regressors(basis),
        "int PROBES": regressions.PROBES,
        **{
            f"int {name}": getattr(plan, name)
            for name in ("PRICING", "PILOT", "FRESH", "OUTER", "INNER", "LEARNING")
        },
        "int GRIDS": guidance.grids,
        "int RIDGES": guidance.ridges,
        "bool WINDOWED": guidance.windowed,
        "bool HEDGED": guidance.hedged,
        "Real SLOPE_WEIGHT": surfaces.SLOPE_WEIGHT,
        "Real FREQUENT_JUMPS": surfaces.FREQUENT_JUMPS,
        "Real RIDGE_REACH": surfaces.RIDGE_REACH,
        "bool BACKWARD": structure.motion == "backward",
        "bool SUPPLIED": structure.motion == "supplied",
        "bool ALL_PATHS": target.all_paths,
        "bool EXACT_CONTROL": target.exact_control,
        "bool EUROPEAN_LAST_STEP": target.european == "last_step",
        "bool REGRESS_LATER": paths.later,
        "bool OFFSET": target.offset,
        "bool PREMIUM": target.premium,
        "bool ACCRUES": target.accrues,
        "bool CHECKED": structure.checked,
        "bool WEIGHTS": paths.weighted,
        "bool CONSTRAINED": paths.constrained,
        "Real LEAST_SLACK": structure.least_slack,
        "Real FEATURE_LIMIT": plan.FEATURE_LIMIT,
        **{f"Real {name}": getattr(regressions, name) for name in limits},
    }
    return [
        *_parts(structure, Chart=guidance.chart),
        *(f"constexpr {name} = {str(value).lower()};" for name, value in constants.items()),
        _enumeration("column", [f"{name} = {at} * TILE" for name, at in places.items()]),
        _predicate("is_factor", basis, lambda feature: feature.source == "factor"),
        _predicate("is_logarithm", basis, lambda feature: feature.logarithmic),
        _predicate("is_martingale", basis, lambda feature: paths.later and moves(feature)),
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
