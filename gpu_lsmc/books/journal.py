"""The finished rows of a run, kept so that a run that is cut short can go on."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gpu_lsmc.base.files import StorageError
from gpu_lsmc.books.plain import plain
from gpu_lsmc.engines.records import Record

_APPLICATION_ID = int.from_bytes(b"LSMC")
_FORMAT_VERSION = 1
# Not all through plain(): it would turn a NaN, which is an error, into an empty cell.
_KEY_TEXT = json.JSONEncoder(sort_keys=True, default=plain)


@cache
def product_version() -> str:
    return version("gpu-lsmc")


def row_key(record: Record, fallback: Record) -> bytes:
    """A digest of all that decides a row's price, which its place in the book does not."""
    spare = {name: value for name, value in fallback.items() if name not in record}
    text = _KEY_TEXT.encode([product_version(), record, spare])
    return hashlib.sha256(text.encode()).digest()


def journal_path(output: Path) -> Path:
    return output.with_name(output.name + ".journal")


class Journal(AbstractContextManager["Journal"]):
    """An SQLite file, locked for the run. A window of rows is in it whole or not at all."""

    def __init__(self, path: Path, *, resume: bool) -> None:
        self.path = path
        with self._explained():
            self._db = sqlite3.connect(path, timeout=0)
            try:
                self.rows = self._prepare()
            except BaseException:
                self._db.close()
                raise
        # Without `resume`, earlier rows go unused but stay: a forgotten flag loses nothing.
        self._resume = resume and self.rows > 0

    def _prepare(self) -> int:
        db = self._db
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        with db:
            db.execute("BEGIN EXCLUSIVE")
            if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {_FORMAT_VERSION}")
                db.execute("CREATE TABLE results (key BLOB PRIMARY KEY, result TEXT)")
        stamp = db.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
        if stamp != (_APPLICATION_ID, _FORMAT_VERSION):
            raise StorageError(
                f"{self.path}: is not a journal of format {_FORMAT_VERSION}; "
                "move it away to start afresh"
            )
        return int(db.execute("SELECT count(*) FROM results").fetchone()[0])

    def __exit__(self, *exception: object) -> None:
        self._db.close()
        if not self.rows:
            self.path.unlink(missing_ok=True)

    def find(self, key: bytes) -> dict[str, Any] | None:
        if not self._resume:
            return None
        with self._explained():
            found = self._db.execute("SELECT result FROM results WHERE key = ?", (key,)).fetchone()
        return json.loads(found[0]) if found else None

    def add(self, results: Iterable[tuple[bytes, dict[str, Any]]]) -> None:
        rows = [(key, json.dumps(result)) for key, result in results]
        with self._explained(), self._db:
            self._db.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", rows)
            self.rows += len(rows)  # Before the commit, lest a signal part the two.

    def discard(self) -> None:
        """Have the file removed on exit, now that the results are safe elsewhere."""
        self.rows = 0

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another run is writing the same results" if busy else error
            raise StorageError(f"cannot write {self.path}: {cause}") from None
        except sqlite3.DatabaseError as error:
            raise StorageError(
                f"{self.path}: is damaged or not a journal ({error}); move it away to start afresh"
            ) from None
