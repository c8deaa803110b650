"""The README's first book, from file to prices. .ci/toolkits runs this under each compiler."""

from pathlib import Path

import pytest

import gpu_lsmc as gl

BOOK = Path(__file__).parents[2] / "examples" / "book.csv"


@pytest.mark.slow
@pytest.mark.gpu
def test_the_example_book_agrees_with_the_cpu():
    cuda, cpu = (gl.price_book(BOOK, backend=backend, paths=4096) for backend in ("cuda", "cpu"))
    assert len(cuda) == len(BOOK.read_text().splitlines()) - 1
    for ours, judge in zip(cuda, cpu, strict=True):
        assert (ours["status"], ours["backend"], judge["backend"]) == ("ok", "cuda", "cpu"), ours
        assert ours["price"] == pytest.approx(judge["price"], rel=1e-8)
        assert ours["stderr"] == pytest.approx(judge["stderr"], rel=1e-6, abs=1e-12)
