import pytest

from gpu_lsmc.books import price_book
from tests.books.samples import QUICK, quick_rows, save, timeless


@pytest.fixture
def book(tmp_path):
    return save(tmp_path / "book.csv", [*quick_rows(4, desk="fx"), QUICK | {"vol": -1}])


@pytest.mark.parametrize("count", [1, 3, 6])
def test_merged_shards_are_the_whole_run(cli, book, tmp_path, count):
    for index in range(count):
        cli("price", book, "--shard", f"{index}/{count}", "-o", f"{index}.shard")
    names = [f"{index}.shard" for index in reversed(range(count))]
    assert cli("merge", *names, "-o", "out.json").code == 1
    assert timeless(tmp_path / "out.json") == timeless(price_book(book))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a", "1 of the shards are missing: 1/2"),
        ("a a b", "are the same shard"),
        ("a reseeded", "differ in their book, flags"),
        ("a short", "short: is cut short"),
        ("a future", "upgrade gpu-lsmc"),
        ("a book.csv", "book.csv: is not a shard"),
        ("a absent", "absent: No such file"),
        ("a b -o a", "would be replaced"),
    ],
)
def test_a_merge_that_would_be_wrong_is_refused(cli, book, tmp_path, arguments, message):
    cli("price", book, "--shard", "0/2", "-o", "a")
    cli("price", book, "--shard", "1/2", "-o", "b")
    cli("price", book, "--shard", "1/2", "-o", "reseeded", "--seed", 1)
    text = (tmp_path / "b").read_text()
    (tmp_path / "short").write_text("".join(text.splitlines(keepends=True)[:-1]))
    (tmp_path / "future").write_text(text.replace('"format_version": 1', '"format_version": 2'))
    ended = cli("merge", *arguments.split())
    assert (ended.code, ended.out) == (2, "")
    assert message in ended.err
