"""Writes the stored files. They are a record, so run it under the release and nothing later.

Copy this package and tests/stored into a checkout of the release, and there run
`python -m tests.project.release.record`. book.csv and cev_model.txt, which is the example in the
release's docs/models.md, are its inputs.
"""

import contextlib
import json
import pickle
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import gpu_lsmc as gl
from gpu_lsmc.books import pricer
from gpu_lsmc.cli import main
from tests.project.release import STORED, inputs, interface
from tests.project.release.jobs import FORMATS, POLICY_PRICE, PRICE, SCORE, report_keys, run


def save(name, value):
    (STORED / name).write_text(json.dumps(value, indent=1) + "\n", "utf-8")


def record_objects():
    save("interface.json", interface.describe())
    # Pickled after use, with whatever that has left on them.
    priced = {name: (parts, gl.price(*parts)) for name, parts in inputs.contracts().items()}
    (STORED / "priced.pickle").write_bytes(pickle.dumps(priced))
    (STORED / "errors.pickle").write_bytes(pickle.dumps(inputs.errors()))
    policies = {path.name: gl.Policy.load(path) for path in sorted(STORED.parent.glob("policy_*"))}
    save("policy_prices.json", {n: p.price(**POLICY_PRICE).price for n, p in policies.items()})


def record_files():
    for ending in FORMATS:
        run(*PRICE, "-o", f"results.{ending}")
    for index in range(2):
        run(*PRICE, "--shard", f"{index}/2", "-o", f"{index}.shard")
    run(*SCORE, "results.json", "-o", "score.json")
    interrupt_in_the_third_window()
    results = [f"results.{ending}" for ending in FORMATS]
    for name in (*results, "0.shard", "1.shard", "score.json", "stopped.json.journal"):
        shutil.copy(name, STORED)
    save("report_keys.json", report_keys())


def interrupt_in_the_third_window():
    turns = [mock.DEFAULT, mock.DEFAULT, KeyboardInterrupt]
    with (
        mock.patch("gpu_lsmc.books.run.WINDOW_ROWS", 2),
        mock.patch.object(pricer, "price_window", wraps=pricer.price_window, side_effect=turns),
    ):
        assert main([*PRICE, "-o", "stopped.json"]) == 130


if __name__ == "__main__":
    record_objects()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(STORED / "book.csv", Path())
        record_files()
