import tracemalloc
from pathlib import Path

import pytest

import gpu_lsmc as gl
from gpu_lsmc.books import price_book, pricer, run
from gpu_lsmc.books.reading import raw
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.spool import Spool
from tests.books.samples import PUT, QUICK, quick_rows, save, timeless


def test_a_row_has_the_price_that_it_has_alone(tmp_path):
    rows = quick_rows(5, desk="fx")
    results = price_book(save(tmp_path / "book.csv", rows))
    option = gl.Option(gl.Put(strike=40), gl.Bermudan(maturity=1, dates=4))
    for row, result in zip(rows, results, strict=True):
        model = gl.GBM(spot=row["spot"], vol=0.2, rate=0.06)
        alone = gl.price(option, model, gl.LSMC(paths=512, backend="numpy"))
        assert (result["id"], result["price"], result["desk"]) == (row["id"], alone.price, "fx")
    assert timeless(price_book(iter(rows))) == timeless(results)


@pytest.mark.slow
def test_the_example_book_prices():
    results = price_book(Path(__file__).parents[2] / "examples" / "book.csv")
    assert [(row["status"], row["warnings"]) for row in results] == [("ok", [])] * 7


def test_a_frame_comes_back_as_a_frame():
    frame = pytest.importorskip("pandas").DataFrame(quick_rows(2), index=["x", "y"])
    results = price_book(frame)
    assert list(results.index) == ["x", "y"]
    assert list(results["price"]) == [row["price"] for row in price_book(quick_rows(2))]


def test_a_bad_row_fails_alone_and_a_doubtful_one_warns():
    good, bad, doubtful = price_book([QUICK, QUICK | {"vol": -1}, QUICK | {"vol": 20}])
    assert (good["id"], good["status"], good["error"]) == (1, "ok", None)
    assert (bad["status"], bad["price"], bad["error"][:4]) == ("error", None, "vol:")
    assert doubtful["warnings"][0].startswith("vol: 20 means 2000%")


def test_fields_fill_the_rows_that_leave_them_empty_and_can_use_them():
    rows = [
        QUICK | {"seed": 5},
        QUICK | {"seed": "", "dates": None},
        PUT | {"exercise": "european"},
    ]
    results = price_book(rows, seed=9, dates=3, paths=256, backend="numpy")
    assert [(r["status"], r["seed"]) for r in results] == [("ok", 5), ("ok", 9), ("ok", 9)]


@pytest.mark.parametrize(
    ("book", "arguments", "message"),
    [
        ([QUICK], {"pahts": 1}, "did you mean paths"),
        ([QUICK], {"vol": "high"}, "vol: 'high' is not a number"),
        ([QUICK], {"decimal": ","}, "must be point or comma"),
        (5, {}, "must be a path, records or a DataFrame"),
        ("absent.csv", {}, "absent.csv: No such file"),
    ],
)
def test_bad_arguments(book, arguments, message):
    with pytest.raises(gl.InputError, match=message):
        price_book(book, **arguments)


def answer(monkeypatch, seconds, windows):
    """Stand in for the engines with one that says that each row took `seconds`."""

    def price_requests(requests, progress):
        windows.append(len(requests))
        if any(request.model.spot == 13 for request in requests):
            raise ZeroDivisionError("a defect")
        return [gl.Result(1.0, 0.0, {"engine": "lsmc"}, seconds) for _ in requests]

    monkeypatch.setattr(pricer, "price_requests", price_requests)


def test_a_defect_spoils_one_row(monkeypatch):
    answer(monkeypatch, 0.1, [])
    errors = [row["error"] for row in price_book([QUICK, QUICK | {"spot": 13}, QUICK])]
    assert errors == [None, "internal error: ZeroDivisionError: a defect", None]


def test_windows_hold_a_few_seconds_of_work(monkeypatch):
    answer(monkeypatch, 1e-6, cheap := [])
    price_book(quick_rows(5000))
    assert max(cheap) == run.WINDOW_ROWS
    answer(monkeypatch, 0.7, slow := [])
    price_book(quick_rows(20, paths=2**18, dates=50))
    assert max(slow) == 4


@pytest.mark.slow
def test_memory_does_not_grow_with_the_book(tmp_path, monkeypatch):
    answer(monkeypatch, 1e-6, [])
    monkeypatch.setattr(run, "WINDOW_ROWS", 50)
    monkeypatch.setattr(raw, "BLOCK_ROWS", 50)

    def peak(count):
        path = save(tmp_path / "book.csv", quick_rows(count, spot=36, note="x" * 1000))
        tracemalloc.start()
        try:
            with open_book(path) as book, Spool() as spool:
                run.price_rows(book.blocks(), {}, pricer.LocalPricer(), spool)
                assert sum(1 for _ in spool) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(150)  # Fills the caches that only a first book pays for.
    assert peak(1500) < 1.5 * peak(150)
