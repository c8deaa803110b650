"""Control variates, and the choice of the best cheap one for a contract."""

import numpy as np

from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.contracts.option import Option
from gpu_lsmc.contracts.vanilla import VanillaClaim
from gpu_lsmc.lsmc.controls.black import GeometricAverage, lognormal_control
from gpu_lsmc.lsmc.controls.hedge import Hedge
from gpu_lsmc.lsmc.controls.pellizzari import Pellizzari
from gpu_lsmc.lsmc.method import LSMC, takes_pellizzari
from gpu_lsmc.models.equity import EquityModel
from gpu_lsmc.models.gaussian import GaussianProcess
from gpu_lsmc.models.model import Model
from gpu_lsmc.parts import Claim, Code, Control, Market, Numbers, Process
from gpu_lsmc.parts.timeline import Timeline


class NoControl(Control):
    name, code, numbers = "none", Code("NoControl", ("controls/none.h",)), Numbers()

    def value(self, point: int, market: Market, state: Floats) -> Floats:
        return np.zeros(market.spot.shape[1])


def choose_control(
    method: LSMC, option: Option, model: Model, timeline: Timeline, process: Process, claim: Claim
) -> Control:
    """`european_last_step` needs the European value even where it is to be no control."""
    wanted = "auto" if method.european_last_step else method.control
    if wanted == "none" or not (isinstance(model, EquityModel) and isinstance(claim, VanillaClaim)):
        return NoControl()
    if wanted == "auto" and isinstance(process, GaussianProcess):
        averages = claim.payoff.averages
        return GeometricAverage(process, claim) if averages else lognormal_control(process, claim)
    if takes_pellizzari(option, model):
        return Pellizzari(model, timeline, process, claim)
    if claim.payoff.underlying in ("single", "basket", "average"):
        return Hedge(model, timeline, process, claim)
    return NoControl()
