"""Charts, and the choice of one for a contract."""

import numpy as np

from gpu_lsmc.base.errors import unusable
from gpu_lsmc.contracts.averaging import EquityClaim
from gpu_lsmc.contracts.swaps import RangeAccrual, SwaptionClaim
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.lsmc.charts import equity
from gpu_lsmc.lsmc.charts.swaps import SwapChart
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.lmm import LMM
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Process
from gpu_lsmc.parts.charts import Chart
from gpu_lsmc.parts.timeline import Timeline


def lack_of_chart(model: Model, process: Process, claim: Claim) -> str | None:
    """Why no surface can be learned, which happens only with a user's own model or payoff."""
    if not process.code.surprises:
        return f"local needs a model with a Surprise, and {model.name} has none"
    rates = isinstance(model, LMM) and isinstance(claim, SwaptionClaim | RangeAccrual)
    if not (rates or (isinstance(model, EquityModel) and isinstance(claim, EquityClaim))):
        return "local has no chart for this payoff"
    return None


def choose_chart(
    model: Model, timeline: Timeline, process: Process, claim: Claim, like: Chart | None
) -> Chart:
    """A bumped market's is `like` the contract's own."""
    if reason := lack_of_chart(model, process, claim):
        raise unusable("basis", reason)
    if isinstance(model, LMM) and isinstance(claim, SwaptionClaim | RangeAccrual):
        return SwapChart(model, timeline, claim)
    assert isinstance(model, EquityModel)
    assert isinstance(claim, EquityClaim)
    setting = equity.Setting(model, timeline, process, claim, like)
    underlying = claim.payoff.underlying if isinstance(claim, VanillaClaim) else None
    if len(claim.start) == model.assets == 1:
        return setting.tamed(equity.AverageChart(setting))
    if model.assets == 1 or underlying == "geometric":
        return setting.tamed(equity.on_index(setting, complete=True))
    if underlying == "basket" and not np.any(getattr(model, "shift", 0)):
        return equity.BasketChart(setting)
    if model.assets == 2:
        return equity.on_pair(setting)
    if underlying in ("max", "min"):
        return setting.tamed(equity.LeaderChart(setting))
    return equity.on_index(setting, complete=False)
