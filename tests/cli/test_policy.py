"""The policy and plot commands."""

import json
from pathlib import Path

import pytest

from gpu_lsmc.tools.selftest.families import PUT
from tests.books.samples import flags

CONTRACT = flags(PUT | {"paths": 4096})


def test_a_rule_is_fitted_listed_and_followed(cli):
    fitted = cli("policy", "fit", "rule.json", *CONTRACT, "--format", "json")
    assert fitted.out == cli("policy", "show", "rule.json", "--format", "json").out
    assert [row["boundary"] for row in json.loads(fitted.out)][-1] == 40
    (row,) = json.loads(
        cli("policy", "price", "rule.json", "--paths", 20_000, "--format", "json").out
    )
    assert (row["paths"], row["price"]) == (20_000, pytest.approx(4.41, abs=0.02))
    for arguments, message in (
        (["price", "rule.json", "--spot", 30], "spot: has no meaning for policy price"),
        (["show", "rule.json", "-o", "rule.json"], "would be replaced"),
        (["show", "missing.json"], "cannot read"),
        (["fit", "other.json", *flags(PUT), "--engine", "tree"], "engine: "),
    ):
        ended = cli("policy", *arguments)
        assert (ended.code, message in ended.err) == (2, True)


@pytest.mark.parametrize("kind", ["boundary", "fit", "convergence"])
def test_each_plot_is_drawn_from_flags_or_a_saved_rule(cli, kind):
    cli("policy", "fit", "rule.json", *CONTRACT)
    assert cli("plot", kind, "-o", "flags.png", *CONTRACT).code == 0
    assert cli("plot", kind, "-o", "saved.png", "--policy", "rule.json").code == 0
    assert Path("flags.png").read_bytes() == Path("saved.png").read_bytes()
    assert Path("flags.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_plot_is_refused_before_any_work(cli):
    assert "must end in .png" in cli("plot", "fit", "-o", "fit.txt", *CONTRACT).err
    assert "time: must be" in cli("plot", "fit", "-o", "fit.png", "--time", 9, *CONTRACT).err
    assert not list(Path().iterdir())
