"""Stored runs and sweeps, with no service."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from tomolab.analysis import FitOptions, Record, Result
from tomolab.lab._client import RunPlace, Series, StoreArchive
from tomolab.lab._offline import FitRequest, fit_sources, stored_report, stored_series
from tomolab.lab._store import LAST_SWEEP, Store, snapshot_of


class StoredRun:
    """A run in a store. It holds no file open."""

    def __init__(self, store: Store, run: str) -> None:
        self._store = store
        self.id = store.resolve(run)
        """The run's whole id."""

    @cached_property
    def result(self) -> Result:
        """Its result. A run that was never analysed is fitted now."""
        report = stored_report(StoreArchive(self._store), self.id, self._store)
        return RunPlace(self._store.folder).with_data(report.result)

    @property
    def snapshot(self) -> dict[str, Any]:
        """The instruments as the run began, in the form of a QCoDeS station's snapshot."""
        with self._store.open(self.id) as file:
            return snapshot_of(file)

    def records(self) -> Iterator[Record]:
        """Its batches, in order."""
        with self._store.open(self.id) as file:
            yield from (batch.record() for batch in file)

    def fit(
        self,
        target: Any = None,
        readout: str | Path | None = None,
        *,
        reclassify: bool = False,
        skip_marked: bool = False,
        **options: Any,
    ) -> Result:
        """Fit it again, as `tomolab fit` does, and keep that as a refit. The keywords are fields of `FitOptions`."""
        qubits = options.pop("qubits", None)
        request = FitRequest(
            self._store,
            FitOptions(**options),
            target,
            None if readout is None else Path(readout),
            qubits=None if qubits is None else tuple(map(str, qubits)),
            reclassify=reclassify,
            skip_marked=skip_marked,
        )
        with threadpool_limits(1):  # As in the worker, so that the numbers repeat to the last digit.
            return fit_sources([self.id], request).result

    def __repr__(self) -> str:
        return repr(self.result)

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


def load_run(run: str = "last", data: str | Path | None = None) -> StoredRun:
    """A stored run by its id, by a part of that, or as `last`. `data` is the store."""
    return StoredRun(Store(data), run)


def load_sweep(sweep: str = LAST_SWEEP, data: str | Path | None = None) -> Series:
    """A stored sweep by its id, or the newest. One that was cut short has a result for each point all the same."""
    store = Store(data)
    return stored_series(
        StoreArchive(store), LAST_SWEEP if sweep == "last" else sweep, store, RunPlace(store.folder)
    )
