"""Runs device tests on the stand-in from a pytest process that is not on it.

The stand-in can't be taken out of a process again, and `auto` would choose it in every other test.
So each pytest worker keeps a child on it, and a device test gives way to items that ask that child.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest

from .requirements import unavailable
from .serving import Outcome, Request


class Child:
    """A pytest process on the stand-in. It starts when first asked, and again after a crash."""

    def __init__(self, root: Path, files: list[Path]) -> None:
        self._root, self._files = root, files
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, request: Request) -> Outcome:
        if self._process is None:
            self._start()
        try:
            self._connection.send(request)
            return self._connection.recv()
        except (EOFError, ConnectionError):
            status, output = self._process.wait(), self._log.read_text(errors="replace")
            self.stop()
            return Outcome("failed", f"the stand-in ended with {status}:\n{output[-6000:]}", [])

    def stop(self) -> None:
        if self._process is not None:
            self._connection.close()
            self._process.wait()
            self._scratch.cleanup()
            self._process = None

    def _start(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="gpu-lsmc-standin-")
        self._log = Path(self._scratch.name, "log")
        self._connection, theirs = multiprocessing.Pipe()
        command = [sys.executable, "-m", __package__, "-m", "pytest", "-q", "-m", ""]
        command += ["-p", f"{__package__}.serving", f"--serve={theirs.fileno()}"]
        command += ["-p", "no:cacheprovider", f"--basetemp={self._scratch.name}/tests"]
        with theirs, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*command, *self._files],
                cwd=self._root,
                env={k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
            )


class Forwarded(pytest.Item):
    """A device test, in one thread order. Its only marks are `standin` and perhaps `slow`."""

    def __init__(self, *, test: pytest.Item, reverse: bool, child: Child, **named: object) -> None:
        super().__init__(**named)
        self.test, self.reverse, self.child = test, reverse, child
        self.add_marker("standin")
        if reverse or test.get_closest_marker("slow"):
            self.add_marker("slow")

    def iter_markers_with_node(self, name: str | None = None) -> Iterator[tuple]:
        """Leave out the marks of its module: `-m gpu` is to mean hardware, and the child skips."""
        return ((self, mark) for mark in self.own_markers if name in (None, mark.name))

    def reportinfo(self) -> tuple[Path | str, int | None, str]:
        return *self.test.reportinfo()[:2], self.name

    def runtest(self) -> None:
        if reason := unavailable():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        outcome = self.child.run(Request(self.test.nodeid, self.reverse))
        for title, text in outcome.sections:
            self.add_report_section("call", title.removeprefix("Captured "), text)
        if outcome.kind == "failed":
            pytest.fail(outcome.text, pytrace=False)
        if outcome.kind == "skipped":
            pytest.skip(outcome.text)


def forward(config: pytest.Config, items: list[pytest.Item], marks: set[str]) -> list[pytest.Item]:
    """Replace each test that has one of `marks` by its runs on the stand-in, in both orders."""
    tests = {item for item in items if any(map(item.get_closest_marker, marks))}
    child = Child(config.rootpath, sorted({test.path for test in tests}))
    config.add_cleanup(child.stop)

    def both_orders(test: pytest.Item) -> list[pytest.Item]:
        return [
            Forwarded.from_parent(test.parent, name=name, test=test, reverse=reverse, child=child)
            for name, reverse in [(test.name, False), (f"{test.name}-reversed", True)]
        ]

    return [run for item in items for run in (both_orders(item) if item in tests else [item])]
