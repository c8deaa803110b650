"""Barriers, notes and scripts through every command."""

import json
from pathlib import Path

import pytest

from gpu_lsmc.books.reading.book import open_book

QUICK = ["--paths", "2000", "--no-side-runs", "--backend", "numpy"]
MARKET = ["--spot", "100", "--rate", "0.05", "--maturity", "1", "--exercise", "european"]
VOL = ["--vol", "0.2"]
BOOK = """id,type,strike,lower_barrier,monitoring_dates,observations,script
plain,put,100,,,,=1+1
barrier,put,100,80,4,,
note,note,,,,2,
script,,,,,,"on maturity {
  pay min(S, 120)
}"
"""
PRICE = ["price", "book.csv", *MARKET, *VOL, *QUICK, "--cash-flows"]


def results(path):
    rows = json.loads(Path(path).read_text())
    return [{name: cell for name, cell in row.items() if name != "seconds"} for row in rows]


@pytest.fixture
def book(cli):
    Path("book.csv").write_text(BOOK)


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "parquet"])
def test_results_hold_the_cash_flows_and_read_back(cli, book, ending):
    assert cli(*PRICE, "-o", f"out.{ending}").code == 0
    with open_book(f"out.{ending}", fields={"type": "put"}) as opened:
        plain, barrier, *_ = opened
    assert not barrier.error and not barrier.warning
    endings = barrier.carried["endings"]
    assert len((endings if ending == "json" else json.loads(endings))["knocked_out"]) == 4
    assert plain.carried["script"] == ("'=1+1" if ending == "csv" else "=1+1")
    terms = ["--type=put", "--strike=100", "--lower-barrier=80", "--monitoring-dates=4"]
    cli("price", f"out.{ending}", *terms, *MARKET, *VOL, "-o", "again.json")
    assert results("again.json")[1]["price"] == pytest.approx(float(barrier.carried["price"]))


def test_shards_and_a_resumed_run_give_the_same_results(cli, book):
    cli(*PRICE, "-o", "whole.json")
    for part in range(2):
        cli(*PRICE, "--shard", f"{part}/2", "-o", f"{part}.shard")
    assert cli("merge", "0.shard", "1.shard", "-o", "merged.json").code == 0
    assert results("merged.json") == results("whole.json")
    Path("book.csv").write_text(BOOK + "bad,note,,,,x,\n")
    assert cli(*PRICE, "-o", "resumed.json").code == 1
    Path("book.csv").write_text(BOOK)
    assert "4 of 4 rows came" in cli(*PRICE, "-o", "resumed.json", "--resume").err
    assert results("resumed.json") == results("whole.json")


@pytest.mark.parametrize(
    "command",
    [
        ["price", "--engine", "closed_form", *VOL],
        ["price", "--engine", "grid", *VOL],
        ["hedge", "--engine", "closed_form", "--paths", "10", *VOL],
        ["study", "--vary", "degree=2", "--paths", "200", "--replications", "10", *VOL],
        ["implied-vol"],
    ],
)
def test_no_formula_ignores_a_barrier(cli, command):
    lines = "".join(f"put,{strike},6,{{0}}\n" for strike in range(98, 104))
    for title, code in (("lower_barrier", 1), ("barrier", 0)):
        Path("book.csv").write_text(f"type,strike,quote,{title}\n" + lines.format(80))
        ended = cli(command[0], "book.csv", *command[1:], *MARKET, "--backend=numpy", "-o=out.json")
        found = results("out.json")[:6]
        assert ended.code == code
        assert all(row["error"] if code else "barrier: " in row["warnings"][0] for row in found)


def test_a_policy_refuses_a_barrier(cli):
    put = ["--type", "put", "--strike", "100", "--lower-barrier", "80"]
    ended = cli("policy", "fit", "rule.json", *put, *MARKET, *VOL, *QUICK)
    assert ended.code == 2 and not Path("rule.json").exists()
