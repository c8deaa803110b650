"""Differentiates fresh paths, by the parts' own code over dual numbers."""

from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np

from gpu_lsmc.backends.native.layout import Cut, ceil
from gpu_lsmc.backends.native.run import NativeRun, packed
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.plan import TILE, Plan, Simulation
from gpu_lsmc.simulation.slopes import SLOPES, Slopes, score_weights

_GROUPS = 4
"""In one block: the spots, the volatilities, the rate and time."""
_DUAL_WORK = 3


def _motion(market: Simulation) -> Floats:
    return packed([Numbers(market.process.start), market.process.numbers])


def _payoff(market: Simulation) -> Floats:
    start = Numbers(market.start[len(market.process.start) :])
    return packed([start, market.claim.numbers, market.control.numbers])


def _slopes(plan: Plan, numbers: Callable[[Simulation], Floats]) -> Floats:
    return np.array([(numbers(n.up) - numbers(n.down)) / n.step for n in plan.nudges])


def _duals(values: Floats, slopes: Floats) -> Numbers:
    pairs = np.stack(np.broadcast_arrays(values, slopes), axis=-1)
    return Numbers(rows=pairs.reshape(len(slopes), -1))


class NativeSlopes:
    def __init__(self, run: NativeRun, stage: Slopes) -> None:
        self.run, self.stage, space = run, stage, run.space
        self.tiles, firsts = ceil(stage.draws, TILE), [0, *accumulate(stage.groups)]

        def motions(plan: Plan) -> Numbers:
            slopes = np.hstack([[n.log_spots for n in plan.nudges], _slopes(plan, _motion)])
            values = np.append(0 * plan.nudges[0].log_spots, _motion(plan.base))
            return _duals(values, np.add.reduceat(slopes, firsts[:-1]))

        self.tables = {
            "motions": run.table(motions),
            "payoffs": run.table(lambda plan: _duals(_payoff(plan.base), _slopes(plan, _payoff))),
            "scores": run.table(
                lambda plan: Numbers(rows=score_weights(plan)) if stage.curvatures else Numbers()
            ),
        }
        self.groups = space.buffer("int", len(firsts), fill=lambda: [firsts] * space.members)
        self.partials = space.buffer("double", 2 * stage.count * self.tiles)
        self.outputs = max(b - a for a, b in pairwise([*firsts[:-1:_GROUPS], firsts[-1]]))
        constants = {
            "GROUPS": _GROUPS,
            "OUTPUTS": max(self.outputs, _GROUPS),
            "CURVED": int(stage.curvatures > 0),
            "EXPOSED": int(stage.exposed),
        }
        module = run.module("tangents/slopes.h", constants=tuple(constants.items()), duals=True)
        self.walk = space.kernel("differentiate", module)

    def differentiate(self) -> None:
        run, stage, strides = self.run, self.stage, self.run.shape.strides
        values = {name: table() for name, table in self.tables.items()} | {
            "inputs": run.inputs,
            "rule": run.rules[1],
            "coarse": run.rules[strides[-1]],
            "groups": self.groups,
            "partials": self.partials,
            "weight": stage.weights[0],
            "coarse_weight": sum(stage.weights[1:]),
            "draws": stage.draws,
            "tiles": self.tiles,
            "group_count": len(stage.groups),
            "curvatures": stage.curvatures,
            "twins": stage.twins,
        }
        settling = _DUAL_WORK * self.outputs * run.shape.dates * run.work.date
        work = run.work.whole_path(run.shape.dates) + _DUAL_WORK * run.work.steps + settling
        self.walk(self.tiles * ceil(len(stage.groups), _GROUPS), TILE * work, **values)
        run.average(SLOPES, stage.count, self.partials, Cut(stage.draws, TILE))
