"""Studies, from Python and from the command line."""

import csv
import io
import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import gpu_lsmc as gl
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.lsmc.tasks import Valuation
from gpu_lsmc.tools.studies import study
from gpu_lsmc.tools.studies.design import Design
from gpu_lsmc.tools.studies.plot import draw
from gpu_lsmc.tools.studies.run import run_study
from tests.cli.conftest import cli  # noqa: F401 (a fixture)

MARKET = {"spot": 36, "strike": 40, "vol": 0.2, "rate": 0.06, "maturity": 1}
PUT = {"type": "put", "exercise": "bermudan", "dates": 5, **MARKET}
EUROPEAN = {"type": "put", "exercise": "european", **MARKET}
MAX_CALL = PUT | {"type": "call", "underlying": "max", "spot": [36, 36], "correlation": 0}
SMALL = {"paths": 200, "replications": 10, "backend": "numpy", "control": "none"}


def flags(record):
    return [f"--{name}={value}" for name, value in record.items()]


@pytest.fixture
def run(request, tmp_path):
    """The command, on a small study of book.json."""
    command = request.getfixturevalue("cli")

    def run(book, *arguments):
        (tmp_path / "book.json").write_text(json.dumps(book))
        return command("study", "book.json", *flags(SMALL), *arguments)

    return run


@pytest.mark.slow
def test_measures_are_those_of_the_single_replications():
    book = [PUT | {"reference": 4.4}, PUT | {"spot": 42, "reference": 1.5}]
    *rows, overall = study(book, seed=7, **SMALL)
    errors = []
    for position, (record, row) in enumerate(zip(book, rows, strict=True)):
        option = gl.Option(gl.Put(strike=40), gl.Bermudan(maturity=1, dates=5))
        model = gl.GBM(spot=record["spot"], vol=0.2, rate=0.06)
        # Each replication's price, from the running mean of the first so many.
        totals = [
            n
            * gl.price(
                option, model, gl.LSMC(**SMALL | {"replications": n}, seed=7 + position)
            ).price
            for n in range(1, 11)
        ]
        errors.append(np.diff(totals, prepend=0) - record["reference"])
        assert row["bias"] == pytest.approx(errors[-1].mean())
        assert row["rmse"] == pytest.approx(np.sqrt(np.mean(errors[-1] ** 2)))
        assert row["relative_rmse"] == pytest.approx(row["rmse"] / record["reference"])
    relative = np.array(errors) / [[4.4], [1.5]]
    assert (overall["id"], overall["contracts"]) == ("overall", 2)
    assert overall["bias"] == pytest.approx(np.mean(errors))
    assert overall["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))))
    assert overall["relative_bias"] == pytest.approx(relative.mean())
    assert overall["relative_rmse"] == pytest.approx(np.sqrt(np.mean(relative**2)))
    assert overall["relative_stderr"] == pytest.approx(
        np.sqrt(relative.var(axis=1, ddof=1).sum() / 10) / 2
    )


def test_in_sample_prices_are_high_and_leave_one_out_prices_low():
    vary = {"estimator": ["in_sample", "loo"]}
    rows = study(
        [PUT | {"dates": 10}], vary=vary, basis="polynomial", **SMALL | {"replications": 60}
    )
    high, low = (row for row in rows if row["id"] == "overall")
    assert high["bias"] > 3 * high["stderr"]
    assert low["bias"] < -3 * low["stderr"]


def test_references_come_from_the_book_or_else_an_engine():
    rows = study([PUT | {"Reference": "4.5"}, PUT, EUROPEAN, MAX_CALL], **SMALL)
    assert [row["reference_source"] for row in rows[:3]] == ["book", "tree", "closed_form"]
    assert [row["reference"] for row in rows[:3]] == pytest.approx([4.5, 4.3907, 3.8443], abs=1e-4)
    assert rows[3]["error"].startswith("reference: neither")
    assert rows[4]["warnings"] == ["covers only 3 of 4 contracts"]


def test_a_reference_is_read_with_the_books_decimal_mark(tmp_path):
    book = tmp_path / "book.csv"
    book.write_text("type;spot;strike;vol;rate;maturity;reference\nput;36;40;0,2;0,06;1;4,487\n")
    assert study(book, vary={"engine": "baw"})[0]["reference"] == 4.487


def test_relative_errors_leave_out_zero_and_keep_their_sign_below_it():
    zero, negative, overall = study([PUT | {"reference": 0}, PUT | {"reference": -2}], **SMALL)
    assert zero["relative_bias"] is None
    assert zero["bias"] == zero["price"]
    assert overall["relative_bias"] == negative["relative_bias"] == negative["bias"] / 2 > 0


def test_contracts_have_their_own_paths_and_methods_share_them():
    rows = study([EUROPEAN, EUROPEAN], vary={"estimator": "loo|in_sample"}, **SMALL)
    assert rows[0]["price"] != rows[1]["price"]
    assert [rows[0]["price"], rows[1]["price"]] == [rows[3]["price"], rows[4]["price"]]


def test_contracts_on_one_seed_do_not_shrink_the_overall_standard_error():
    first, second, overall = study([PUT | {"seed": 3}] * 2, **SMALL)
    assert first["price"] == second["price"]
    assert overall["stderr"] == pytest.approx(first["stderr"])


def test_varied_fields_override_a_row_and_grids_are_joined():
    vary = [{"degree": range(1, 3), "basis": ["monomial", "Hermite"]}, {"degree": "4|4"}]
    rows = study([PUT | {"degree": 6}], vary=vary, **SMALL)[::2]
    assert [row["regressors"] for row in rows] == [2, 2, 3, 3, 5]
    assert [row["basis"] for row in rows[:2]] == ["monomial", "hermite"]


def test_a_formula_has_bias_and_no_spread():
    row, _ = study([{"type": "put", **MARKET}], vary={"engine": "baw"})
    assert row["stderr"] == 0
    assert row["rmse"] == -row["bias"] == pytest.approx(0.027, abs=1e-3)


def test_a_failing_cell_loses_no_other():
    book = [PUT, PUT | {"vol": -1}, PUT | {"replications": 5}, PUT | {"reference": "soon"}]
    rows = study(book, vary={"degree": [2, 99]}, **SMALL)
    assert [row["status"] for row in rows] == ["ok", *["error"] * 3, "ok", *["error"] * 5]
    causes = [row["error"].partition(":")[0] for row in rows[1:4] + rows[5:6]]
    assert causes == ["vol", "replications", "reference", "degree"]
    assert rows[4]["bias"] == rows[0]["bias"]


def test_a_tolerance_is_refused():
    row, _ = study([PUT | {"tolerance": 0.01}], **SMALL)
    assert row["error"].startswith("tolerance: a study")


def test_first_use_is_not_timed(monkeypatch):
    perform, delays = Valuation.perform, [1.0]

    def slow_at_first(*arguments, **keywords):
        time.sleep(delays.pop() if delays else 0)
        return perform(*arguments, **keywords)

    monkeypatch.setattr(Valuation, "perform", slow_at_first)
    row, _ = study([EUROPEAN], **SMALL)
    assert not delays
    assert 0 < 10 * row["seconds_per_run"] < 1


def test_a_frame_gives_a_frame_with_the_books_own_columns():
    frame = study(pd.DataFrame([PUT | {"id": "a", "desk": "rates"}]), **SMALL)
    assert list(frame["id"]) == ["a", "overall"]
    assert frame["desk"][0] == "rates"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"regresion": "ols"}}, "did you mean regression"),
        ({"vary": {"regression": "ols|olz"}}, "regression: must be .* not 'olz'"),
        ({"vary": {"engine": "magic"}}, "engine: must be one of"),
        ({"vary": {"degree": "2|x"}}, "degree: 'x' is not a number"),
        ({"vary": {"degree": []}}, "degree: the list is empty"),
        ({"vary": {"degree": "2|"}}, "degree: one of the values to try is empty"),
        ({"vary": {"spot": [36, 38]}}, "spot: is part of the contract"),
        ({"vary": {"degree": 2}, "degree": 3}, "degree: is both varied and fixed"),
        ({"vary": "degree=2"}, "vary: must map"),
        ({"vary": []}, "vary: must map"),
        ({"estimator": "best"}, "estimator: must be"),
        ({"replications": 9}, "replications: a study needs 10"),
        ({"plot": "study.bmp"}, "plot: study.bmp must end in"),
        ({"plot": "nowhere/study.png"}, "there is no folder"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(gl.InputError, match=message):
        study([PUT], **arguments)


def test_an_empty_book_is_refused():
    with pytest.raises(gl.InputError, match="holds no contracts"):
        study([])


def test_the_command_writes_versioned_csv_in_which_text_stays_text(run):
    ended = run([PUT | {"id": "=1+1"}], "--vary", "regression=ols|wls", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(ended.out)))
    assert ended.code == 0
    assert [(row["id"], row["regression"]) for row in rows] == [
        (name, regression) for regression in ("ols", "wls") for name in ("'=1+1", "overall")
    ]
    assert {row["format_version"] for row in rows} == {"1"}
    assert float(rows[2]["rmse"]) == study([PUT], regression="wls", **SMALL)[0]["rmse"]


def test_the_table_keeps_what_was_priced_and_errors_name_their_method(run):
    ended = run([PUT, MAX_CALL], "--vary", "degree=2|3|99")
    header, first = (line.split() for line in ended.out.splitlines()[:2])
    assert ended.code == 1
    assert dict(zip(header, first, strict=True))["reference"].startswith("4.390")
    assert "id 1 (degree=99): degree: must be" in ended.err
    assert ended.err.count("reference: neither") == 1


def test_a_contract_may_be_given_by_flags(request):
    command = request.getfixturevalue("cli")
    ended = command("study", *flags(EUROPEAN | SMALL), "--format", "json")
    assert json.loads(ended.out)[0]["reference"] == pytest.approx(3.8443, abs=1e-4)
    assert "dates: has no meaning" in command("study", *flags(EUROPEAN), "--dates", 5).err
    assert "name a book" in command("study").err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "regression"], "is not like"),
        (["--vary", "degree=2", "--vary", "degree=3"], "degree: is varied twice"),
        (["--vary", "paths=100|200"], "paths: is both varied and fixed"),
        (["-o", "book.json"], "would be replaced"),
        (["-o", "a.png", "--format", "csv", "--plot", "a.png"], "is needed for the results"),
    ],
)
def test_bad_usage_exits_with_2(run, arguments, message):
    ended = run([PUT], *arguments)
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_plots_are_written(run, tmp_path, ending, start):
    assert run([PUT | {"id": r"$\frac{$"}], "--plot", f"a.{ending}").code == 0
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(start)


def test_a_plot_of_nothing_is_an_error_that_follows_the_causes(run, tmp_path):
    ended = run([MAX_CALL], "--plot", "a.png")
    assert ended.err.index("reference: neither") < ended.err.index("nothing to draw")
    assert not (tmp_path / "a.png").exists()


def test_a_missing_matplotlib_is_found_before_the_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    ended = run([PUT], "--plot", "a.png")
    assert (ended.code, ended.out) == (2, "")
    assert "gpu-lsmc[plot]" in ended.err


def test_curves_show_each_methods_rmse_in_order_of_paths():
    fields = {name: value for name, value in SMALL.items() if name != "paths"}
    design = Design.parse({"degree": [2, 3], "paths": [400, 100]}, fields)
    with open_book([PUT]) as book:
        trials = run_study(book, design, lambda _: None)
    figure = draw(trials)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["degree=2", "degree=3"]
    paths, rmse = figure.axes[1].lines[1].get_data()
    assert list(paths) == [100, 400]
    assert rmse == pytest.approx([100 * trials[i].overall.relative.rmse for i in (3, 2)])


def test_matplotlib_is_loaded_only_for_a_plot_and_pyplot_never(tmp_path):
    script = f"""
import sys
from gpu_lsmc.tools.studies import study
study([{EUROPEAN}], **{SMALL})
assert "matplotlib" not in sys.modules
study([{EUROPEAN}], plot=sys.argv[1], **{SMALL})
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.png"], check=True)
    assert (tmp_path / "a.png").exists()
