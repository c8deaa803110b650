"""A run that is cut short loses nothing, and goes on to exactly the results of a whole one."""

import json
import signal
import subprocess
import sys

import pytest

from gpu_lsmc.books import price_book
from gpu_lsmc.books.journal import Journal
from tests.books.samples import journalled, quick_rows, save, timeless

ROWS = quick_rows(7)

# The real command, two rows to a window, with something befalling it in the third window.
SCRIPT = """
import os, resource, sys
from gpu_lsmc.books import pricer
from gpu_lsmc.books import run
from gpu_lsmc.cli import main

run.WINDOW_ROWS, price, calls = 2, pricer.price_requests, []

def price_requests(*arguments):
    calls.append(arguments)
    if len(calls) == 3:
        {mishap}
    return price(*arguments)

pricer.price_requests = price_requests
sys.exit(main())
"""
FULL_DISK = "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def cut_short(mishap, *arguments):
    command = [sys.executable, "-c", SCRIPT.format(mishap=mishap), "price", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (f"os.kill(os.getpid(), {signal.SIGKILL:d})", -9),
        (f"os.kill(os.getpid(), {signal.SIGTERM:d})", 143),
        (f"os.kill(os.getpid(), {signal.SIGINT:d})", 130),
        (FULL_DISK, 2),
    ],
    ids=["SIGKILL", "SIGTERM", "Ctrl-C", "full disk"],
)
def test_a_run_is_cut_short_and_resumed(cli, tmp_path, mishap, code):
    book, output = save(tmp_path / "book.csv", ROWS), tmp_path / "out.json"
    output.write_text("yesterday's")
    stopped = cut_short(mishap, book, "-o", output)
    assert stopped.returncode == code
    assert "Traceback" not in stopped.stderr
    assert code == -9 or "--resume prices the rest" in stopped.stderr
    assert (output.read_text(), journalled(output)) == ("yesterday's", 4)

    resumed = cli("price", book, "-o", output, "--resume")
    assert (resumed.code, "4 of 7 rows came from the journal" in resumed.err) == (0, True)
    assert timeless(output) == timeless(price_book(book))
    assert not (tmp_path / "out.json.journal").exists()


def test_ctrl_c_prints_the_finished_rows(tmp_path):
    book = save(tmp_path / "book.csv", ROWS)
    stopped = cut_short("raise KeyboardInterrupt", book, "--format", "json")
    assert (stopped.returncode, "only 4 of 7 rows" in stopped.stderr) == (130, True)
    assert timeless(json.loads(stopped.stdout)) == timeless(price_book(ROWS[:4]))


@pytest.fixture
def book(cli, tmp_path):
    """A book whose run has left a journal of seven rows, as its eighth failed."""
    book = save(tmp_path / "book.csv", [*ROWS, ROWS[0] | {"vol": -1}])
    assert cli("price", book, "-o", "out.json").code == 1
    return book


def test_edited_rows_are_priced_again_and_moved_ones_are_not(cli, book, tmp_path):
    save(book, [ROWS[0] | {"vol": 0.3}, *[row | {"desk": "fx"} for row in ROWS[:0:-1]]])
    assert "6 of 7 rows came" in cli("price", book, "-o", "out.json", "--resume").err
    assert timeless(tmp_path / "out.json") == timeless(price_book(book))


def test_other_flags_price_every_row_again(cli, book):
    assert "0 of 8 rows came" in cli("price", book, "-o", "out.json", "--resume", "--seed", 1).err


def test_forgetting_resume_loses_nothing(cli, book):
    assert "--resume would use the 7 rows" in cli("price", book, "-o", "out.json", "--seed", 1).err
    assert "7 of 8 rows came" in cli("price", book, "-o", "out.json", "--resume").err


def test_two_runs_cannot_share_an_output(cli, book, tmp_path):
    with Journal(tmp_path / "out.json.journal", resume=True):
        ended = cli("price", book, "-o", "out.json", "--resume")
    assert (ended.code, "another run is writing" in ended.err) == (2, True)


def test_a_file_that_is_no_journal_is_left_alone(cli, book, tmp_path):
    (journal := tmp_path / "out.json.journal").write_text("my diary " * 100)
    ended = cli("price", book, "-o", "out.json", "--resume")
    assert (ended.code, "not a journal" in ended.err) == (2, True)
    assert journal.read_text() == "my diary " * 100
