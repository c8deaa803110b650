"""What a Python user takes for granted."""

import subprocess
import sys
from datetime import date, timedelta
from importlib.metadata import version

import openpyxl
import polars as pl
import pytest

import gpu_lsmc as gl
from gpu_lsmc.cli import main

MARKET = {"spot": 36, "vol": 0.2, "rate": 0.06}


def test_the_version_and_a_positional_strike():
    assert gl.__version__ == version("gpu-lsmc")
    assert gl.Put(40) == gl.Put(strike=40)
    assert gl.Call(5, underlying="basket", weights=[1, -1]).strike == 5
    with pytest.raises(gl.InputError, match="strike: is required"):
        gl.Put()


def test_a_result_shows_its_gist_and_gives_a_dict():
    option = gl.Option(gl.Put(40), gl.American(maturity=1))
    result = gl.price(option, gl.GBM(**MARKET), gl.FixedPoint(greeks=True))
    assert repr(result).startswith("Result(price=4.48667, stderr=0, delta=-0.696806, gamma=")
    assert "delta_stderr" not in repr(result)
    assert result.to_dict() == result.as_row()
    assert result.to_dict()["delta_stderr"] == 0


@pytest.mark.slow
def test_a_polars_frame_gives_one():
    columns = {"strike": [40, 44, -1], "dividend_yield": [None, float("nan"), 0.0]}
    columns |= {"maturity": [timedelta(365)] * 3, "traded": [date(2025, 1, 2)] * 3}
    method = {
        "type": "put",
        "paths": 500,
        "basis": "polynomial",
        "backend": "numpy",
        "seed": 2**64 - 1,
    }
    found = gl.price_book(pl.DataFrame(columns), **MARKET, **method)
    known = gl.price_book([{"strike": 40}, {"strike": 44}], maturity=1, **MARKET, **method)
    assert found["price"].to_list() == [known[0]["price"], known[1]["price"], None]
    assert (found["seed"][0], found["traded"][0]) == (2**64 - 1, "2025-01-02")
    mixed = pl.DataFrame({"spot": ["36", "36|40"], "underlying": ["single", "geometric"]})
    terms = {"type": "put", "strike": 40, "maturity": 1, "exercise": "european", "correlation": 0}
    deltas = gl.price_book(mixed, **MARKET, **terms, engine="closed_form", greeks=True)["delta"]
    assert (type(deltas[0]), len(deltas[1])) == (float, 2)
    quotes = pl.DataFrame({"strike": [40.0], "quote": [4.486674]})
    vols = gl.implied_vols(quotes, type="put", spot=36, rate=0.06, maturity=1)
    assert vols["implied_vol"][0] == pytest.approx(0.2)
    with pytest.raises(gl.InputError, match="collect"):
        gl.price_book(quotes.lazy())


def test_carried_numbers_stay_numbers_in_a_workbook(tmp_path):
    book, results = tmp_path / "book.csv", tmp_path / "results.xlsx"
    book.write_text("strike,held,account,note\n40,-1.5,007,1\n44,20,12,=1+1\n44,,13,2\n")
    flags = [f"--{name}={value}" for name, value in MARKET.items()]
    assert (
        main(
            [
                "price",
                str(book),
                *flags,
                "--type=put",
                "--maturity=1",
                "--engine=baw",
                "-o",
                str(results),
            ]
        )
        == 0
    )
    columns = {
        title: cells
        for title, *cells in zip(*openpyxl.load_workbook(results).active.values, strict=True)
    }
    assert columns["held"] == [-1.5, 20, None]
    assert (columns["account"], columns["note"]) == (["007", "12", "13"], ["1", "=1+1", "2"])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_the_memory_plan_respects_a_limit_on_addresses():
    script = """
import psutil, resource, gpu_lsmc as gl
option = gl.Option(gl.Put(40), gl.Bermudan(maturity=1, dates=4))
def price(paths):
    method = gl.LSMC(paths=paths, basis="polynomial", side_runs=False, backend="cpu")
    return gl.price(option, gl.GBM(spot=36, vol=0.2, rate=0.06), method).price
price(100)
limit = psutil.Process().memory_info().vms + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
print(price(2**20))
price(2**25)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert float(done.stdout) == pytest.approx(4.36, abs=0.01)
    assert "GB, and cpu has 0." in done.stderr
