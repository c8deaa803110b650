import json
import subprocess
import sys
from importlib.metadata import version

import pytest

from gpu_lsmc.books import price_book
from gpu_lsmc.cli import commands, progress
from gpu_lsmc.engines.records import field_specs
from tests.books.samples import COMMAND, QUICK, flags, quick_rows, run, save, timeless


def test_flags_give_the_price_that_a_record_gives(cli):
    ended = cli("price", *flags(QUICK), "--id", "007", "--format", "json")
    assert ended.code == 0
    assert timeless(json.loads(ended.out)) == timeless(price_book([{"id": "007"} | QUICK]))


def test_the_default_output_is_a_table(cli):
    header, row = (line.split() for line in cli("price", *flags(QUICK)).out.splitlines())
    assert header[:3] == ["id", "price", "stderr"]
    assert row[1] == f"{price_book([QUICK])[0]['price']:.6f}"


def test_negative_values(cli):
    spread = QUICK | {"underlying": "basket", "spot": "100|90", "correlation": "-.5"}
    spread |= {"strike": "-5", "weights": "-1|1", "rate": "-1%"}
    (row,) = json.loads(cli("price", *flags(spread), "--format", "json").out)
    assert row["price"] == price_book([spread])[0]["price"] > 0


@pytest.mark.parametrize(
    ("switch", "value"),
    [
        ("--antithetic", True),
        ("--antithetic true", True),
        ("--antithetic false", False),
        ("--antithetic=no", False),
        ("--no-antithetic", False),
    ],
)
def test_a_switch_before_the_book(cli, tmp_path, switch, value):
    ended = cli("price", *switch.split(), save(tmp_path / "b.csv", [QUICK]), "--format", "json")
    assert json.loads(ended.out)[0]["price"] == price_book([QUICK], antithetic=value)[0]["price"]


def test_failed_rows_exit_1_and_are_named(cli, tmp_path):
    book = save(tmp_path / "b.csv", [QUICK, QUICK | {"id": "\x1b[2J", "strike": "forty"}])
    ended = cli("price", book, "--format", "json")
    assert ended.code == 1
    assert [row["status"] for row in json.loads(ended.out)] == ["ok", "error"]
    assert "id \\x1b[2J: strike: 'forty' is not a number" in ended.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("prise", "did you mean price?"),
        ("price", "name a book"),
        ("price --type put", "strike: is required"),
        ("price b.csv --strik 4", "did you mean --strike?"),
        ("price b.csv --vol", "expected one argument"),
        ("price b.csv --vol high", "vol: 'high' is not a number"),
        ("price absent.csv", "absent.csv: No such file"),
        ("price .", "Is a directory"),
        ("price b.csv -o b.csv", "would be replaced"),
        ("price b.csv -o link.csv", "would be replaced"),
        ("price b.csv --run-record b.csv", "would be replaced"),
        ("price b.csv -o absent/r.csv", "there is no folder"),
        ("price b.csv -o r.doc", "give --format"),
        ("price b.csv --format xlsx", "needs -o"),
        ("price b.csv --resume", "--resume needs"),
        ("price b.csv --shard 2/2 -o s", "I from 0 to N"),
        ("price b.csv --encoding klingon", "not a known encoding"),
        ("price b.csv --workers 2 --scheduler x", "cannot go with"),
    ],
)
def test_bad_usage_exits_2_with_one_line_and_touches_nothing(cli, tmp_path, arguments, message):
    book = save(tmp_path / "b.csv", [QUICK])
    before = book.read_bytes()
    (tmp_path / "link.csv").symlink_to(book)
    ended = cli(*arguments.split())
    assert (ended.code, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert message in ended.err
    assert (book.read_bytes(), len(list(tmp_path.iterdir()))) == (before, 2)


def test_a_missing_extra_is_named_before_the_work(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "gpu-lsmc[books]" in cli("price", *flags(QUICK), "-o", "r.xlsx").err


def test_help_and_version(cli):
    assert cli("--version").out == f"gpu-lsmc {version('gpu-lsmc')}\n"
    overview = cli("--help").out
    for name in commands.names():
        assert commands.summary(name) in overview
        assert cli(name, "--help").code == 0
    brief, price_help = (cli("price", flag).out for flag in ("--help", "--help-all"))
    assert "--strike X" in brief
    assert "--help-all" in brief
    assert brief.count("\n  -") <= 13
    assert all(f"--{name.replace('_', '-')} " in price_help for name in field_specs())


def test_help_loads_no_command_and_no_heavy_library():
    script = "import sys, gpu_lsmc.cli as c; c.main(['-h']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    heavy = {"cupy", "distributed", "pandas", "pyarrow", "rich", "gpu_lsmc.cli.commands.price"}
    assert "gpu_lsmc.cli" in loaded.split()
    assert not heavy & set(loaded.split())


def test_standard_input(tmp_path):
    book = save(tmp_path / "b.csv", quick_rows(2))
    ended = run("price", "-", "--format", "json", input=book.read_text())
    assert timeless(json.loads(ended.stdout)) == timeless(price_book(book))


def test_writing_to_dev_stdout_shares_a_redirected_file(tmp_path):
    with (tmp_path / "log").open("wb", buffering=0) as log:
        subprocess.run([*COMMAND, "price", *flags(QUICK), "-o", "/dev/stdout"], stdout=log)
        log.write(b"after")
    header, _, last = (tmp_path / "log").read_text().splitlines()
    assert (header[:9], last) == ("id,status", "after")


def test_a_closed_pipe_ends_quietly():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "price", *flags(QUICK)], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize("on_terminal", [False, True])
def test_progress_goes_to_standard_error(cli, monkeypatch, on_terminal):
    monkeypatch.setattr(progress, "LINE_EVERY_SECONDS", 0)
    monkeypatch.setattr(progress, "BAR_AFTER_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: on_terminal)
    monkeypatch.setenv("TERM", "xterm")
    ended = cli("price", *flags(QUICK), "--format", "json")
    assert "100%" in ended.err
    assert len(json.loads(ended.out)) == 1
    assert cli("price", *flags(QUICK), "--quiet").err == ""


def test_a_run_leaves_its_results_and_its_record(cli, tmp_path):
    assert cli("price", *flags(QUICK), "--seed", 7, "-o", "r.csv").code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r.csv", "r.csv.run.json"]
    record = json.loads((tmp_path / "r.csv.run.json").read_text())
    assert (record["format_version"], record["seeds"]) == (1, [7])
    assert record["versions"]["gpu-lsmc"] == version("gpu-lsmc")
    assert list(record["machines"][0]["backends"]) == ["numpy"]
