"""The default method's Greeks, against QuantLib's grids and formulas, the tree, and bumps."""

import math

import numpy as np
import pytest
import QuantLib as ql

import gpu_lsmc as gl
from gpu_lsmc.lsmc.greeks import choosing
from gpu_lsmc.tools.selftest.every_kernel import flatten
from gpu_lsmc.tools.selftest.families import CALL, CANCELLABLE, FAMILIES, MODELS, PUT, SWAPTION
from tests.support import judges
from tests.support.contracts import MAX_CALL, compiled, price
from tests.support.marks import slow_unless

SHARES = {"delta": 0.005, "gamma": 0.03, "vega": 0.01, "rho": 0.01, "theta": 0.02}
AMERICAN = {"exercise": "american", "dates": None}
EUROPEAN = {"exercise": "european", "dates": None}
ALONE = {"greeks": True, "side_runs": False}


def assert_within_shares(result, expected):
    """With no allowance for noise, and then within twice the uncertainty and the judge's error."""
    for name, value in expected.items():
        miss, size = np.abs(np.subtract(result.outputs[name], value)), np.abs(value).max()
        assert miss.max() <= SHARES[name] * size, name
        assert (miss <= 2 * np.array(result.outputs[f"{name}_uncertainty"]) + 2e-3 * size).all(), (
            name
        )


def assert_within_noise(result, expected, share):
    for name, value in expected.items():
        miss, noise = np.subtract(result.outputs[name], value), result.outputs[f"{name}_stderr"]
        assert (np.abs(miss) <= 4 * np.array(noise) + share * np.abs(value).max()).all(), name


def slope(value, record, field, step):
    up, down = (value(record | {field: record[field] + move}) for move in (step, -step))
    return (up - down) / (2 * step)


def bumped(value, record, vega=None):
    step = record["spot"] / 400
    up, down = (value(record | {"spot": record["spot"] + move}) for move in (step, -step))
    return {
        "delta": (up - down) / (2 * step),
        "gamma": (up + down - 2 * value(record)) / step**2,
        "vega": vega or slope(value, record, "vol", 1e-3),
        "rho": slope(value, record, "rate", 5e-4),
        "theta": -slope(value, record, "maturity", 1 / 360),
    }


def american_value(record):
    scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
    return judges.vanilla(record, ql.QdFpAmericanEngine(judges.black_process(record), scheme)).NPV()


AMERICANS = {
    "put": PUT,
    "near-the-boundary": PUT | {"spot": 0.28, "strike": 0.5, "vol": 1.7, "maturity": 8 / 360},
    "long-call": CALL | {"vol": 0.7, "maturity": 12, "rate": 0.04, "dividend_yield": 0.02},
    "out-of-the-money": PUT | {"spot": 50, "vol": 0.3, "rate": 0.12, "maturity": 2},
}


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
@pytest.mark.parametrize("name", AMERICANS)
def test_americans_match_quantlib(name):
    record = AMERICANS[name] | AMERICAN
    assert_within_shares(price(record, greeks=True), bumped(american_value, record))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_bermudans_match_the_tree(seed):
    spot, vol, rate, years = np.random.default_rng(seed).uniform(
        [36, 0.15, 0, 0.2], [46, 0.6, 0.1, 4]
    )
    record = PUT | {"spot": spot, "vol": vol, "rate": rate, "maturity": years, "dates": 10}
    judge = price(record, engine="tree", greeks=True).outputs
    written = {"type": None, "payoff": "K - S"} if seed == 3 else {}
    result = price(record | ALONE | written, paths=2**16, seed=seed)
    assert_within_noise(result, {name: judge[name] for name in SHARES}, 0.002)
    assert result.delta_stderr < 0.002 * abs(result.delta)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"spot": 25},
        {"spot": 37.8, "vol": 0.05, "rate": -0.01, "dividend_yield": -0.045, "maturity": 4},
    ],
    ids=["deep", "between-two-boundaries"],
)
def test_where_exercise_today_is_best_they_are_the_payoffs_and_certain(changes):
    result = price(PUT | AMERICAN | changes, greeks=True, paths=4096, backend="numpy")
    assert [result.outputs[name] for name in SHARES] == pytest.approx([-1, 0, 0, 0, 0], abs=1e-9)
    assert max(result.outputs[f"{name}_uncertainty"] for name in SHARES) < 1e-9


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
def test_heston_matches_a_bumped_grid():
    def value(record):
        moved = {n: (record[n] ** 0.5 + record["lift"]) ** 2 for n in ("variance", "long_variance")}
        model = ql.HestonModel(judges.heston_process(record | moved))
        return judges.vanilla(record, ql.FdHestonVanillaEngine(model, 180, 300, 60, 2))

    def worth(record):
        return value(record).NPV()

    record = PUT | MODELS["heston"] | {"spot": 40, "maturity": 0.5, "lift": 0}
    result = price(record, lift=None, sensitivities="vol_of_variance, spot_vol_correlation")
    judge = value(record)
    expected = {"delta": judge.delta(), "gamma": judge.gamma()}
    expected |= {
        "vega": slope(worth, record, "lift", 2e-3),
        "rho": slope(worth, record, "rate", 1e-3),
    }
    assert_within_shares(result, expected)
    fields = ("vol_of_variance", "spot_vol_correlation")
    assert_within_noise(result, {f"d_{n}": slope(worth, record, n, 0.02) for n in fields}, 0.03)


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
def test_merton_matches_a_bumped_grid():
    record = PUT | MODELS["merton"] | {"spot": 40}
    judge, result = price(record, engine="tree", greeks=True), price(record, sensitivities="all")
    assert_within_shares(result, {name: judge.outputs[name] for name in SHARES})
    expected = {
        f"d_{name}": slope(lambda r: price(r, engine="tree").price, record, name, 0.005)
        for name in ("jump_intensity", "jump_mean", "jump_vol")
    }
    assert_within_noise(result, expected, 0.005)


@pytest.mark.slow
@pytest.mark.usefixtures("full_width")
def test_two_assets_match_a_bumped_grid():
    record = MAX_CALL | {"spot": [100, 94], "vol": [0.2, 0.3], "correlation": 0.4, "dates": 6}

    def value(record):
        return judges.max_call_on_a_grid(record)[0][1, 1]

    def vega(unit):
        up, down = (value(record | {"vol": record["vol"] + by * unit}) for by in (1e-3, -1e-3))
        return (up - down) / 2e-3

    (values, spacing), spots = judges.max_call_on_a_grid(record), np.array(record["spot"])
    lines = np.array([values[:, 1], values[1]])
    slopes, bends = lines @ [-0.5, 0, 0.5] / spacing, lines @ [1, -2, 1] / spacing**2
    gammas = (bends - slopes) / spots**2
    cross = [-1, 0, 1] @ values @ [-1, 0, 1] / (4 * spacing**2 * spots.prod())
    result = price(record, sensitivities=["cross_gamma", "correlation"])
    expected = {"delta": slopes / spots, "gamma": gammas, "vega": list(map(vega, np.eye(2)))}
    assert_within_shares(result, expected | {"rho": slope(value, record, "rate", 1e-3)})
    expected = {"cross_gamma": np.diag(gammas - cross) + cross}
    expected["d_correlation"] = slope(value, record, "correlation", 0.01)
    assert_within_noise(result, expected, 0.005)


def test_an_exchange_options_sensitivities_are_margrabes():
    """Its third asset plays no part."""
    record = PUT | EUROPEAN | {"type": None, "strike": None, "payoff": "S[0] - S[1]"}
    record |= {"spot": [40, 38, 10], "vol": [0.3, 0.2, 0.5], "correlation": np.eye(3).tolist()}
    result = price(record | ALONE, sensitivities="all", paths=2**16, backend="numpy")
    deviation = math.hypot(0.3, 0.2)
    d1 = math.log(40 / 38) / deviation + deviation / 2
    bend = 40 * math.exp(-(d1**2) / 2) / math.sqrt(2 * math.pi) / deviation
    way, pair = np.array([1 / 40, -1 / 38, 0]), np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    deltas = [judges.ndtr(d1), -judges.ndtr(d1 - deviation), 0]
    expected = {
        "delta": deltas,
        "cross_gamma": bend * np.outer(way, way),
        "d_correlation": -bend * 0.06 * pair,
        "d_vol": [bend * 0.3, bend * 0.2, 0],
        "d_dividend_yield": -np.dot(deltas, record["spot"]),
    }
    assert_within_noise(result, expected, 1e-6)
    assert np.diag(result.cross_gamma).tolist() == result.gamma


def on_curves(record):
    (times, rates), (ends, vols) = (np.array(record[n]).T for n in ("rate_curve", "vol_curve"))
    days, bonds = [judges.day(time) for time in (0, *times)], [1, *np.exp(-times * rates)]
    process = judges.black_process(
        record | {"rate": 0},
        ql.YieldTermStructureHandle(ql.DiscountCurve(days, bonds, judges.DAYS)),
        ql.BlackVarianceCurve(days[0], list(map(judges.day, ends)), list(vols), judges.DAYS),
    )
    (time, cash), _ = record["dividends"]
    dividends = ql.DividendVector([judges.day(time)], [cash])
    return judges.vanilla(
        record, ql.FdBlackScholesVanillaEngine(process, dividends, 360, 800)
    ).NPV()


def test_buckets_add_up_to_the_parallel_shift_and_end_with_the_contract():
    curves = {"rate_curve": [[0.5, 0.04], [1.5, 0.06], [5, 0.07]], "rate": None, "vol": None}
    curves |= {"vol_curve": [[0.5, 0.25], [1.5, 0.2], [5, 0.2]], "dividends": [[0.4, 1], [3, 1]]}
    result = price(PUT | ALONE | curves, sensitivities="all", paths=2**14, backend="numpy")
    assert sum(result.d_rate_curve) == pytest.approx(result.rho, rel=1e-5)
    assert sum(result.d_vol_curve) == pytest.approx(result.vega, rel=1e-5)
    assert result.d_rate_curve[2] == result.d_vol_curve[2] == result.d_dividends[1] == 0

    def value(field, row, amount):
        rows = np.array(curves[field], float)
        rows[row, 1] += amount
        return on_curves(PUT | curves | {field: rows.tolist()})

    expected = {
        f"d_{field}": [
            (value(field, k, 2e-3) - value(field, k, -2e-3)) / 4e-3 for k in range(count)
        ]
        for field, count in (("rate_curve", 3), ("vol_curve", 3), ("dividends", 2))
    }
    assert_within_noise(result, expected, 0.003)


def test_a_digitals_jump_is_not_lost():
    record = PUT | EUROPEAN | {"type": None, "payoff": "where(S < K, 1, 0)", "spot": 40}

    def value(record):
        mean = (
            math.log(record["spot"] / 40)
            + (record["rate"] - record["vol"] ** 2 / 2) * record["maturity"]
        )
        chance = judges.ndtr(-mean / (record["vol"] * record["maturity"] ** 0.5))
        return math.exp(-record["rate"] * record["maturity"]) * chance

    result = price(record | ALONE, paths=2**18, backend="numpy")
    assert_within_noise(result, bumped(value, record), 0.003)
    assert result.delta_stderr < 0.02 * abs(result.delta)


SMOOTH = {name: FAMILIES[name] for name in MODELS if name not in ("gbm", "garch")}
SMOOTH["bates"] = SMOOTH["bates"] | {"maturity": 0.3}
SMOOTH |= {name: FAMILIES[name] for name in ("asian", "geometric", "spread", "swaption")}
SMOOTH |= {
    "ngarch": FAMILIES["ngarch"] | {"maturity": 0.1, "spot": 40},
    "power": CALL | {"type": None, "payoff": "S ** 2 / K - K", "vol": 0.5},
    "european-basket": FAMILIES["spread"] | EUROPEAN | {"degree": None},
    "european-asian": FAMILIES["asian"] | EUROPEAN | {"lockout": None},
    "pellizzari": FAMILIES["pellizzari"],
    "one-sided": PUT | {"antithetic": False, "dates": 20},
    "twins": PUT | MODELS["kou"] | {"dates": 8, "vol": 0.3},
}


@pytest.mark.parametrize("name", slow_unless(["exp_ou", "power"], SMOOTH))
def test_slopes_along_the_paths_match_bumps(name, monkeypatch):
    record = SMOOTH[name] | ALONE | {"paths": 2**14, "backend": "numpy"}
    along = price(record)
    monkeypatch.setattr(choosing, "_is_smooth", lambda plan: False)
    judge = price(record)
    for greek in filter(judge.outputs.get, SHARES):
        ours, theirs = (np.array(r.outputs[greek]) for r in (along, judge))
        noise = np.hypot(along.outputs[f"{greek}_stderr"], judge.outputs[f"{greek}_stderr"])
        assert (np.abs(ours - theirs) <= 4 * noise + 0.01 * np.abs(theirs).max()).all(), greek
    assert along.delta != judge.delta


def assert_backends_agree(record, backend):
    """NumPy's slopes are differences, whose rounding is a millionth of the largest."""
    ours, judge = (price(record | ALONE, paths=1501, backend=b) for b in (backend, "numpy"))
    assert list(ours.outputs) == list(judge.outputs)
    for name, value in judge.outputs.items():
        size = np.abs(flatten(judge.outputs[name.removesuffix("_stderr")])).max()
        assert flatten(ours.outputs[name]) == pytest.approx(flatten(value), abs=1e-5 * size), name


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["bates", "mrsv", "ngarch", "asian", "power", "european-basket", "twins"]
)
def test_dual_numbers_agree_with_numpy(name):
    assert_backends_agree(SMOOTH[name] | {"sensitivities": "all"}, "cpu")


@pytest.mark.slow
@compiled
def test_every_backend_gives_a_swaptions_deltas(backend):
    assert_backends_agree(SWAPTION | {"degree": 1}, backend)


@pytest.mark.slow
def test_single_precision_gives_the_same_greeks():
    single, double = (price(PUT | ALONE, paths=2**15, precision=p) for p in ("float32", "float64"))
    for name in SHARES:
        assert (
            abs(single.outputs[name] - double.outputs[name]) < double.outputs[f"{name}_stderr"] / 2
        )


@pytest.mark.slow
@pytest.mark.parametrize("record", [SWAPTION, CANCELLABLE], ids=["swaption", "cancellable"])
def test_deltas_by_forward_match_prices_with_the_curve_moved(record):
    record = record | {"paths": 2**14, "degree": 1, "side_runs": False}
    result, half = price(record, greeks=True), np.arange(12) < 6
    assert len(result.delta) == 12
    assert "theta" not in result.outputs
    for way in (half, ~half, half | ~half):
        up, down = (
            price(record, forwards=np.add(record["forwards"], by * way).tolist()).price
            for by in (1e-3, -1e-3)
        )
        miss = np.dot(result.delta, way) - (up - down) / 2e-3
        assert abs(miss) < 4 * np.dot(result.delta_stderr, way) + 0.01 * abs(result.rho)
    assert abs(sum(result.delta) - result.rho) < 4 * sum(result.delta_stderr)


def test_the_uncertainty_covers_random_puts():
    covered = []
    for seed in range(12):
        spot, vol, rate = np.random.default_rng(seed).uniform([36, 0.15, 0.02], [46, 0.6, 0.15])
        record = PUT | {"spot": spot, "vol": vol, "rate": rate, "dates": 10, "greeks": True}
        judge, result = price(record, engine="tree").outputs, price(record, paths=2**14, seed=seed)
        covered += [
            abs(result.outputs[name] - judge[name]) <= result.outputs[f"{name}_uncertainty"]
            for name in SHARES
        ]
    assert sum(covered) >= 52  # Of a true 95%, fewer come once in 300 times.


def test_a_poor_rules_greeks_say_so():
    record = PUT | {"dates": 10, "greeks": True}
    exact, poor = (
        price(record, engine="tree").rho,
        price(record, basis="monomial", degree=0, control="none"),
    )
    assert 4 * poor.rho_stderr < abs(poor.rho - exact) < 1.5 * poor.rho_uncertainty


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensitivities": "reverson"}, "'reverson' is not .* mean reversion"),
        ({"sensitivities": "spot"}, "'spot' .* delta is its sensitivity"),
        (
            {"sensitivities": "rate_curve"},
            "rate_curve is not given .* has rate, dividend_yield, vol",
        ),
        ({"sensitivities": "cross_gamma"}, "cross_gamma needs several assets"),
    ],
)
def test_bad_sensitivities_are_refused_by_name(changes, message):
    with pytest.raises(gl.InputError, match=f"^sensitivities: {message}"):
        price(PUT | changes)


def test_a_dividend_that_is_due_at_once_leaves_no_theta():
    with pytest.raises(gl.InputError, match=r"^greeks: have no theta"):
        price(PUT | AMERICAN | ALONE, dividends=[[1e-12, 1]])


@pytest.mark.slow
@pytest.mark.parametrize("spot", [44, 33.6])
def test_gamma_from_bumps_holds_beside_the_boundary(spot, monkeypatch):
    """As under stochastic volatility, but where the tree can judge it."""
    monkeypatch.setattr(choosing, "_balance", lambda *_: None)
    record = PUT | AMERICAN | {"spot": spot, "greeks": True}
    monkeypatch.setattr(choosing, "_first_share", lambda *_: 0.0)
    result, exact = price(record, paths=2**16, side_runs=False), price(record, engine="tree").gamma
    assert abs(result.gamma - exact) < min(2 * result.gamma_uncertainty, 0.1 * exact)


def test_an_input_at_its_limit_is_moved_one_way():
    record = MAX_CALL | EUROPEAN | {"underlying": "geometric", "correlation": 1, "backend": "numpy"}
    result = price(record | ALONE, sensitivities="correlation", paths=64)
    exact = (result.price - price(record, correlation=1 - 1e-5).price) / 1e-5
    assert result.d_correlation == pytest.approx(exact, rel=1e-3)


def test_a_column_of_the_users_own_keeps_its_title():
    (row,) = gl.price_book([PUT | {"sensitivities": "desk A", "engine": "tree"}])
    assert (row["status"], row["sensitivities"]) == ("ok", "desk A")
