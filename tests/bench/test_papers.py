"""The scripts that re-run the papers' simulation tables, each at its quick size."""

import math
import runpy
import sys
from pathlib import Path

import pytest

from papers.report import agrees

PAPERS = Path(__file__).parents[2] / "papers"


@pytest.fixture
def tables(capsys, monkeypatch):
    """Run a script, and return each table that it prints as a list of rows."""

    def tables(name):
        monkeypatch.setattr(sys, "argv", [name, "--quick"])
        ended = None
        try:
            runpy.run_path(str(PAPERS / f"{name}.py"), run_name="__main__")
        except SystemExit as stop:
            ended = stop.code
        text = capsys.readouterr().out
        assert ended is None, text
        blocks = [block.splitlines() for block in text.split("\n\n")]
        grids = [
            [line[2:-2].split(" | ") for line in block if line]
            for block in blocks
            if block and block[-1].startswith("|")
        ]
        return [[dict(zip(grid[0], row, strict=True)) for row in grid[2:]] for grid in grids]

    return tables


def read(cell):
    """(value, standard error)."""
    value, _, stderr = cell.partition(" ± ")
    return float(value), float(stderr or 0)


def assert_near(ours, theirs, bias=0.0):
    """Within four standard errors, and the `bias` that 1,000 paths bring, as a share."""
    (value, stderr), (printed, its_stderr) = read(ours), read(theirs)
    assert stderr > 0
    assert abs(value - printed) <= 4 * math.hypot(stderr, its_stderr) + bias * abs(printed)


def test_agreement_allows_three_combined_standard_errors_and_rounding():
    row = {"status": "ok", "price": 1.0, "stderr": 0.03}
    assert agrees(row, "price", 1.154, 0.04, digits=2) == "yes"
    assert agrees(row, "price", 1.16, 0.04, digits=2) == "no (-3.2 s.e.)"


@pytest.mark.parametrize(("number", "regressors"), [(1, [4, 8]), (3, [4, 7]), (4, [6, 16])])
def test_woo_looks_ahead_more_with_more_regressors(tables, number, regressors):
    offsets, biases = tables(f"woo_table_{number}")
    ours = {row["Method"]: row["Our offset"] for row in offsets}
    assert_near(ours["European"], "0")
    assert read(ours["LSM"])[0] > max(read(ours["LOOLSM"])[0], read(ours["LSM-2"])[0])
    assert [int(row["M"]) for row in biases] == regressors
    narrow, wide = (read(row["Look-ahead bias"])[0] for row in biases)
    assert 0 < narrow < wide


def test_woo_swap_is_the_sum_of_its_parts(tables):
    (rows,) = tables("woo_table_6")
    ours = {row["Figure"]: read(row["Ours"])[0] for row in rows}
    parts = ours["Swap alone"] + ours["Option alone, LOOLSM"]
    assert ours["LOOLSM"] == pytest.approx(parts, abs=0.002)
    assert ours["LSM − LOOLSM"] == pytest.approx(ours["LSM"] - ours["LOOLSM"], abs=0.002)
    assert ours["LSM − LOOLSM"] > 0


@pytest.mark.parametrize("number", [3, 4, 5, 6])
def test_paletta_prices_are_within_a_few_percent_of_the_tree(tables, number):
    (rows,) = tables(f"paletta_table_5_{number}")
    errors = {row["Method"]: read(row["Our MRE"])[0] for row in rows}
    assert len(set(errors.values())) == 5
    assert errors["LSMC"] > errors["Leave-one-out"]
    for row in rows:
        assert abs(errors[row["Method"]]) <= float(row["Our RMSE"]) < 7


def test_fabozzi_baskets(tables):
    (row,), (mean,) = tables("fabozzi_table_3")
    assert_near(row["Our LSMC"], row["Benchmark"], bias=0.02)
    assert_near(row["Our wLSMC"], row["Benchmark"], bias=0.02)
    assert row["Our LSMC"] != row["Our wLSMC"]
    error = read(row["Our LSMC"])[0] - float(row["Benchmark"])
    assert read(mean["Our LSMC"])[0] == pytest.approx(error, abs=0.001)


def test_fabozzi_first_stochastic_volatility_scenario(tables):
    ((row,),) = tables("fabozzi_table_4")
    assert_near(row["Our price"], row["Paper's"], bias=0.03)


@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_zhu_ordinary_regression_and_each_weighting(tables, number):
    (rows,) = tables(f"zhu_table_5_{number}")
    assert [row["Regression"] for row in rows] == [
        *("ols", "wls_park", "irls_park", "wls_harvey", "irls_harvey")
    ]
    for row in rows:
        # Against the ordinary regression's figure: the weightings have unstated floors.
        assert_near(row["Our price"], rows[0]["Paper's price"], bias=0.03 * (row is not rows[0]))


@pytest.mark.parametrize("number", [2, 3, 4])
def test_cerrato_puts(tables, number):
    ((row,),) = tables(f"cerrato_table_{number}")
    assert_near(row["Our LS"], row["Binomial"], bias=0.02)
    assert_near(row["Our GY"], row["Binomial"], bias=0.02)


@pytest.mark.parametrize("number", [5, 6, 7, 8])
def test_cerrato_exotics(tables, number):
    ((row,),) = tables(f"cerrato_table_{number}")
    assert_near(row["Ours"], list(row.values())[-1], bias=0.08)
