"""When a file's value counts as different from a flag's."""

from datetime import date, datetime

import pytest

from gpu_lsmc.books.reading.vendors.values import differ


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        (date(2025, 2, 14), datetime(2025, 2, 14, 16), False),
        (date(2025, 2, 14), date(2025, 2, 13), True),
        (1 / 12, 0.08333333, False),
        (0.03, 0.029999999999999995, False),
        (250.0, 250.01, True),
        ("call", "call", False),
        ("call", "put", True),
        (date(2025, 2, 14), None, True),
    ],
)
def test_only_a_real_difference_counts(ours, theirs, expected):
    assert differ(ours, theirs) is expected
