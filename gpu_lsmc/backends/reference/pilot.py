"""Pilot paths, from which each date's features are centred and scaled. Mirrors kernels/pilot.h."""

import numpy as np

from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.stored_paths import ReferencePaths
from gpu_lsmc.simulation.plan import PILOT
from gpu_lsmc.simulation.stages import Pilot


class ReferencePilot:
    def __init__(self, run: ReferenceRun, stage: Pilot) -> None:
        self._run, self.count = run, stage.paths

    def run(self) -> None:
        run, count, structure = self._run, self.count, self._run.structure
        least = 1e-10 if structure.precision == "float64" else 1e-6
        state, draws = run.paths.start(count), np.arange(count)
        for date in range(run.shape.dates):
            if structure.motion == "supplied":
                state = run.find(ReferencePaths).states[date][:, draws % run.shape.draws]
            else:
                state = run.paths.advance(state, date - 1, date, PILOT, draws)[0]
            payoff, control, features, spot, *_ = run.paths.observe(date, state)
            # Paths outside the regression count as one in all, in case none is inside.
            inside = (payoff > 0) | structure.target.all_paths
            weights = np.where(inside, 1, 1 / count) / np.where(inside, 1, 1 / count).sum()
            centre = features @ weights
            spread = np.sqrt((features - centre[:, None]) ** 2 @ weights)
            # Where a payoff or a control is NaN no path exercises, which would pass for a price.
            if not np.isfinite([*spread, payoff.std(), control.std()]).all():
                run.results["overflow"][0] = 1
            scale = np.where(spread > least * np.abs(centre), 1 / spread, 0)
            run.scaling[date] = np.column_stack([centre, scale])
            run.reach[date] = np.quantile(spot[inside], [0, 1]) if inside.any() else spot[0]
        european = structure.target.european
        beta = 0.0 if european == "last_step" else 1.0
        if european == "none" and control.std() > least * abs(control.mean()):
            beta = np.clip(np.mean(payoff * (control - control.mean())) / control.var(), 0, 2)
        run.results["control_coefficient"][0] = beta
