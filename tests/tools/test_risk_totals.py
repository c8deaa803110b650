"""A book's Greeks in total, and its ladders, against Black and Scholes's formulas."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import gpu_lsmc as gl
from gpu_lsmc.base.errors import BackendError
from gpu_lsmc.tools.risk import pricing
from tests.support.contracts import compiled

CALL = {"type": "call", "exercise": "european", "spot": 100, "strike": 95, "maturity": 1}
CALL |= {"rate": 0.05, "vol": 0.2}
BOOK = [
    CALL | {"id": "a", "Desk": "flow", "Quantity": 10},
    CALL | {"id": "b", "Desk": "hedges", "Quantity": 2.5, "strike": 120, "vol": 0.4},
    CALL | {"id": "c", "Desk": "flow", "Quantity": -4, "strike": 105, "maturity": 2},
]
PAIR = CALL | {"underlying": "geometric", "spot": [100, 90], "correlation": 0.3}
PUT = {"type": "put", "exercise": "bermudan", "dates": 4, "spot": 40, "strike": 40, "maturity": 1}
PUT |= {"rate": 0.06, "vol": 0.2}
SWAPTION = {"type": "payer_swaption", "strike": 0.03, "swap_end": 1.5, "exercise": "european"}
SWAPTION |= {"maturity": 0.5, "model": "lmm", "forward_tenor": 0.5, "forwards": [0.03] * 3}
SWAPTION |= {"abcd": [0, 0, 1, 0.2], "correlation_decay": 0.1, "swap_notional": 100}
EXACT = {"engine": "closed_form"}
SMALL = {"paths": 2048, "basis": "polynomial", "side_runs": False, "backend": "numpy"}


def black_scholes(row, spot_shock=0.0, vol_shock=0.0):
    spot, vol = row["spot"] * (1 + spot_shock), row["vol"] + vol_shock
    rate, years = row["rate"], row["maturity"]
    deviation, owed = vol * math.sqrt(years), row["strike"] * math.exp(-rate * years)
    d1 = math.log(spot / owed) / deviation + deviation / 2
    paid, vega = owed * norm.cdf(d1 - deviation), spot * norm.pdf(d1) * math.sqrt(years)
    return {
        "value": spot * norm.cdf(d1) - paid,
        "delta": norm.cdf(d1),
        "gamma": norm.pdf(d1) / (spot * deviation),
        "vega": vega,
        "rho": years * paid,
        "theta": -vega * vol / (2 * years) - rate * paid,
    }


def held(desk, name, *shocks):
    rows = [row for row in BOOK if desk in (None, row["Desk"])]
    return sum(row["Quantity"] * black_scholes(row, *shocks)[name] for row in rows)


def test_totals_are_black_and_scholess():
    rows = gl.total_risk(BOOK, by="desk", **EXACT)
    assert [(r["scope"], r["Desk"], r["positions"], r["status"]) for r in rows] == [
        ("group", "flow", 2, "ok"),
        ("group", "hedges", 1, "ok"),
        ("total", None, 3, "ok"),
    ]
    for row in rows:
        for name in black_scholes(CALL):
            assert row[name] == pytest.approx(held(row["Desk"], name), rel=1e-4)


def test_a_frame_is_grouped_by_fields_and_by_columns_that_have_a_results_name():
    frame = pd.DataFrame(BOOK).rename(columns={"Desk": "value", "Quantity": "lots"})
    found = gl.total_risk(frame, by=["value", "Maturity"], quantity="LOTS", **EXACT)
    assert list(found["book_value"][:3]) == ["flow", "hedges", "flow"]
    assert list(found["maturity"][:3]) == [1, 1, 2]
    assert found["value"][3] == pytest.approx(held(None, "value"))


def test_a_row_cannot_opt_out_of_its_greeks():
    (total,) = gl.total_risk([row | {"greeks": False} for row in BOOK], **EXACT)
    assert total["delta"] == pytest.approx(held(None, "delta"), rel=1e-4)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"Quantity": None}, "Quantity: is blank"),
        ({"Quantity": math.nan}, "Quantity: is blank"),
        ({"Quantity": "ten"}, "Quantity: 'ten' is not a number"),
        ({"Quantity": True}, "Quantity: True is not a number"),
        ({"Quantity": "1,000"}, "Quantity: '1,000' at id c could be"),
        ({"vol": -1}, "vol: must be"),
        ({"dividend_yeild": 0.1}, "dividend_yeild: is not a field"),
    ],
)
def test_a_failed_row_leaves_its_totals_with_no_numbers(fault, cause):
    flow, hedges, total = gl.total_risk([*BOOK[:2], BOOK[2] | fault], by="desk", **EXACT)
    for row in (flow, total):
        assert (row["status"], row["value"], row["delta"]) == ("error", None, None)
        assert row["error"].startswith(f"incomplete: id c: {cause}")
    assert total["positions"] == 3
    assert hedges["value"] == pytest.approx(held("hedges", "value"))


@pytest.mark.parametrize(
    ("book", "keywords", "message"),
    [
        ([CALL], {}, "--quantity COLUMN"),
        ([], {}, "holds no contracts"),
        (BOOK, {"by": "dsek"}, "by: .* no column 'dsek' .did you mean desk"),
        (BOOK, {"quantity": "lots"}, "quantity: .* no column 'lots'"),
        (BOOK, {"quantity": "strike"}, "strike is a field"),
        ([BOOK[0] | {"quantity": 1}], {}, "several columns titled 'quantity'"),
        (BOOK, {"pahts": 8}, "pahts: is not a field"),
    ],
)
def test_a_book_that_cannot_be_totalled_is_refused(book, keywords, message):
    with pytest.raises(gl.InputError, match=message):
        gl.total_risk(book, **keywords)


def test_a_rows_warning_reaches_its_totals():
    flow, hedges, total = gl.total_risk([BOOK[0] | {"rate": 1}, BOOK[1]], by="desk", **EXACT)
    assert flow["warnings"][0].startswith("id a: rate: 1 means 100%")
    assert (hedges["warnings"], total["warnings"]) == ([], flow["warnings"])


def test_lists_add_only_to_their_like():
    book = [PAIR | {"desk": "pairs", "quantity": q} for q in (3, -1)]
    pairs, _, total = gl.total_risk([*book, BOOK[0]], by="desk", **EXACT)
    (one,) = gl.price_book([PAIR], greeks=True, **EXACT)
    assert pairs["delta"] == pytest.approx([2 * delta for delta in one["delta"]])
    assert (total["delta"], total["gamma"], total["vega"]) == (None, None, None)
    assert total["warnings"][0].startswith("delta: has no total, as id 1 and id a")
    assert total["rho"] == pytest.approx(2 * one["rho"] + 10 * black_scholes(CALL)["rho"], rel=1e-4)


def total_of(monkeypatch, *rows):
    """The total of (record, quantity, outputs), where the engine gives just those outputs."""
    results = [gl.Result(1, 0.1, {"engine": "lsmc"}, 0, (), outputs) for *_, outputs in rows]
    monkeypatch.setattr(pricing, "price_window", lambda *_: results)
    (total,) = gl.total_risk([record | {"quantity": quantity} for record, quantity, _ in rows])
    return total


def test_further_sensitivities_are_totalled_and_their_uncertainties_never_cancel():
    record = PAIR | SMALL | {"underlying": "max", "sensitivities": "cross_gamma|correlation"}
    (one,), (total,) = (
        gl.price_book([record]),
        gl.total_risk([record | {"quantity": q} for q in (2, -3)]),
    )
    for name in ("cross_gamma", "d_correlation"):
        assert np.array(total[name]) == pytest.approx(-np.array(one[name]))
        name += "_uncertainty"
        assert np.array(total[name]) == pytest.approx(5 * np.array(one[name]))
    assert "d_correlation_stderr" not in total


def test_forwards_are_not_added_to_assets_nor_is_a_missing_greek_zero():
    book = [PAIR | {"spot": [100, 90, 80]}, SWAPTION]
    rows, (total,) = (
        gl.price_book(book, greeks=True, **SMALL),
        gl.total_risk([r | {"quantity": 1} for r in book], **SMALL),
    )
    assert [len(row["delta"]) for row in rows] == [3, 3]
    assert (total["delta"], total["theta"]) == (None, None)
    assert total["rho"] == pytest.approx(sum(row["rho"] for row in rows))
    assert "theta: has no total, as there is none for id 2" in total["warnings"]


def test_curves_are_added_only_at_the_same_times(monkeypatch):
    early, late = (CALL | {"rate": None, "rate_curve": [[t, 0.05], [2, 0.05]]} for t in (0.5, 1))
    found = {"d_rate_curve": [1, 2]}
    assert total_of(monkeypatch, (early, 1, found), (early, 1, found))["d_rate_curve"] == [2, 4]
    assert total_of(monkeypatch, (early, 1, found), (late, 1, found))["d_rate_curve"] is None


def test_a_dead_backend_stops_the_run(monkeypatch):
    monkeypatch.setattr(pricing, "price_window", lambda *_: [BackendError("backend: is gone")])
    with pytest.raises(BackendError):
        gl.total_risk(BOOK[:1])


def test_a_simulated_hedge_cancels_but_its_uncertainty_does_not():
    (one,) = gl.price_book([PUT], greeks=True, **SMALL)
    (total,) = gl.total_risk([PUT | {"quantity": q} for q in (2, -2)], **SMALL)
    assert (total["value"], total["delta"]) == pytest.approx((0, 0), abs=1e-12)
    assert total["value_uncertainty"] == pytest.approx(4 * one["uncertainty"])
    assert total["delta_uncertainty"] >= 4 * 1.959 * one["delta_stderr"] > 0


def test_a_ladder_is_black_and_scholess():
    rows = gl.ladder(BOOK, spot_shocks="-10%,0,10%", vol_shocks=[-0.05, 0], by="desk", **EXACT)
    assert len({(row["Desk"], row["spot_shock"], row["vol_shock"]) for row in rows}) == 3 * 3 * 2
    for row in rows:
        value = held(row["Desk"], "value", row["spot_shock"], row["vol_shock"])
        assert row["value"] == pytest.approx(value)
        assert row["change"] == pytest.approx(value - held(row["Desk"], "value"), abs=1e-9)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ({"vol": [0.2, 0.3]}, {"vol": [0.25, 0.35]}),
        ({"vol": 0.2}, {"vol": 0.25}),
        ({"vol": None, "vol_curve": [[1, 0.2]]}, {"vol": 0.25}),
    ],
)
def test_a_shock_moves_every_asset_once(before, after):
    (row,) = gl.ladder([PAIR | before], spot_shocks=0.1, vol_shocks=0.05, **SMALL)
    (moved,) = gl.price_book([PAIR | after | {"spot": [110, 99]}], **SMALL)
    assert (row["scope"], row["id"]) == ("row", 1)
    assert row["value"] == pytest.approx(moved["price"])


def test_changes_are_far_less_noisy_than_values():
    book = [PUT | {"seed": seed, "control": "none"} for seed in range(16)]
    rows = pd.DataFrame(gl.ladder(book, spot_shocks=0.005, **SMALL))
    assert rows["change"].std() < rows["value"].std() / 3  # Independent runs would give √2 times.


HESTON = {"model": "heston", "vol": None, "variance": 0.04, "long_variance": 0.04, "reversion": 1}
HESTON |= {"vol_of_variance": 0.3, "spot_vol_correlation": -0.5}


@pytest.mark.parametrize(
    "record",
    [
        PUT | {"backend": "numpy", "dates": 2},
        PUT | SMALL | {"exercise": "american", "dates": None, "paths": 512},
        PUT | SMALL | {"paths": None, "tolerance": 0.1, "max_paths": 2048},
        PUT | SMALL | {"sampler": "sobol", "upper_bound": True},
        PUT | SMALL | HESTON,
    ],
    ids=["sized", "american", "tolerance", "sobol", "heston"],
)
def test_shocked_runs_repeat_the_unshocked_runs_size_and_timeline(record, monkeypatch):
    results, price_window = [], pricing.price_window

    def watched(*arguments):
        results.extend(found := price_window(*arguments))
        return found

    monkeypatch.setattr(pricing, "price_window", watched)
    # Left to itself, the American would take four times the dates at the lower volatility.
    same, _ = gl.ladder([record], vol_shocks=[1e-12, -0.168])
    assert same["change"] == pytest.approx(0, abs=1e-8)
    base, *shocked = results
    for result in shocked:
        assert not result.side_runs
        for name in ("seed", "paths", "replications", "american_dates", "simulation_steps"):
            assert result.method.get(name) == base.method.get(name)


def test_an_expired_contract_moves_with_its_payoff():
    (row,) = gl.ladder([CALL | HESTON | {"maturity": 0}], spot_shocks=0.1, backend="numpy")
    assert (row["value"], row["change"]) == pytest.approx((15, 10))


def test_an_impossible_shock_fails_only_its_own_cells():
    flow, _, hedges, _, total, whole = gl.ladder(BOOK, vol_shocks=[-0.3, 0], by="desk", **EXACT)
    for row in (flow, total):
        assert (row["status"], row["value"], row["change"]) == ("error", None, None)
        assert "id a, c: vol_shocks: after -0.3, vol: must be zero or more" in row["error"]
    assert hedges["value"] == pytest.approx(held("hedges", "value", 0, -0.3))
    assert whole["value"] == pytest.approx(held(None, "value"))
    gone, slip = gl.ladder([CALL], spot_shocks=[-1, 10], **EXACT)
    assert "spot_shocks: after -1, spot: must be positive" in gone["error"]
    assert slip["warnings"] == ["id 1: spot_shocks: 10 means 1000%; write 10% for less"]


def test_a_model_with_no_spot_keeps_its_unshocked_value():
    still, moved = gl.ladder([SWAPTION], spot_shocks=[0, 0.1], **SMALL)
    assert still["value"] == gl.price_book([SWAPTION], **SMALL)[0]["price"]
    assert "model: lmm has no spot" in moved["error"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "spot_shocks: is required"),
        ({"spot_shocks": []}, "spot_shocks: the list is empty"),
        ({"vol_shocks": "1%,,2%"}, "vol_shocks: '' is not a number"),
        ({"vol_shocks": [np.nan]}, "vol_shocks: nan is not a finite"),
        ({"spot_shocks": 0.1, "by": "type"}, "--quantity COLUMN"),
    ],
)
def test_a_ladder_that_has_no_meaning_is_refused(keywords, message):
    with pytest.raises(gl.InputError, match=message):
        gl.ladder([CALL], **keywords)


@compiled
def test_backends_agree(backend):
    def numbers(backend):
        book, method = [PUT | {"quantity": -3}], SMALL | {"backend": backend, "paths": 512}
        (total,) = gl.total_risk(book, **method)
        (cell,) = gl.ladder(book, spot_shocks=-0.1, vol_shocks=0.05, **method)
        return [*(total[name] for name in black_scholes(CALL)), cell["value"], cell["change"]]

    ours = numbers(backend)
    assert None not in ours
    assert ours == pytest.approx(numbers("numpy"), rel=1e-8)
