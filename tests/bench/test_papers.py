"""The papers' tables, each at its quick size."""

import math
import re

import pytest

from bench.papers.__main__ import main
from bench.papers.report import agrees


@pytest.fixture
def printed(capsys):
    """Run a paper's table, and return what it prints."""

    def printed(paper, table):
        code = main([paper, str(table), "--quick"])
        text = capsys.readouterr().out
        assert code == 0, text
        return text

    return printed


@pytest.fixture
def tables(printed):
    """Run a paper's table, and return each grid that it prints as a list of rows."""

    def tables(paper, table):
        text = printed(paper, table)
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


@pytest.mark.slow
@pytest.mark.parametrize(("number", "regressors"), [(1, [4, 8]), (3, [4, 7]), (4, [6, 16])])
def test_woo_looks_ahead_more_with_more_regressors(tables, number, regressors):
    offsets, biases = tables("woo", number)
    ours = {row["Method"]: row["Our offset"] for row in offsets}
    assert_near(ours["European"], "0")
    assert read(ours["LSM"])[0] > max(read(ours["LOOLSM"])[0], read(ours["LSM-2"])[0])
    assert [int(row["M"]) for row in biases] == regressors
    narrow, wide = (read(row["Look-ahead bias"])[0] for row in biases)
    assert 0 < narrow < wide


@pytest.mark.slow
def test_woo_swap_is_the_sum_of_its_parts(tables):
    (rows,) = tables("woo", 6)
    ours = {row["Figure"]: read(row["Ours"])[0] for row in rows}
    parts = ours["Swap alone"] + ours["Option alone, LOOLSM"]
    assert ours["LOOLSM"] == pytest.approx(parts, abs=0.002)
    assert ours["LSM − LOOLSM"] == pytest.approx(ours["LSM"] - ours["LOOLSM"], abs=0.002)
    assert ours["LSM − LOOLSM"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("number", [3, 4, 5, 6])
def test_paletta_prices_are_within_a_few_percent_of_the_tree(tables, number):
    (rows,) = tables("paletta", f"5.{number}")
    errors = {row["Method"]: read(row["Our MRE"])[0] for row in rows}
    assert len(set(errors.values())) == 5
    assert errors["LSMC"] > errors["Leave-one-out"]
    for row in rows:
        assert abs(errors[row["Method"]]) <= float(row["Our RMSE"]) < 7


def test_paletta_moment_matching_gives_the_thesis_to_every_digit(printed):
    rows = [re.findall(r"(\S+) \(([\d.]+)\)", row) for row in printed("paletta", "2.2").split("\n")]
    matched = [pair for row in rows for pair in row[1:3]]
    assert len(matched) == 12
    assert all(ours == theirs for ours, theirs in matched)


def test_fabozzi_baskets(tables):
    (row,), (mean,) = tables("fabozzi", 3)
    assert_near(row["Our LSMC"], row["Benchmark"], bias=0.02)
    assert_near(row["Our wLSMC"], row["Benchmark"], bias=0.02)
    assert row["Our LSMC"] != row["Our wLSMC"]
    error = read(row["Our LSMC"])[0] - float(row["Benchmark"])
    assert read(mean["Our LSMC"])[0] == pytest.approx(error, abs=0.001)


def test_fabozzi_first_stochastic_volatility_scenario(tables):
    ((row,),) = tables("fabozzi", 4)
    assert_near(row["Our price"], row["Paper's"], bias=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2, 3, 4, 5])
def test_zhu_ordinary_regression_and_each_weighting(tables, number):
    (rows,) = tables("zhu", f"5.{number}")
    assert [row["Regression"] for row in rows] == [
        *("ols", "wls_park", "irls_park", "wls_harvey", "irls_harvey")
    ]
    for row in rows:
        # Against the ordinary regression's figure: the weightings have unstated floors.
        assert_near(row["Our price"], rows[0]["Paper's price"], bias=0.03 * (row is not rows[0]))


@pytest.mark.slow
@pytest.mark.parametrize("number", [2, 3, 4])
def test_cerrato_puts(tables, number):
    ((row,),) = tables("cerrato", number)
    assert_near(row["Our LS"], row["Binomial"], bias=0.02)
    assert_near(row["Our GY"], row["Binomial"], bias=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("number", [5, 6, 7, 8])
def test_cerrato_exotics(tables, number):
    ((row,),) = tables("cerrato", number)
    assert_near(row["Ours"], list(row.values())[-1], bias=0.08)
