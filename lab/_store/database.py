"""The SQLite connection to one run's file. It can rest, and then holds no descriptor until it is needed again."""

import contextlib
import os
import sqlite3
import threading
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import msgpack

from tomolab.analysis._core import InputError

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"tomo")
PATIENCE_S = 30.0
"""How long a read or a write waits for a file that somebody else has locked."""
_CHECKPOINT_PATIENCE_S = 0.25


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so that of a Windows share becomes part of the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else "file:////" + uri.removeprefix("file://")


def is_run_file(path: Path) -> bool:
    """By its first bytes, whatever its name."""
    try:
        with path.open("rb") as file:
            header = file.read(72)
    except OSError:
        return False
    return header.startswith(b"SQLite format 3\0") and int.from_bytes(header[68:]) == APPLICATION_ID


def sync_folder(folder: Path) -> None:
    """Make the folder's new names last through a power cut."""
    with contextlib.suppress(OSError):  # Windows can't open a folder, and needn't.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Database:
    def __init__(self, path: Path, writable: bool = False) -> None:
        self.path = path
        self.lock = threading.RLock()
        self._writable = writable
        self._connection: sqlite3.Connection | None = None
        self.inode = 0
        self._is_closed = False

    def rows(self, query: str, *values: Any) -> list[Any]:
        with self.reading() as db:
            return db.execute(query, values).fetchall()

    @contextlib.contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """Whatever damage makes a read raise becomes an InputError that names the file."""
        try:
            with self.lock:
                yield self._connected(PATIENCE_S)
        except InputError:
            raise
        except (sqlite3.DatabaseError, ValueError, TypeError, IndexError, msgpack.UnpackException) as error:
            raise InputError(f"The run file {self.path} is damaged or can't be opened: {error}") from error

    @contextlib.contextmanager
    def writing(self, patience_s: float = PATIENCE_S) -> Iterator[sqlite3.Connection]:
        """One transaction, which is on the disk when the block ends. A failure is an sqlite3.Error."""
        if not self.lock.acquire(timeout=patience_s):
            raise sqlite3.OperationalError("database is locked")
        try:
            db = self._connected(patience_s)
            self._require_in_place(db)
            db.execute(f"PRAGMA busy_timeout = {round(patience_s * 1000)}")
            with db:
                yield db
        finally:
            self.lock.release()

    def empty_the_log(self) -> None:
        """Carry all commits into the main file, unless a reader holds them back for longer than a moment."""
        with self.writing(_CHECKPOINT_PATIENCE_S) as db:
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def use_write_ahead_log(self) -> None:
        """As a file in a store must, so that reading it never holds up a write."""
        self.rows("PRAGMA journal_mode = WAL")

    def rest(self) -> None:
        """Close the connection, unless another thread is using it."""
        if self.lock.acquire(blocking=False):
            try:
                self._disconnect()
            finally:
                self.lock.release()

    def close(self) -> None:
        """A thread that is still waiting for a locked file is not waited for."""
        self._is_closed = True
        self.rest()

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _connected(self, patience_s: float) -> sqlite3.Connection:
        if self._is_closed:
            raise sqlite3.ProgrammingError("the file has been closed")
        if self._connection is None:
            path = self.path
            # A reader in a folder that can't be written, such as an archive, can't make the WAL's index.
            is_archived = (
                not self._writable
                and not os.access(path.parent, os.W_OK)
                and not Path(f"{path}-wal").exists()
            )
            uri = sqlite_uri(path.resolve()) + ("?immutable=1" if is_archived else "?mode=rw")
            db = sqlite3.connect(uri, uri=True, check_same_thread=False, timeout=patience_s)
            try:
                self._set_up(db)
            except BaseException:
                db.close()
                raise
            self._connection = db
        return self._connection

    def _set_up(self, db: sqlite3.Connection) -> None:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise InputError(f"{self.path} is not a tomolab run.")
        if version > FORMAT_VERSION:
            raise InputError(f"{self.path} has format {version}, newer than this tomolab's. Upgrade tomolab.")
        if self._writable:
            db.execute("PRAGMA synchronous = FULL")
            # Each commit goes on into the main file at once, so that a copy of that file alone has every batch.
            db.execute("PRAGMA wal_autocheckpoint = 1")
            self.inode = self._inode_at_path() or 0
        else:
            db.execute("PRAGMA query_only = ON")

    def _inode_at_path(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except OSError:
            return None

    def _require_in_place(self, db: sqlite3.Connection) -> None:
        """SQLite would go on writing to a file that has been deleted. Its content is still ours to save."""
        inode = self._inode_at_path()
        if inode == self.inode:
            return
        home = self.path if inode is None else self.path.with_suffix(".rescued")
        draft = self.path.with_suffix(".draft")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(draft)) as copy:
                db.backup(copy)
            self._disconnect()
            for suffix in ("-wal", "-shm"):
                Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            draft.replace(home)
            outcome = f"All that it held has been written again, to {home}"
        except (OSError, sqlite3.Error) as error:
            outcome = f"What it held could not be written again: {error}"
        raise sqlite3.OperationalError(f"{self.path} was deleted or replaced while it was in use. {outcome}")
