"""Exact European prices on one asset."""

import numpy as np

from gpu_lsmc.analytic.deal import Deal
from gpu_lsmc.models.expectations import expected_payoff


def european(deal: Deal) -> float:
    deal = deal.as_one_asset()
    years, deviation, (jumps,) = deal.maturity, deal.deviation, deal.jumps
    strike = deal.strike - deal.shift[0] * np.exp(deal.rate * years)
    forward = np.exp(
        deal.log_centre(years) + deviation**2 / 2 + (jumps.growth if jumps else 0) * years
    )
    value = expected_payoff(deal.sign, forward, strike, deviation, jumps, years)
    return float(np.exp(-deal.rate * years) * value)
