"""Changes the measure, where rare paths would carry much of a payoff's value."""

from dataclasses import replace

import numpy as np

from gpu_lsmc.parts.charts import Growing
from gpu_lsmc.parts.numeraire import Numeraire, WeightedClaim, WeightedControl
from gpu_lsmc.simulation.plan import Simulation

_HEAVY = 0.25
"""The log of the numeraire's mean square over its squared mean, from which it is used."""


def tamed(base: Simulation) -> Simulation:
    """In the power half way between those of the payoff's two tails, if they are heavy."""
    chart, process = base.chart, base.process
    if not isinstance(chart, Growing) or process.assets > 1 or len(base.claim.start):
        return base
    power = (chart.power + chart.lower_power) / 2
    once, twice = (process.log_means(times * power) for times in (1, 2))
    if once is None or not np.isfinite(once[-1]):
        return base
    assert twice is not None
    return in_numeraire(base, power) if twice[-1] - 2 * once[-1] > _HEAVY else base


def in_numeraire(base: Simulation, power: float) -> Simulation:
    if not power:
        return base
    log_means, chart, control = base.process.log_means(power), base.chart, base.control
    assert log_means is not None
    numeraire = Numeraire(power, log_means)
    return replace(
        base,
        process=base.process.tilted(power),
        claim=WeightedClaim(base.claim, numeraire),
        control=WeightedControl(control, numeraire) if control.exact else control,
        chart=chart.weighted(numeraire) if isinstance(chart, Growing) else chart,
        power=power,
    )
