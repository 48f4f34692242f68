"""What `fit` does: finds files and stored runs, and analyses them with the code that analyses runs live."""

import contextlib
import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from tomolab.analysis import (
    Analysis,
    Expectations,
    FitOptions,
    InputError,
    Record,
    Shots,
    State,
    fit_family,
    read,
    read_readout,
)
from tomolab.analysis._core import Mapper
from tomolab.analysis._data import fit_discriminators, reclassified
from tomolab.analysis._readers import BrukerSeries, is_bruker_series, read_data_set
from tomolab.lab._client import Client
from tomolab.lab._core import ServiceError
from tomolab.lab._offline.report import Report
from tomolab.lab._store import (
    RunFile,
    Store,
    analysis_of,
    provenance,
    with_run_fields,
)

Source = Path | str
"""A file, or a run's id."""
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".npy")
_BATCHES_TOGETHER = 2


@dataclass(frozen=True)
class FitRequest:
    store: Store
    changes: dict[str, Any] = field(default_factory=dict)
    """Fields of FitOptions. The others are the run's own, or the defaults."""
    target: State | None = None
    readout: Path | None = None
    bases: Path | None = None
    bit_order: str = "tomolab"
    qubits: tuple[str, ...] | None = None
    reclassify: bool = False
    reading: dict[str, Any] = field(default_factory=dict)
    """Keywords of `read` for quadratures."""


def expand(names: Sequence[str], request: FitRequest) -> list[Source]:
    sources: list[Source] = []
    aside = [path.resolve() for path in (request.readout, request.bases) if path]
    for name in names:
        path = Path(name)
        if path.is_dir() and not is_bruker_series(path):
            files = [
                file
                for file in sorted(path.iterdir())
                if file.suffix.lower() in _DATA_SUFFIXES and not file.name.startswith(".")
            ]
            files = [
                file
                for file in files
                if file.resolve() not in aside and not file.name.endswith(".readout.csv")
            ]
            if not files:
                raise InputError(f"The folder {path} has no data files ({', '.join(_DATA_SUFFIXES)}).")
            sources += files
        elif path.suffix or len(path.parts) > 1 or (path.exists() and not request.store.has(name)):
            sources.append(path)
        else:
            sources.append(request.store.resolve(name))
    return sources


def _subset(wanted: tuple[str, ...], names: list[str]) -> tuple[int, ...]:
    for name in wanted:
        if name not in names and not name.isdecimal():
            raise InputError(
                f"--qubits takes numbers from 0{' or ' + ', '.join(names) if names else ''}, not {name!r}."
            )
    return tuple(names.index(name) if name in names else int(name) for name in wanted)


def fit_sources(sources: Sequence[Source], request: FitRequest, mapper: Mapper = map) -> Report:
    """Fit sources together. A lone run with no changes repeats its final numbers; its fit is appended to it."""
    with contextlib.ExitStack() as stack:
        runs = [
            stack.enter_context(request.store.open(source)) for source in sources if isinstance(source, str)
        ]
        stored, target = analysis_of(runs[0]) if runs else (FitOptions(), None)
        changes = dict(request.changes)
        if request.qubits is not None:
            names = (runs[0].get("plan") or {}).get("qubit_names", []) if runs else []
            changes = {"paulis": (), "purities": (), **changes, "qubits": _subset(request.qubits, names)}
        if any(analysis_of(file)[1] != (request.target or target) for file in runs):
            changes["certify"] = False  # the shots' weights are for the target from which they were drawn
        options = FitOptions.model_validate(stored.model_dump() | changes)
        files = [source for source in sources if isinstance(source, Path)]
        records = _records(files, runs, request)
        if (first := next(records, None)) is None:
            raise InputError(f"Nothing has been acquired in {files[0]} yet.")
        width = first.qubits if isinstance(first, Shots | Expectations) else None
        readout = None if request.readout is None else read_readout(request.readout, width, request.bit_order)
        analysis = Analysis(options, request.target or target, readout, live=False)
        analysis.add(first)
        for record in records:
            analysis.add(record)
        result = analysis.finish(mapper)
        origin = {"Analysis options": options.model_dump_json(exclude_defaults=True)}
        origin |= {"Outcomes": "classified again from the stored IQ points"} if request.reclassify else {}
        origin |= {str(path): _fingerprint(path) for path in (*files, request.readout, request.bases) if path}
        if len(sources) > 1 or files:
            head = _head(files, runs)
            origin |= {f"Run {file.info.run}": f"{file.info.state} on {file.info.station}" for file in runs}
            if len({json.dumps(file.get("plan")) for file in runs}) > 1:
                result.summary["warnings"].append(
                    "The merged runs differ in their circuit, qubits or timing, so this is a mixture of their states."
                )
            return Report(replace(result, summary=head | result.summary), [], origin)
        (file,) = runs
        summary = with_run_fields(file, result.summary, result.target, options.qubits)
        comparable = (
            request.target is None and options.qubits is None and readout is None and not request.reclassify
        )
        found = Report(
            replace(result, summary=summary), file.history() if comparable else [], provenance(file) | origin
        )
    try:
        _append(
            request.store,
            file.info.station,
            file.info.run,
            result.summary | {"options": options.model_dump(mode="json"), "reclassified": request.reclassify},
        )
    except (OSError, Timeout, ServiceError, InputError, sqlite3.Error) as error:
        summary["warnings"].append(f"This fit was not stored with the run: {error}")
    return found


def fit_as_family(sources: Sequence[Source], request: FitRequest) -> Report:
    if request.target or request.readout or request.qubits:
        raise InputError("A family has states of many sizes, so it takes no --target, --readout or --qubits.")
    with contextlib.ExitStack() as stack:
        runs = [
            stack.enter_context(request.store.open(source)) for source in sources if isinstance(source, str)
        ]
        files = [source for source in sources if isinstance(source, Path)]
        result = fit_family(_records(files, runs, request), **request.changes)
    return Report(
        replace(result, summary=_head(files, runs) | result.summary),
        [],
        {str(path): _fingerprint(path) for path in files},
    )


def _head(files: list[Path], runs: list[RunFile]) -> dict[str, Any]:
    mocked = (
        read_data_set(each).simulated
        for path in files
        if path.is_dir()
        for each in BrukerSeries.open(path).acquired()[:1]
    )
    return {
        "run": None,
        "status": "complete",
        "simulated": any(file.info.simulated for file in runs) or any(mocked),
    }


def _records(files: list[Path], runs: list[RunFile], request: FitRequest) -> Iterator[Record]:
    if files and request.reclassify:
        raise InputError(f"--reclassify is for stored runs with IQ points, and {files[0]} is a file.")
    for path in files:
        if path.is_dir():
            series = BrukerSeries.open(path)
            yield from map(series.read, series.acquired())
        else:
            yield read(path, request.changes.get("povm"), request.bit_order, request.bases, **request.reading)
    for file in runs:
        if file.info.kind == "calibration":
            raise InputError(
                f"Run {file.info.run} is a calibration, with no state to fit. `tomolab report` shows it."
            )
        if file.info.is_adaptive:
            raise InputError(
                f"Run {file.info.run} is adaptive: each of its shots follows another circuit. `tomolab report` shows it."
            )
        if not file.shots:
            raise InputError(f"Run {file.info.run} has no {file.info.unit}: it is {file.info.status}.")
        yield from _classified_again(file) if request.reclassify else (batch.record() for batch in file)


def _classified_again(file: RunFile) -> Iterator[Record]:
    """Each stretch of a few batches by its own reference shots, which follows a readout that drifted."""
    for _, alike in groupby(file, lambda batch: batch.header.calibration):
        records = (record for batch in alike if isinstance(record := batch.record(), Shots))
        stretch = list(islice(records, _BATCHES_TOGETHER))
        while stretch:
            following = list(islice(records, _BATCHES_TOGETHER))
            if len(following) < _BATCHES_TOGETHER:  # too few to learn from
                stretch, following = stretch + following, []
            discriminators = fit_discriminators(stretch)
            yield from (reclassified(record, discriminators) for record in stretch)
            stretch = following


def _fingerprint(path: Path) -> str:
    if path.is_dir():
        return f"Bruker experiments {', '.join(each.name for each in BrukerSeries.open(path).acquired())}"
    with path.open("rb") as file:
        return f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"


def _append(store: Store, station: str, run: str, summary: dict[str, Any]) -> None:
    """Only the station's owner writes a run: its service if that is up, and otherwise we for a moment."""
    if store.owner(station) is not None:
        with Client(data=store.folder, station=station) as client:
            client._call("add_refit", run=run, summary=summary)
        return
    store.station_folder(station)
    with FileLock(store.lock_path(station), timeout=2), RunFile(store.path(run), writable=True) as file:
        file.add_result("refit", summary)
