"""Books that hold barriers, lookbacks, notes, convertibles and scripts, or only such titles."""

import json
from datetime import date, datetime

import pytest

import gpu_lsmc as gl
from gpu_lsmc.books.pace import work_of
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.reading.columns import term_fields
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.engines.records import parse_record

MARKET = {"spot": 100, "vol": 0.2, "rate": 0.05}
PUT = {"type": "put", "strike": 100, "maturity": 1, "exercise": "european", **MARKET}
BARRIER = PUT | {"lower_barrier": 80, "monitoring_dates": 4}
NOTE = {"type": "note", "maturity": 1, "observations": 2, "coupon": 2.5, **MARKET}
BOND = {"type": "convertible", "maturity": 1, "conversion_ratio": 1, "decision_dates": 4, **MARKET}
SCRIPT = {"script": "on maturity {\n pay min(S, cap)\n}", "maturity": 1, **MARKET}
QUICK = {"paths": 2000, "side_runs": False, "backend": "numpy"}
DATED = {"valuation_date": "2026-12-21", "maturity": None, "expiry": "2027-12-20"}
DAYS = (date(2027, 6, 1), date(2027, 12, 20))


def rows(book, fields=None, **options):
    with open_book(book, ReadOptions(**options), fields) as opened:
        return list(opened)


def payoff(row, fields=None):
    assert not row.error
    return parse_record(row.record, fields).option.payoff


def written(tmp_path, text):
    (path := tmp_path / "book.csv").write_text(text)
    return path


WATCHING = ("lower_barrier", "upper_barrier", "knock_in", "barrier_hit", "lookback")


@pytest.mark.parametrize("cell", ["abc", 5, "1,5", True, "25/12/2027"])
def test_a_put_carries_every_column_that_could_not_change_it(cell):
    own = {name: cell for name in (*term_fields(), "coupon_barier") if name not in WATCHING}
    (row,) = rows([PUT | own])
    assert (row.record, row.carried, row.error, row.warning) == (PUT, own, None, None)


def test_a_carried_column_has_no_say_in_the_decimal_mark(tmp_path):
    text = 'type,spot,coupon,face\nput,1.036,"2,5","99,5"\n'
    assert rows(written(tmp_path, text))[0].record["spot"] == "1.036"


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *((title, 80) for title in ("barrier", "Barrier Level", "ko_level", "KnockOut", "barier")),
        *((title, 80) for title in ("knock_in", "lower_barier", "down_and_out")),
        ("knock", "in"),
        ("barrier_hit", True),
        ("lower_barrier", "see term sheet"),
        ("lookback", "yes"),
    ],
)
def test_a_column_that_would_change_a_put_is_carried_with_a_warning(title, cell):
    (row,) = rows([PUT | {title: cell}])
    assert (row.record, row.carried, row.error) == (PUT, {title: cell}, None)
    assert row.warning.startswith(f"{title}: ") and "--keep" in row.warning
    assert rows([PUT | {title: cell}], keep=[title])[0].warning is None


@pytest.mark.parametrize(
    "cells", [{"barrier": "N/A"}, {"barrier_hit": "no"}, {"knock": "out"}, {"lookback": 30}]
)
def test_a_cell_that_tells_of_no_barrier_is_carried_in_silence(cells):
    (row,) = rows([PUT | cells])
    assert (row.record, row.carried, row.warning) == (PUT, cells, None)


def test_a_column_of_barriers_is_read_row_by_row():
    book = [PUT | {"lower_barrier": cell, "rebate": 2} for cell in (80, 0, "-", "8O", "80%")]
    barrier, zero, dash, slip, share = rows(book)
    assert (payoff(barrier).lower_barrier, payoff(barrier).rebate) == (80, 2)
    assert zero.record == dash.record == PUT and zero.carried["rebate"] == 2
    with pytest.raises(gl.InputError, match="lower_barrier"):
        payoff(slip)
    assert "is a price" in share.warning


def test_another_title_can_be_named_as_the_barrier():
    (row,) = rows([PUT | {"KO": 80}], column={"lower_barrier": "KO"})
    assert (payoff(row).lower_barrier, row.warning) == (80, None)


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (NOTE | {"coupon_barier": 0.7}, "coupon_barier"),
        (NOTE | {"coupon": "high"}, "coupon"),
        (NOTE | {"cash_flows": "many"}, "cash_flows"),
        (BOND | {"call_prise": 110}, "call_prise"),
        (BOND | {"puts": "never"}, "puts"),
        (BARRIER | {"upper_barrier": "far"}, "upper_barrier"),
        (BARRIER | {"uper_barrier": 120}, "uper_barrier"),
    ],
)
def test_a_slip_fails_a_contract_that_has_the_field(record, field):
    (row,) = gl.price_book([record], **QUICK)
    assert row["error"].startswith(f"{field}: ")


def test_a_mixed_book_carries_what_a_row_has_no_use_for(tmp_path):
    text = "type,strike,coupon,observations\nput,100,7,x\nnote,,2.5,2\n"
    put, note = gl.price_book(written(tmp_path, text), maturity=1, dates=2, **MARKET, **QUICK)
    assert (put["status"], put["coupon"], put["observations"]) == ("ok", "7", "x")
    assert note["price"] == pytest.approx(99.94, abs=0.01)


def test_flags_reach_only_the_rows_that_can_use_them():
    flags = {"lower_barrier": 80, "exercise": "american", "coupon": 3}
    lookback = PUT | {"lookback": "fixed"}
    found = rows([PUT | {"rebate": 2}, NOTE | {"coupon": None}, lookback], flags)
    barrier, note, other = (payoff(row, flags) for row in found)
    assert (barrier.lower_barrier, barrier.rebate) == (80, 2)
    assert (note.coupon, other.lookback) == (3, "fixed")


def test_schedules_follow_the_books_conventions(tmp_path):
    text = "type;observations;coupon\nnote;01/06/2027|20/12/2027;2,5\nnote;0,5|20.12.2027;1\n"
    first, second = (payoff(row, MARKET | DATED) for row in rows(written(tmp_path, text)))
    assert (first.observations, first.coupon, second.observations) == (DAYS, 2.5, (0.5, DAYS[1]))
    (row,) = rows(written(tmp_path, "type,call_from\nconvertible,01/06/2027\n"))
    assert "--date-order" in row.error


def test_a_vendors_date_is_kept_for_a_notes_calendar():
    (row,) = rows([NOTE | {"as_of": "2026-12-20", "observations": "2027-06-01|2027-12-20"}])
    assert payoff(row).observations == DAYS


@pytest.mark.parametrize("given", [{"cap": 120, "other": None}, '{"cap": 120}', [("cap", 120)]])
def test_parameters_may_be_an_object(given):
    assert payoff(rows([SCRIPT | {"parameters": given}])[0]).parameters == "cap = 120"


def test_typed_cells_of_every_format(tmp_path):
    pa, pq = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    pandas, openpyxl = pytest.importorskip("pandas"), pytest.importorskip("openpyxl")
    note = NOTE | DATED | {"observations": list(DAYS)}
    pq.write_table(pa.Table.from_pylist([note]), parquet := tmp_path / "book.parquet")
    (text := tmp_path / "book.json").write_text(json.dumps([note], default=str))
    for book in (parquet, text, pandas.DataFrame([note]), pandas.read_parquet(parquet)):
        assert payoff(rows(book)[0]).observations == DAYS
    workbook = openpyxl.Workbook()
    workbook.active.append(["type", "call_price", "call_from", "script", "parameters"])
    workbook.active.append(["convertible", 110, datetime(2027, 6, 1)])
    workbook.active.append([None, None, None, SCRIPT["script"], "cap = 120"])
    workbook.create_sheet().append(["coupon", "face", "recovery"])
    workbook.save(tmp_path / "book.xlsx")
    flags = MARKET | DATED | {"conversion_ratio": 1}
    bond, script = (payoff(row, flags) for row in rows(tmp_path / "book.xlsx"))
    assert (bond.call_from, script.script) == (DAYS[0], SCRIPT["script"])


def test_a_convertibles_call_and_puts_are_not_two_sides_of_a_chain():
    (row,) = rows([BOND | {"call_price": 110, "puts": "[[0.5, 101]]"}])
    assert (payoff(row).call_price, payoff(row).puts) == (110, ((0.5, 101),))


def test_a_brokers_classes_of_asset_are_not_types():
    book = [
        {"Symbol": "AAPL270319P00150000", "Type": "Option", "Script": "AAPL"},
        {"Symbol": "XYZ 2030", "Type": "Convertible", "Script": "XYZ"},
    ]
    option, bond = rows(book)
    assert (option.record["type"], option.error, option.carried["Script"]) == ("put", None, "AAPL")
    assert "is not an option" in bond.error


def test_a_notes_work_grows_with_its_dates():
    few, many = (work_of(parse_record(NOTE | {"observations": n})) for n in (2, 500))
    assert many.units > 5 * few.units
    assert few.kind != work_of(parse_record(PUT)).kind


def test_a_ladder_leaves_what_was_struck_where_it_is():
    note = NOTE | {"knock_in": 0.9, "monitoring_dates": 1}
    lookback = PUT | {"strike": None, "lookback": "floating", "monitoring_dates": 4}
    found = gl.ladder([note, lookback], spot_shocks=[-0.2], **QUICK)
    struck = [note | {"initial_prices": 100}, lookback | {"past_extreme": 100}]
    expected = gl.price_book([record | {"spot": 80} for record in struck], **QUICK)
    assert [row["value"] for row in found] == pytest.approx([row["price"] for row in expected])


def test_risk_groups_by_a_column_that_only_some_rows_read():
    book = [PUT | {"coupon": 7, "quantity": 1}, NOTE | {"quantity": 2}]
    put, note, _ = gl.total_risk(book, by="coupon", **QUICK)
    assert (put["coupon"], note["coupon"], note["status"]) == (7, 2.5, "ok")
