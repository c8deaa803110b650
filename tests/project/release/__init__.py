"""What release 0.1.0 offered and wrote, to which later versions are held.

These modules run under that release too, so they import nothing that has moved since.
"""

import json
from pathlib import Path

import pytest

STORED = Path(__file__).parents[2] / "stored" / "release_0_1_0"


def read(path):
    return json.loads(Path(path).read_text("utf-8"))


def assert_as_released(row, released):
    """The row has each released column, and its value but for the time. It may add more."""
    for name in released.keys() - {"seconds"}:
        value = released[name]
        assert row[name] == (pytest.approx(value, rel=1e-9) if type(value) is float else value), (
            name
        )
