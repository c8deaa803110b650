"""The prices at which exercising a put or a call can be right."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.exp_ou import ExpOU
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim
from gpu_lsmc.parts.timeline import Timeline

_ROUNDING = 1e-12


def exercise_windows(model: Model, timeline: Timeline, claim: Claim) -> Floats | None:
    """[points, (lowest, highest)]. Outside, the payoff of a later date's forward is worth as much,
    and waiting for that date is worth more. None where forwards are not linear in the price."""
    if not (isinstance(claim, VanillaClaim) and claim.payoff.underlying == "single"):
        return None
    if isinstance(model, ExpOU) or not isinstance(model, EquityModel):
        return None
    sign, strike, discount = claim.payoff.sign, claim.payoff.strike, claim.discount
    growth = np.exp(model.log_growth(timeline.times)[:, 0])
    paid = np.cumsum(model.cash(timeline)[:, 0] / np.append(1, growth[:-1]))
    windows = np.tile([-np.inf, np.inf], (len(growth), 1))
    now, last = timeline.dates[:-1], len(timeline.dates) - 1
    for ahead in 2 ** np.arange(last.bit_length() + 1):
        later = timeline.dates[np.minimum(np.arange(last) + ahead, last)]
        # Exercise now beats that forward where slope · price > level.
        cash = growth[later] * (paid[later] - paid[now])
        slope = sign * (discount[now] - discount[later] * growth[later] / growth[now])
        level = sign * (discount[now] * strike - discount[later] * (strike + cash))
        # A price that cannot pay its dividend stops at zero, so a put's forward may be worth less.
        sound, flat = (sign > 0) | (cash == 0), np.abs(slope) <= _ROUNDING * discount[now]
        edge = np.where(level < -_ROUNDING * strike * discount[now], -np.inf, np.inf)
        np.divide(level, slope, out=edge, where=~flat)
        rises, falls = sound & (flat | (slope > 0)), sound & ~flat & (slope < 0)
        windows[now[rises], 0] = np.maximum(windows[now, 0], edge)[rises]
        windows[now[falls], 1] = np.minimum(windows[now, 1], edge)[falls]
    return windows
