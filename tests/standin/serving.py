"""A pytest plugin that runs tests on the stand-in one by one, as `forwarding` asks for them."""

import contextlib
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import NamedTuple

import pytest


class Outcome(NamedTuple):
    """`kind` is passed, skipped or failed, and `sections` are the captured output."""

    kind: str
    text: str
    sections: list[tuple[str, str]]


_reports: list[pytest.TestReport] = []


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--serve", type=int, metavar="FD", help="the connection to take requests from")


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    _reports.append(report)


def pytest_runtestloop(session: pytest.Session) -> bool:
    items = {item.nodeid: item for item in session.items}
    with Connection(session.config.option.serve) as connection:
        for nodeid in _requests(connection):
            if item := items.get(nodeid):
                connection.send(_run(item))
            else:
                connection.send(Outcome("failed", "the stand-in did not collect this test", []))
    return True


def _requests(connection: Connection) -> Iterator[str]:
    with contextlib.suppress(EOFError):
        while True:
            yield connection.recv()


def _run(item: pytest.Item) -> Outcome:
    """Which test comes next is unknown, so even a module's fixtures end with this one."""
    _reports.clear()
    item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
    sections = _reports[-1].sections
    if failures := [report.longreprtext for report in _reports if report.failed]:
        return Outcome("failed", "\n".join(failures), sections)
    if skips := [report.longreprtext for report in _reports if report.skipped]:
        return Outcome("skipped", skips[0], sections)
    return Outcome("passed", "", sections)
