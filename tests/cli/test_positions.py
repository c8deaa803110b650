"""The risk and ladder commands."""

import json
from pathlib import Path

import pytest
from openpyxl import load_workbook

FLAGS = ("--type", "call", "--exercise", "european", "--spot", 100, "--maturity", 1, "--rate", 0)
FLAGS += ("--vol", 0.2, "--engine", "closed_form")
AT_THE_MONEY = 7.965567455
"""100 (2 Φ(0.1) − 1)."""


def test_risk_reads_quantities_as_the_book_writes_numbers_and_keeps_text_as_text(cli):
    Path("book.csv").write_text("desk;strike;Lots\n=1+1;100,0;1.000,5\n=1+1;100;(0,5)\n")
    ended = cli("risk", "book.csv", "--by", "desk", "--quantity", "lots", "-o", "r.xlsx", *FLAGS)
    assert ended.code == 0
    titles, cells, _ = load_workbook("r.xlsx").active.rows
    group = {title.value: cell for title, cell in zip(titles, cells, strict=True)}
    assert (group["desk"].value, group["desk"].data_type) == ("=1+1", "s")
    assert group["value"].value == pytest.approx(1000 * AT_THE_MONEY)
    assert group["format_version"].value == 1


def test_a_failed_row_shows_in_the_table_and_the_exit_code(cli):
    Path("book.csv").write_text("id,engine,strike,quantity\na,closed_form,100,1\nb,tree,100,\n")
    ended = cli("risk", "book.csv", "--by", "engine", *FLAGS)
    titles, sound, failed, total = ended.out.splitlines()
    assert ended.code == 1
    assert "error: id b: quantity: is blank" in ended.err
    assert titles.split().count("engine") == 1
    assert "7.965567" in sound
    assert "incomplete: id b" in failed
    assert total.split()[:3] == ["total", "2", "incomplete:"]


def test_a_ladder_of_one_contract_takes_negative_shocks(cli):
    shocks = ("--spot-shocks", "-10%,0", "--vol-shocks", "-0.3,-0.2")
    ended = cli("ladder", *shocks, "--strike", 80, *FLAGS, "--format", "json")
    assert [row["value"] for row in json.loads(ended.out)] == pytest.approx([None, 10, None, 20])
    assert ended.code == 1
    assert "error: id 1: vol_shocks: after -0.3" in ended.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("risk",), "name a book"),
        (("risk", "book.csv"), "--quantity COLUMN"),
        (("risk", "book.csv", "--quantity", "lots", "-o", "book.csv"), "book.csv"),
        (("ladder", "--spot-shocks", "1%"), "name a book"),
        (("ladder", "--spot-shocks", "1%", *FLAGS), "strike: is required"),
        (("ladder", "book.csv"), "spot_shocks: is required"),
    ],
)
def test_bad_usage_is_refused(cli, arguments, message):
    Path("book.csv").write_text("strike,lots\n100,1\n")
    ended = cli(*arguments)
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err.splitlines()[-1]
