"""The NumPy backend's regressions and tests, against outside solvers on the same data.

test_agreement.py ties the compiled backends to these.
"""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, optimize, stats
from sklearn.linear_model import Lasso, Ridge
from statsmodels.stats.diagnostic import het_breuschpagan, het_white

from gpu_lsmc.backends.reference import STAGES
from gpu_lsmc.backends.reference.cash_flows import ReferenceCashFlows
from gpu_lsmc.backends.reference.least_squares import LeastSquares
from gpu_lsmc.backends.reference.run import ReferenceRun
from gpu_lsmc.backends.reference.variances import analytic_variance
from gpu_lsmc.engines.records import parse_record
from gpu_lsmc.lsmc.planning import make_valuation
from gpu_lsmc.lsmc.settings import POLYNOMIAL
from gpu_lsmc.simulation.plan import PRICING, Member
from gpu_lsmc.simulation.regressions import Regression
from gpu_lsmc.simulation.stages import CashFlows, Pilot, StoredPaths
from gpu_lsmc.tools.selftest.families import CALL, MODELS, PUT
from tests.support.contracts import price_plainly as price

PLAIN = PUT | {"control": "none", "basis": "monomial", "paths": 2000, "dates": 2}


def plan_of(record):
    return make_valuation(parse_record(record, POLYNOMIAL)).plan


def first_regression(**changes):
    """A run that has made its unweighted fit, the spots in it, and its cash flows."""
    plan = plan_of(PLAIN | changes).reshaped(snapshots=2)
    run = ReferenceRun(Member(plan, 0), plan.shape, STAGES)
    run[Pilot].run()
    run[StoredPaths].begin(PRICING, 1)
    for date in (1, 0):
        run[StoredPaths].step_back(date)
        run[CashFlows].observe(regress=True)
    run[Regression].fit()
    return run, run.find(ReferenceCashFlows).seen.spot[sample(run).rows], sample(run).target


def sample(run):
    return run.find(ReferenceCashFlows).sample


def fitted(run):
    return run.find(ReferenceCashFlows).continuation()


def cubic(spots):
    return np.vander(spots / 40, 4, increasing=True)


def outside_weights(kind, spots, squares, cash):
    if kind == "wls":
        variances = sm.OLS(squares, np.vander(spots / 40, 3)).fit().fittedvalues
        return 1 / np.maximum(variances, 0.05 * squares.mean())
    squares = np.maximum(squares, 1e-10 * np.mean(cash**2))  # The documented floor.
    predictor = np.log(spots) if kind.endswith("park") else spots
    return np.exp(-sm.OLS(np.log(squares), sm.add_constant(predictor)).fit().fittedvalues)


@pytest.mark.parametrize("kind", ["wls", "wls_park", "wls_harvey", "irls_park", "irls_harvey"])
def test_weighted_fits_match_statsmodels(kind):
    rounds = 3 if kind.startswith("irls") else 1
    run, spots, cash = first_regression(
        regression=kind,
        **{"irls_tolerance": 1e-12, "irls_iterations": rounds} if rounds > 1 else {},
    )
    judge = sm.OLS(cash, cubic(spots)).fit()
    np.testing.assert_allclose(fitted(run), judge.fittedvalues, atol=1e-7)
    run[Regression].reweigh()
    for _ in range(rounds):
        judge = sm.WLS(cash, cubic(spots), outside_weights(kind, spots, judge.resid**2, cash)).fit()
    np.testing.assert_allclose(fitted(run), judge.fittedvalues, atol=1e-5)


@pytest.mark.parametrize("penalty", [0.01, 0.3, 5])
@pytest.mark.parametrize("kind", ["ridge", "lasso"])
def test_penalised_fits_match_scikit_learn(kind, penalty):
    run, _, cash = first_regression(regression=kind, penalty=penalty, degree=5)
    regressors = stats.zscore(sample(run).design[:, 1:])
    judge = Ridge(penalty)
    if kind == "lasso":
        judge = Lasso(penalty * cash.std() / len(cash) ** 0.5, tol=1e-13, max_iter=10**6)
    np.testing.assert_allclose(
        fitted(run), judge.fit(regressors, cash).predict(regressors), atol=1e-6
    )


@pytest.mark.parametrize("degree", [2, 3, 5, 7])
@pytest.mark.parametrize("seed", range(4))
def test_constrained_fit_matches_scipy(degree, seed):
    run, spots, cash = first_regression(regression="icls", degree=degree, paths=60, seed=seed)
    grid = np.linspace(*run.reach[0], 6)
    centre, spread = spots.mean(), spots.std()
    design, on_grid = (np.vander((s - centre) / spread, degree + 1) for s in (spots, grid))
    orthonormal, triangle = np.linalg.qr(design)
    slopes = np.diff(on_grid @ np.linalg.inv(triangle), axis=0) / (grid[1] - grid[0])
    limits = [
        optimize.LinearConstraint(np.diff(slopes, axis=0), 0),
        optimize.LinearConstraint(slopes[0], -np.exp(-0.03)),
        optimize.LinearConstraint(slopes[-1], ub=0),
    ]
    free = orthonormal.T @ cash
    best = optimize.minimize(
        lambda u: ((u - free) @ (u - free) / 2, u - free),
        0 * free,
        jac=True,
        method="SLSQP",
        constraints=limits,
        tol=1e-13,
    )
    np.testing.assert_allclose(fitted(run), orthonormal @ best.x, atol=1e-4)


def test_leverage_is_each_fits_sensitivity_to_its_own_target():
    """That makes leave-one-out exact while the active set and the penalty stay as they are."""
    random = np.random.default_rng(0)
    design, target, ones = (
        np.vander(random.normal(size=40), 5, increasing=True),
        random.normal(size=40),
        np.ones(40),
    )
    rows = random.normal(size=(3, 5))

    def ols(y):
        return LeastSquares.fit(design, y, ones, 1e-12)

    least = rows @ ols(target).coefficients + [0.3, 0.2, -5]
    for fit in (
        lambda y: LeastSquares.fit(design, y, ones, 1e-12, penalty=4),
        lambda y: LeastSquares.lasso(design, y, 1e-12, 0.3 * target.std() / y.std()),
        lambda y: ols(y).constrained(rows, least, rows, 1e-7),
    ):
        base = fit(target)
        assert not np.allclose(base.coefficients, ols(target).coefficients, atol=1e-3)
        nudged = [fit(target + 1e-6 * np.eye(40)[i]).predict(design)[i] for i in range(40)]
        slopes = (nudged - base.predict(design)) / 1e-6
        np.testing.assert_allclose(base.leverage(design, ones), slopes, atol=1e-6)


def test_diagnostics_match_statsmodels():
    run, spots, cash = first_regression(regression="wls_harvey")
    (ours,) = price(PLAIN, regression="wls_harvey", diagnostics=True).diagnostics
    judge = sm.OLS(cash, cubic(spots)).fit()
    weights = outside_weights("wls_harvey", spots, judge.resid**2, cash)
    weighted = sm.WLS(cash, cubic(spots), weights).fit()
    for prefix, fit in (("", judge), ("weighted_", weighted)):
        park = sm.OLS(np.log(fit.wresid**2), sm.add_constant(np.log(spots))).fit()
        expected = {
            "park": (len(cash) * park.rsquared, stats.chi2.sf(len(cash) * park.rsquared, 1)),
            "white": het_white(fit.wresid, sm.add_constant(fit.fittedvalues))[:2],
            "breusch_pagan": het_breuschpagan(fit.wresid, cubic(spots))[:2],
        }
        for name, values in expected.items():
            assert (ours[prefix + name], ours[f"{prefix}{name}_p"]) == pytest.approx(
                values, rel=1e-4, abs=1e-5
            )
    whitened = sample(run).design * weights[:, None] ** 0.5
    leverage = sm.OLS(weighted.model.wendog, whitened).fit().get_influence().hat_matrix_diag
    singular = np.linalg.svd(whitened / np.linalg.norm(whitened, axis=0), compute_uv=False)
    left_out = (weighted.fittedvalues - leverage * cash) / (1 - leverage)
    assert ours["in_the_money"] == len(cash)
    assert ours["largest_leverage"] == pytest.approx(leverage.max(), rel=1e-5)
    assert ours["condition"] == pytest.approx(
        np.linalg.norm(singular) * np.linalg.norm(1 / singular), rel=1e-5
    )
    assert ours["share_exercised"] == np.mean(np.exp(-0.03) * (40 - spots) > left_out)


def one_step_density(record, spot, step):
    """Of the next log price, with one jump at most, written from the models' definitions."""
    vol, model = record["vol"], record["model"]
    if model == "exp_ou":
        speed = record["reversion"]
        level, decay = np.log(record["level"]) - vol**2 / (2 * speed), np.exp(-speed * step)
        return stats.norm(
            level + decay * (np.log(spot) - level), vol * ((1 - decay**2) / (2 * speed)) ** 0.5
        ).pdf
    intensity, spread, growth = record.get("jump_intensity", 0), vol * step**0.5, 0
    if model == "merton":
        growth = np.exp(record["jump_mean"] + record["jump_vol"] ** 2 / 2) - 1
    if model == "kou":
        up, rise, fall = (record[f"jump_{n}"] for n in ("up_probability", "up_rate", "down_rate"))
        growth = up * rise / (rise - 1) + (1 - up) * fall / (fall + 1) - 1
    drift = record["rate"] - record.get("dividend_yield", 0) - intensity * growth - vol**2 / 2
    centre, chance = np.log(spot) + drift * step, 1 - np.exp(-intensity * step)

    def density(y):
        jumped = 0
        if model == "merton":
            jumped = stats.norm.pdf(
                y, centre + record["jump_mean"], np.hypot(spread, record["jump_vol"])
            )
        if model == "kou":
            jumped = up * stats.exponnorm.pdf(y, 1 / (rise * spread), centre, spread)
            jumped += (1 - up) * stats.exponnorm.pdf(-y, 1 / (fall * spread), -centre, spread)
        return (1 - chance) * stats.norm.pdf(y, centre, spread) + chance * jumped

    return density


@pytest.mark.parametrize("model", ["gbm", "exp_ou", "merton", "kou"])
@pytest.mark.parametrize(("side", "boundary", "spot"), [(PUT, 34, 35), (CALL, 47, 44)])
def test_analytic_variance_matches_quadrature(model, side, boundary, spot):
    record = side | MODELS[model] | {"regression": "wls_analytic", "dividend_yield": 0}
    density = one_step_density(record, spot, 1 / 6)
    region = sorted([np.log(boundary), np.log(boundary) + 6 * np.sign(boundary - 40)])
    first, second = (
        integrate.quad(lambda y, k=k: abs(np.exp(y) - 40) ** k * density(y), *region, limit=200)[0]
        for k in (1, 2)
    )
    ours = analytic_variance(
        plan_of(record).shape.regression.numbers, 2, 3, boundary, np.log([spot / 36])
    )
    assert boundary**2 * ours[0] == pytest.approx(second - first**2, rel=1e-6)
