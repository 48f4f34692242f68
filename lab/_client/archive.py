"""The stored runs as commands reach them: in a store on this machine, or through a service elsewhere."""

import contextlib
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeVar

from filelock import Timeout

from tomolab.analysis._core import Array, InputError
from tomolab.lab._bus import SLOW_CALL_S, Connection
from tomolab.lab._client.finding import connection_to
from tomolab.lab._core import ServiceError, whole_file
from tomolab.lab._store import (
    Annotation,
    Listing,
    Recipe,
    RunFile,
    RunFilter,
    Store,
    Summary,
    annotate,
    copy_run,
    find_runs,
    lock_at,
    move_to_trash,
    open_loose,
    side_files,
)

_Outcome = TypeVar("_Outcome")
_GREETING_S = 10.0
_COPYING_S = 3600.0
_LOCK_PATIENCE_S = 5.0


class Archive(Protocol):
    @property
    def name(self) -> str:
        """The store's folder, or the service's address."""

    def runs(self, wanted: RunFilter, first: int = 0, most: int | None = None) -> tuple[list[Listing], int]:
        """A page of the runs that pass, and how many there are in all."""

    def open(self, run: str, with_batches: bool = True) -> contextlib.AbstractContextManager[RunFile]:
        """To read. Without `with_batches` the caller promises to read none."""

    def copy(self, run: str, path: Path) -> None: ...

    def side_files(self) -> list[str]: ...

    def copy_side_file(self, name: str, path: Path) -> None: ...

    def annotate(self, run: str, annotation: Annotation) -> str:
        """Gives the run's whole id."""

    def remove(self, run: str) -> tuple[str, str]:
        """Gives the run's whole id, and its place in the trash."""

    def close(self) -> None: ...


def archive_at(
    data: str | Path | None, address: str | None = None, keys: str | Path | None = None
) -> Archive:
    return (
        StoreArchive(Store(data))
        if address is None
        else ServiceArchive(connection_to(address, keys, _GREETING_S))
    )


class ServiceArchive:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.name = connection.address

    def runs(self, wanted: RunFilter, first: int = 0, most: int | None = None) -> tuple[list[Listing], int]:
        found: list[Listing] = []
        while True:
            page = self._call("list_runs", wanted=wanted.model_dump(), first=first + len(found))
            found += page["runs"]
            if not page["runs"] or len(found) >= min(most or page["total"], page["total"] - first):
                return found[:most], page["total"]

    @contextlib.contextmanager
    def open(self, run: str, with_batches: bool = True) -> Iterator[RunFile]:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "copy.sqlite")
            self._fetch("copy_run", path, run=run, with_batches=with_batches)
            with RunFile(path) as file:
                if (
                    not with_batches
                ):  # Nothing of this copy is kept, so it shows the run as the service has it.
                    progress = self._connection.progress(file.info.run)
                    file.change(status=progress.status, warnings=progress.warnings)
                yield file

    def copy(self, run: str, path: Path) -> None:
        self._fetch("copy_run", path, run=run)

    def side_files(self) -> list[str]:
        return list(self._call("list_side_files")["files"])

    def copy_side_file(self, name: str, path: Path) -> None:
        self._fetch("copy_side_file", path, name=name)

    def annotate(self, run: str, annotation: Annotation) -> str:
        return str(self._call("annotate", run=run, annotation=annotation.model_dump())["run"])

    def add_refit(self, run: str, summary: Summary, recipe: Recipe, arrays: Mapping[str, Array]) -> int:
        body = {"run": run, "summary": summary, "recipe": recipe.model_dump(mode="json")}
        return int(
            self._connection.call("add_refit", dict(arrays), timeout_s=SLOW_CALL_S, **body).body["number"]
        )

    def remove(self, run: str) -> tuple[str, str]:
        reply = self._call("remove", run=run)
        return reply["run"], reply["path"]

    def close(self) -> None:
        self._connection.close()

    def _call(self, op: str, timeout_s: float = SLOW_CALL_S, **body: object) -> dict[str, Any]:
        return self._connection.call(op, None, timeout_s=timeout_s, **body).body

    def _fetch(self, op: str, path: Path, **body: object) -> None:
        token = self._call(op, _COPYING_S, **body)["token"]
        with whole_file(path) as draft, draft.open("wb") as file:
            is_last = False
            while not is_last:
                reply = self._connection.call(
                    "read_copy", timeout_s=SLOW_CALL_S, token=token, offset=file.tell()
                )
                file.write(reply.arrays["bytes"].tobytes())
                is_last = reply.body["is_last"]


class StoreArchive:
    """Only a station's owner may write to its runs. That is its service if one is up, or else we for a moment."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.name = str(store.folder)

    def runs(self, wanted: RunFilter, first: int = 0, most: int | None = None) -> tuple[list[Listing], int]:
        return find_runs(self.store, wanted, first, most)

    def open(self, run: str, with_batches: bool = True) -> RunFile:
        """It takes the path of an exported run too."""
        is_a_path = not self.store.has(run) and Path(run).is_file()
        return open_loose(Path(run)) if is_a_path else self.store.open(run)

    def copy(self, run: str, path: Path) -> None:
        with self.store.open(run) as file:
            copy_run(file, path)

    def side_files(self) -> list[str]:
        return side_files(self.store)

    def copy_side_file(self, name: str, path: Path) -> None:
        with whole_file(path) as draft:
            shutil.copyfile(self.store.folder / name, draft)

    def annotate(self, run: str, annotation: Annotation) -> str:
        run = self.store.resolve(run)
        self._write(
            run, lambda file: annotate(file, annotation), lambda service: service.annotate(run, annotation)
        )
        return run

    def add_refit(self, run: str, summary: Summary, recipe: Recipe, arrays: Mapping[str, Array]) -> int:
        return self._write(
            run,
            lambda file: file.add_refit(summary, recipe, arrays),
            lambda service: service.add_refit(run, summary, recipe, arrays),
        )

    def remove(self, run: str) -> tuple[str, str]:
        listing = self.store.describe(run)
        run = listing["run"]
        if listing["status"] == "damaged":  # No service can have it open.
            return run, str(move_to_trash(self.store, run))
        with self._as_owner(listing["station"]) as service:
            return (run, str(move_to_trash(self.store, run))) if service is None else service.remove(run)

    def close(self) -> None:
        """Nothing stays open."""

    def _write(
        self,
        run: str,
        directly: Callable[[RunFile], _Outcome],
        by_service: Callable[[ServiceArchive], _Outcome],
    ) -> _Outcome:
        with self.store.open(run) as file:
            station = file.info.station
        with self._as_owner(station) as service:
            if service is not None:
                return by_service(service)
            with RunFile(self.store.path(run), writable=True) as file:
                if file.info.is_under_way(file.batches):  # Its service has died.
                    file.change(status="interrupted")
                return directly(file)

    @contextlib.contextmanager
    def _as_owner(self, station: str) -> Iterator[ServiceArchive | None]:
        card = self.store.owner(station)
        if card is not None and card.address is not None:
            with contextlib.closing(
                ServiceArchive(connection_to(card.address, card.keys, _GREETING_S))
            ) as service:
                yield service
            return
        self.store.station_folder(station)  # This makes the folder in which the lock lies.
        try:
            with lock_at(self.store.lock_path(station)).acquire(timeout=_LOCK_PATIENCE_S):
                yield None
        except Timeout:
            raise ServiceError(f"The service of {station} is just starting or ending. Try again.") from None
        except sqlite3.Error as error:
            raise InputError(f"The store {self.name} can't be written: {error}.") from None
