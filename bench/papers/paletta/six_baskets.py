"""Moment matching on six baskets, against quadrature."""

import numpy as np
from scipy.special import ndtr

import gpu_lsmc as gl
from bench.papers.runs import Runs
from gpu_lsmc.analytic import Hermite, ShiftedLognormal

RATE = 0.03
THREE = [[1, 0.9, 0.8], [0.9, 1, 0.9], [0.8, 0.9, 1]]
# Table 2.1: spots, vols, weights, correlation, strike.
BASKETS = [
    ([100, 120], [0.2, 0.3], [-1, 1], 0.9, 20),
    ([150, 100], [0.3, 0.2], [-1, 1], 0.3, -50),
    ([110, 90], [0.3, 0.2], [0.7, 0.3], 0.9, 104),
    ([200, 50], [0.1, 0.15], [-1, 1], 0.8, -140),
    ([95, 90, 105], [0.2, 0.3, 0.25], [1, -0.8, -0.5], THREE, -30),
    ([100, 90, 95], [0.25, 0.3, 0.2], [0.6, 0.8, -1], THREE, 35),
]
# Table 2.2: Monte Carlo, BPW, 4GA (which equals 4GB), 6GA, 6GB.
THESIS = [
    (8.2263, 8.2442, 8.1977, 8.2222, 8.2222),
    (16.47, 16.6215, 16.4424, 16.4631, 16.3654),
    (12.5887, 12.5911, 12.5695, 12.5888, 12.5888),
    (1.1459, 1.1456, 1.1453, 1.0938, 1.1162),
    (7.4681, 7.4951, 7.4563, 7.4555, 7.4555),
    (9.7767, 9.7989, 9.7628, 9.7856, 9.7856),
]


def exact(model, weights, strike):
    """Black's formula for the last asset given the others, and Gauss–Hermite over those."""
    vol, root = model.each("vol"), np.linalg.cholesky(model.correlations())
    nodes, masses = np.polynomial.hermite_e.hermegauss(120)
    grid = np.indices([len(nodes)] * (len(vol) - 1)).reshape(len(vol) - 1, -1)
    mass = (masses / masses.sum())[grid].prod(axis=0)
    logs = (RATE - vol**2 / 2)[:, None] + vol[:, None] * (root[:, :-1] @ nodes[grid])
    holdings = (weights * model.each("spot"))[:, None] * np.exp(logs)
    deviation, side = vol[-1] * root[-1, -1], np.sign(weights[-1])
    forward, rest = holdings[-1] * np.exp(deviation**2 / 2), strike - holdings[:-1].sum(axis=0)
    d1 = np.log(side * forward / np.maximum(side * rest, 1e-300)) / deviation + deviation / 2
    return np.exp(-RATE) * mass @ (forward * ndtr(side * d1) - rest * ndtr(side * (d1 - deviation)))


def table_2_2(runs: Runs) -> None:
    """Table 2.2: six baskets by moment matching, beside exact prices."""
    print("Ours, with the thesis's figure in brackets; for 6 moments it has two, A and B.\n")
    print(f"#  {'exact (MC)':20}{'shifted log-normal':20}{'4 moments':20}6 moments")
    for number, (basket, thesis) in enumerate(zip(BASKETS, THESIS, strict=True), 1):
        spot, vol, weights, correlation, strike = basket
        model = gl.GBM(spot=spot, vol=vol, rate=RATE, correlation=correlation)
        call = gl.Call(strike=strike, underlying="basket", weights=weights)
        option = gl.Option(call, gl.European(maturity=1))
        ours = [f"{exact(model, np.array(weights), strike):.4f}"]
        for method in (ShiftedLognormal(), Hermite(moments=4), Hermite(moments=6)):
            try:
                ours.append(f"{gl.price(option, model, method).price:.4f}")
            except gl.PricingError:
                ours.append("refused")
        printed = [f"{figure:.4f}" for figure in thesis]
        printed[3:] = [", ".join(printed[3:])]
        print(number, "", "".join(f"{f'{a} ({b})':20}" for a, b in zip(ours, printed, strict=True)))
