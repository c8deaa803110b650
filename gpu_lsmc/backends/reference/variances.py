"""Models of the residuals' variance, for weights and for tests. Mirrors regressions/residuals.h and
regressions/paletta.h."""

import numpy as np

from gpu_lsmc.backends.reference.least_squares import LeastSquares
from gpu_lsmc.base.arrays import Floats
from gpu_lsmc.parts import Numbers
from gpu_lsmc.simulation.basis import Basis
from gpu_lsmc.simulation.regressions import LOG_VARIANCE_LIMIT, RESIDUAL_FLOOR, VARIANCE_FLOOR


def park_design(basis: Basis, standard: Floats, scaling: Floats) -> Floats:
    """A constant, and the logarithm of each feature of the state, up to a constant."""
    columns = [np.ones(standard.shape[1])]
    for feature, x, (centre, scale) in zip(basis.features, standard, scaling, strict=True):
        if not feature.derived:
            level = np.abs(x + centre * scale) / max(abs(centre * scale), 1)
            columns.append(x if feature.logarithmic else np.log(np.maximum(level, 1e-6)))
    return np.column_stack(columns)


def log_squares(squares: Floats) -> Floats:
    """Of residuals in units of the target's root mean square."""
    logarithms: Floats = np.log(np.maximum(squares, RESIDUAL_FLOOR))
    return logarithms


def fitted_weights(kind: str, design: Floats, squares: Floats, ridge: float) -> Floats:
    """Greene regresses the squared residuals; Park and Harvey regress their logarithms."""
    target, ones = squares if kind == "greene" else log_squares(squares), np.ones(len(squares))
    fitted = LeastSquares.fit(design, target, ones, ridge).predict(design)
    if kind != "greene":
        return np.asarray(
            np.exp(-(fitted - target.mean()).clip(-LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT))
        )
    return 1 / np.maximum(fitted / target.mean(), VARIANCE_FLOOR) if target.mean() > 0 else ones


def explained(design: Floats, target: Floats, ridge: float) -> float:
    """R², or 0 if the target is constant but for rounding."""
    if target.var() <= 1e4 * ridge * np.mean(target**2):
        return 0.0
    fitted = LeastSquares.fit(design, target, np.ones(len(target)), ridge).predict(design)
    return float(np.clip((np.mean(fitted * target) - target.mean() ** 2) / target.var(), 0, 1))


def analytic_variance(
    contract: Numbers, date: int, later: int, boundary: float, x: Floats
) -> Floats:
    """The variance of the later date's payoff where it is exercised, in units of the boundary, for
    paths with log returns x (Paletta, eq. 5.22 to 5.31). One jump at most falls in the step."""
    from scipy.special import log_ndtr

    spot, sign, strike, reversion, intensity, normal, *law = contract.fixed
    (time, mean, variance), (next_time, next_mean, next_variance) = contract.rows[[date, later]]
    decay, jump = (
        np.exp(-reversion * (next_time - time)),
        -np.expm1(-intensity * (next_time - time)),
    )
    spread = np.sqrt(max(next_variance - decay**2 * variance, 1e-12))
    # Y = ±ln(S' / boundary) is signed so that exercise means Y < 0. Its mean, before jumps:
    centre = -sign * (decay * (x - mean) + next_mean - np.log(boundary / spot))

    def below(power: float, centre: Floats, spread: float) -> Floats:
        """E[exp(power · Y); Y < 0] for a normal Y."""
        exponent = power * centre + (power * spread) ** 2 / 2
        value: Floats = np.exp(exponent + log_ndtr(-centre / spread - power * spread))
        return value

    moments = []
    for power in (0, -sign, -2 * sign):
        calm = below(power, centre, spread)
        if normal:
            jumped = below(power, centre - sign * law[0], np.hypot(spread, law[1]))
        else:
            rises, up, down = law if sign < 0 else (1 - law[0], law[2], law[1])
            jumped = rises * up / (up - power) * (calm - below(up, centre, spread))
            jumped += (1 - rises) * down / (down + power) * (calm + below(down, -centre, spread))
        moments.append((1 - jump) * calm + jump * jumped)
    k = strike / boundary
    first = k * moments[0] - moments[1]
    result: Floats = k * k * moments[0] - 2 * k * moments[1] + moments[2] - first**2
    return result


def analytic_weights(
    contract: Numbers, date: int, later: int, boundary: float, x: Floats
) -> Floats:
    """Relative to a path on the boundary."""
    boundary = max(boundary, 1e-12 * contract.fixed[0])
    on_boundary = np.log([boundary / contract.fixed[0]])
    typical = max(analytic_variance(contract, date, later, boundary, on_boundary)[0], 1e-20)
    variances = analytic_variance(contract, date, later, boundary, x)
    return np.asarray(1 / (variances / typical).clip(VARIANCE_FLOOR, 1e6))
