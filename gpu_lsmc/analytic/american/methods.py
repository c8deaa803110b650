"""The approximation that a method names, and the settings with which it is extended."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_lsmc.analytic.american.chung_shih import chung_shih
from gpu_lsmc.analytic.american.expansions import EXPANSIONS
from gpu_lsmc.analytic.american.extension import extend
from gpu_lsmc.analytic.american.flat import bjerksund_stensland
from gpu_lsmc.analytic.american.geske_johnson import geske_johnson
from gpu_lsmc.analytic.american.kim import kim
from gpu_lsmc.analytic.american.li import li
from gpu_lsmc.analytic.american.puts import Puts, Solution
from gpu_lsmc.analytic.american.quadratic import baw, ju_zhong
from gpu_lsmc.analytic.engines import QuasiAnalytic

_SOLVERS: dict[str, Callable[..., Solution]] = {
    "baw": baw,
    "ju_zhong": ju_zhong,
    "geske_johnson": geske_johnson,
    "kim": kim,
    "li": li,
    "chung_shih": chung_shih,
    "bjerksund_stensland": bjerksund_stensland,
    **EXPANSIONS,
}

_FLAT_SHARE = {("ju_zhong", None): 0.35, ("geske_johnson", 2): 0.6}
"""Paletta's ϑ where §4.2.3 states one. For the rest it recommends a half."""


def solve(puts: Puts, method: QuasiAnalytic) -> Solution:
    solver = _SOLVERS[method.engine]
    if steps := method.resolved().get("steps"):
        solver = partial(solver, steps=steps)
    if not method.extended:
        return solver(puts)
    tail = puts.maturity * (1 - _FLAT_SHARE.get((method.engine, steps), 0.5))
    if expansion := EXPANSIONS.get(method.engine):
        tail = np.minimum(tail, expansion.reach(puts))
    short = solver(puts.expiring(tail))
    if expansion:  # The flat part is most of the life, so take the boundary at its middle.
        barrier = baw(puts.expiring((puts.maturity + tail) / 2)).boundary
    elif method.engine in ("geske_johnson", "kim"):  # So few dates place the boundary badly.
        barrier = baw(puts.expiring(tail)).boundary
    elif method.engine == "bjerksund_stensland":  # Its barrier stands for a whole life.
        barrier = solver(puts).boundary
    else:
        barrier = short.boundary
    return extend(puts, tail, short, barrier)
