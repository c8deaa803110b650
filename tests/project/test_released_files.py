"""What users stored under the release opens whole."""

import shutil

import pytest

import gpu_lsmc as gl
from gpu_lsmc.books import journal
from gpu_lsmc.books.reading.book import open_book
from gpu_lsmc.books.reading.source import ReadOptions
from gpu_lsmc.cli import main
from tests.project.release import STORED, assert_as_released, read
from tests.project.release.jobs import FORMATS, POLICY_PRICE, PRICE, report_keys, run

RESULTS = read(STORED / "results.json")
POLICY_PRICES = read(STORED / "policy_prices.json")


@pytest.fixture(autouse=True)
def users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def assert_is_the_unbroken_run(path):
    for row, released in zip(read(path), RESULTS, strict=True):
        assert_as_released(row, released)


@pytest.mark.parametrize("ending", FORMATS)
def test_results_are_read_whole_and_scored(ending):
    with open_book(f"results.{ending}", ReadOptions(keep=tuple(RESULTS[0]))) as book:
        rows = [row.carried for row in book]
    for row, released in zip(rows, RESULTS, strict=True):
        assert list(row) == list(released)
        cells = {name: v for name, v in released.items() if type(v) in (str, int, float)}
        assert_as_released({name: type(v)(row[name]) for name, v in cells.items()}, cells)
    run("score", f"results.{ending}", "-o", "today.json")
    assert_as_released(*read("today.json"), *read("score.json"))


def test_a_journal_is_read_whole(capsys, monkeypatch):
    monkeypatch.setattr(journal, "product_version", lambda: "0.1.0")
    run(*PRICE, "-o", "stopped.json", "--resume")
    assert "4 of 6 rows came from the journal" in capsys.readouterr().err
    for row, released in zip(read("stopped.json")[:4], RESULTS, strict=False):
        assert_as_released(row, released)


def test_an_interrupted_run_goes_on_without_mixing_its_prices_with_todays():
    run(*PRICE, "-o", "stopped.json", "--resume")
    run(*PRICE, "-o", "today.json")
    resumed, today = ([row["price"] for row in read(f)] for f in ("stopped.json", "today.json"))
    assert resumed == today
    assert today[0] != RESULTS[0]["price"]


def test_shards_are_merged():
    run("merge", "0.shard", "1.shard", "-o", "merged.json")
    assert_is_the_unbroken_run("merged.json")


def test_a_shard_is_not_merged_with_one_that_is_priced_today(capsys):
    run(*PRICE, "--shard", "1/2", "-o", "today.shard")
    assert main(["merge", "0.shard", "today.shard", "-o", "merged.json"]) == 2
    assert "differ in their book, flags, shard count or version" in capsys.readouterr().err


@pytest.mark.parametrize("name", POLICY_PRICES)
def test_a_policy_gives_the_price_that_it_gave(name):
    result = gl.Policy.load(STORED.parent / name).price(**POLICY_PRICE)
    assert result.price == pytest.approx(POLICY_PRICES[name], rel=1e-9)


def test_run_records_studies_and_benchmarks_keep_their_keys():
    now = report_keys()
    for report, keys in read("report_keys.json").items():
        assert set(keys) - set(now[report]) == set(), report


def test_a_book_with_its_own_column_like_a_later_field_still_prices():
    put = {"type": "put", "spot": 36, "strike": 40, "vol": 0.2, "rate": 0.06, "maturity": 1}
    own = {"Solver": "Brent", "solved": "yes", "resolver": "desk", "American dates": "3/19/27"}
    own |= {"side runs": "none", "american_date": "x"}
    quick = {"exercise": "european", "backend": "numpy", "paths": 64}
    (row,) = gl.price_book([put | own], **quick)
    assert (row["status"], {title: row[title] for title in own}) == ("ok", own)
    misspelt, meant = gl.price_book([put | {"solver": word} for word in ("fusd", "Fused")], **quick)
    assert (misspelt["error"][:7], meant["solver"]) == ("solver:", "fused")
