"""Runs device tests on the stand-in from a pytest process that is not on it.

The stand-in can't be taken out of a process again, and `auto` would choose it in every other test.
So each pytest worker keeps a child on it for each thread order, and a device test gives way to
items that ask those children.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path

import pytest

from .requirements import unavailable
from .serving import Outcome


class Child:
    """A pytest process on the stand-in. It starts when first asked, and again after a crash."""

    def __init__(self, root: Path, files: set[Path], reverse: bool) -> None:
        self._root, self._files, self.reverse = root, files, reverse
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, nodeid: str) -> Outcome:
        if self._process is None:
            self._start()
        try:
            self._connection.send(nodeid)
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
        command = [sys.executable, "-m", __package__, *["--reverse"] * self.reverse]
        command += ["-m", "pytest", "-q", "-m", ""]
        command += ["-p", f"{__package__}.serving", f"--serve={theirs.fileno()}"]
        command += ["-p", "no:cacheprovider", f"--basetemp={self._scratch.name}/tests"]
        with theirs, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*command, *sorted(self._files)],
                cwd=self._root,
                env={k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
            )


class Forwarded(pytest.Item):
    """A device test, in one thread order. Its only marks are `standin` and perhaps `slow`."""

    def __init__(self, *, test: pytest.Item, child: Child, **named: object) -> None:
        super().__init__(**named)
        self.test, self.child = test, child
        self.add_marker("standin")
        if child.reverse or test.get_closest_marker("slow"):
            self.add_marker("slow")

    def iter_markers_with_node(self, name: str | None = None) -> Iterator[tuple]:
        """Leave out the marks of its module: `-m gpu` is to mean hardware, and the child skips."""
        return ((self, mark) for mark in self.own_markers if name in (None, mark.name))

    def reportinfo(self) -> tuple[Path | str, int | None, str]:
        return *self.test.reportinfo()[:2], self.name

    def runtest(self) -> None:
        if reason := unavailable():
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
        outcome = self.child.run(self.test.nodeid)
        for title, text in outcome.sections:
            self.add_report_section("call", title.removeprefix("Captured "), text)
        if outcome.kind == "failed":
            pytest.fail(outcome.text, pytrace=False)
        if outcome.kind == "skipped":
            pytest.skip(outcome.text)


class Forwarding:
    """The plugin. It replaces each test that has one of `marks` by its runs in both orders."""

    def __init__(self, root: Path, marks: set[str]) -> None:
        self._marks = marks
        self._files: set[Path] = set()
        self._children = {
            "": Child(root, self._files, reverse=False),
            "-reversed": Child(root, self._files, reverse=True),
        }

    @pytest.hookimpl(wrapper=True)
    def pytest_make_collect_report(self) -> Generator[None, pytest.CollectReport, object]:
        report = yield
        report.result = [run for node in report.result for run in self._runs_of(node)]
        return report

    def pytest_unconfigure(self) -> None:
        for child in self._children.values():
            child.stop()

    def _runs_of(self, node: pytest.Item | pytest.Collector) -> list:
        test = isinstance(node, pytest.Item) and not isinstance(node, Forwarded)
        if not (test and any(map(node.get_closest_marker, self._marks))):
            return [node]
        self._files.add(node.path)
        return [
            Forwarded.from_parent(node.parent, name=node.name + suffix, test=node, child=child)
            for suffix, child in self._children.items()
        ]
