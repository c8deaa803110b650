"""Fresh paths that follow a script's sheets. Mirrors scripts/follow.h and scripts/tally.h."""

from collections import deque

import numpy as np

from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.sheets import ReferenceSheets
from gpu_lsmc.backends.reference.walking import Policy, Walkers
from gpu_lsmc.simulation.plan import FRESH, PRICING
from gpu_lsmc.simulation.scripts import ScriptPaths, Tally
from gpu_lsmc.simulation.totals import Deposit


def _best(run: ReferenceRun, period: int, grid: int) -> Policy:
    """As a period opens."""
    return Policy(grid, run.find(ReferenceSheets).page(period, grid))


def _started(run: ReferenceRun, market: int, draws: int, grid: int) -> Walkers:
    """Today's choices are made in the contract's own market, which alone the first page knows."""
    plan, paths = run.member.plan, run.structure.sides * draws
    own, walkers = (
        Walkers(run.member, each, np.repeat(each.start[:, None], count, axis=1))
        for each, count in ((plan.base, 1), (plan.markets[market], paths))
    )
    chosen = own.play(0, own.scene(0), _best(run, 0, grid)).astype(int)
    urge = [chosen >> k & 1 > 0 for k in range(len(own.claim.contract.program.choices()))]
    walkers.play(0, walkers.scene(0), Policy(grid, urge=urge))
    return walkers


class ReferenceScriptPaths:
    def __init__(self, run: ReferenceRun, stage: ScriptPaths) -> None:
        self.run, self.hedged = run, stage.hedged

    def follow(self, deposit: Deposit, stride: int, draws: int, market: int, decider: int) -> None:
        run, grid = self.run, stride // 2
        walkers, gains = _started(run, market, draws, grid), np.zeros(1)
        for period in range(run.shape.dates):
            page = _best(run, period, grid).page if self.hedged else None
            if page:
                walkers.open_period(period, page.frame)
            deque(walkers.walk(period, _best(run, period + 1, grid), PRICING, np.arange(draws)))
            if page:
                gains = gains + walkers.claim.discount[walkers.opening(period)] * walkers.hedge(
                    page
                )
        run.results["undefined_payoff"][0] += np.isnan(walkers.value).any()
        run.deposit(deposit, walkers.value - gains)


class ReferenceTally:
    def __init__(self, run: ReferenceRun, stage: Tally) -> None:
        self.run = run

    def count(self) -> None:
        run, draws = self.run, self.run.shape.draws
        walkers = _started(run, 0, draws, 0)
        earlier = walkers.ending * 0
        tallies = run.results["tallies"].reshape(run.shape.steps + 1, -1)

        def note(point: int) -> None:
            nonlocal earlier
            cash, ended = walkers.cash.reshape(-1, draws).mean(axis=0), walkers.ending - earlier
            shares = np.bincount(ended.astype(int), minlength=tallies.shape[1] - 1) / len(ended)
            tallies[point], earlier = (cash.mean(), (cash**2).mean(), *shares[1:]), walkers.ending

        note(0)
        for period in range(run.shape.dates):
            for point in walkers.walk(period, _best(run, period + 1, 0), FRESH, np.arange(draws)):
                note(point)
