"""What `fit` does: analyses files and stored runs with the code that analyses runs live."""

import sqlite3
from collections.abc import Sequence
from dataclasses import replace

from filelock import Timeout

from tomolab.analysis import (
    Analysis,
    Expectations,
    FitOptions,
    InputError,
    Readout,
    Record,
    Result,
    Shots,
    State,
    fit_family,
    read_readout,
)
from tomolab.analysis._core import MAX_DENSE_QUBITS, Mapper, describe_readings
from tomolab.lab._client import Client
from tomolab.lab._core import ServiceError
from tomolab.lab._offline.dividing import DataSet
from tomolab.lab._offline.report import Report
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._offline.sources import AnySource, OpenSources, fingerprint, opened
from tomolab.lab._store import RunFile, RunInfo, lock_at, provenance, with_run_fields


def fit_data_set(data_set: DataSet, request: FitRequest, mapper: Mapper = map) -> Report:
    try:
        report = fit_sources(data_set.sources, request, mapper)
    except InputError as error:
        if data_set.group is None:
            raise
        raise InputError(f"{data_set.name}, {data_set.group!r}: {error}") from None
    report.result.summary["warnings"] += data_set.warnings
    if data_set.group is not None:
        report.result.summary["group"] = data_set.group
    return report


def describe_sources(sources: Sequence[AnySource], request: FitRequest) -> tuple[str, list[str]]:
    """How they are read, and the warnings about that. Nothing is fitted."""
    with opened(sources, request.store) as data:
        readings, readout = [], None
        for number, record in enumerate(replace(data, runs=[]).records(request)):
            readings.append(record.reading)
            readout = readout if number else _readout_for(record, request)
        runs = [f"run {file.info.run}: {file.shots:,} stored {file.info.unit}." for file in data.runs]
    if readout is not None:
        readings.append(readout.reading)
    lines, warnings = describe_readings([reading for reading in readings if reading is not None])
    return "\n".join([*lines.splitlines(), *runs]), warnings


def fit_sources(sources: Sequence[AnySource], request: FitRequest, mapper: Mapper = map) -> Report:
    """Fit sources together. A lone run with no changes repeats its final numbers, and its fit is stored with it."""
    with opened(sources, request.store) as data:
        options, target = _options_and_target(data.runs, request)
        result = _analyse(data, request, options, target, mapper)
        origin = _origin(data, request, options)
        if data.files or len(data.runs) > 1:
            return _report_of_several(data, result, origin)
        (file,) = data.runs
        report = _report_of_run(file, request, options, result, origin)
    try:
        _store_refit(file.info, request, options, result)
    except (OSError, Timeout, ServiceError, InputError, sqlite3.Error) as error:
        report.result.summary["warnings"].append(f"This fit was not stored with the run: {error}")
    return report


def fit_as_family(sources: Sequence[AnySource], request: FitRequest) -> Report:
    """Train one transformer on sources of different sizes."""
    if request.target or request.readout or request.qubits:
        raise InputError("A family has states of many sizes, so it takes no --target, --readout or --qubits.")
    with opened(sources, request.store) as data:
        result = fit_family(data.records(request), **request.changes.model_dump())
    origin = {str(path): fingerprint(path) for path in data.files}
    return Report(without_a_run(result, data.simulated), [], origin)


def without_a_run(result: Result, simulated: bool) -> Result:
    """The result with the fields that every result.json begins with, though it belongs to no stored run."""
    return replace(
        result, summary={"run": None, "status": "complete", "simulated": simulated} | result.summary
    )


def _options_and_target(runs: list[RunFile], request: FitRequest) -> tuple[FitOptions, State | None]:
    """Those of the first run, or the defaults, with the user's changes."""
    target = request.target or (runs[0].target if runs else None)
    changes = request.changes.model_dump(exclude_unset=True)
    if request.qubits is not None:
        changes["qubits"] = _qubit_numbers(request.qubits, runs[0].plan.qubit_names if runs else [])
        # The run's own Pauli strings and subsystems count all of its qubits, so they don't fit a subset.
        changes.setdefault("paulis", ())
        changes.setdefault("purities", ())
    if any(file.target != target for file in runs):
        changes["certify"] = False  # The shots' weights hold only for the target from which they were drawn.
    return FitOptions.model_validate(_stored_options(runs) | changes), target


def _stored_options(runs: list[RunFile]) -> dict[str, object]:
    """The first run's, but for those that depend on how each run was taken, so that the order doesn't matter."""
    if not runs:
        return {}
    each = [file.options for file in runs]
    certified = [options.certify for options in each]
    is_wide = len(runs[0].plan.qubit_names) > MAX_DENSE_QUBITS
    return each[0].model_dump() | {
        "thermal_population": None,  # Each record has its own run's.
        "until_error": min((options.until_error for options in each if options.until_error), default=None),
        # A certificate passes over other shots, but a wide state has no other model-free fidelity.
        "certify": any(certified) if is_wide else all(certified),
    }


def _qubit_numbers(wanted: tuple[str, ...], names: list[str]) -> tuple[int, ...]:
    for name in wanted:
        if name not in names and not name.isdecimal():
            or_names = f" or {', '.join(names)}" if names else ""
            raise InputError(f"--qubits takes numbers from 0{or_names}, not {name!r}.")
    return tuple(names.index(name) if name in names else int(name) for name in wanted)


def _analyse(
    data: OpenSources, request: FitRequest, options: FitOptions, target: State | None, mapper: Mapper
) -> Result:
    records = data.records(request)
    first = next(records, None)
    if first is None:
        raise InputError(f"Nothing has been acquired in {data.files[0]} yet.")
    analysis = Analysis(options, target, _readout_for(first, request), live=False)
    analysis.add(first)
    for record in records:
        analysis.add(record)
    return analysis.finish(mapper)


def _readout_for(first: Record, request: FitRequest) -> Readout | None:
    if request.readout is None or (first.reading is not None and first.reading.has_references):
        return None
    qubits = first.qubits if isinstance(first, Shots | Expectations) else None
    return read_readout(request.readout, qubits, request.layout.bit_order)


def _origin(data: OpenSources, request: FitRequest, options: FitOptions) -> dict[str, str]:
    """What this fit adds to the report's provenance."""
    origin = {"Analysis options": options.model_dump_json(exclude_defaults=True)}
    if request.reclassify:
        origin["Outcomes"] = "classified again from the stored IQ points"
    return origin | {str(path): fingerprint(path) for path in (*data.files, *request.companions)}


def _report_of_several(data: OpenSources, result: Result, origin: dict[str, str]) -> Report:
    """The report of anything but a single stored run."""
    runs = {f"Run {file.info.run}": f"{file.info.state} on {file.info.station}" for file in data.runs}
    played = [file.plan.model_dump(exclude={"length", "certification"}) for file in data.runs]
    if any(each != played[0] for each in played):
        result.summary["warnings"].append(
            "The merged runs differ in their circuit, qubits or timing, so this is a mixture of their states."
        )
    result.summary["warnings"] += data.seed_warnings()
    return Report(without_a_run(result, data.simulated), [], origin | runs)


def _report_of_run(
    file: RunFile, request: FitRequest, options: FitOptions, result: Result, origin: dict[str, str]
) -> Report:
    # The history of the live estimates is shown only if it is of the same quantity as this fit.
    same_quantity = (
        request.target is None
        and options.qubits is None
        and request.readout is None
        and not request.reclassify
    )
    history = file.history() if same_quantity else []
    return Report(with_run_fields(file, result, options.qubits), history, provenance(file) | origin)


def _store_refit(info: RunInfo, request: FitRequest, options: FitOptions, result: Result) -> None:
    """Only the station's owner may write to a run. That is its service if one is up, or else we for a moment."""
    store = request.store
    summary = result.summary | {
        "options": options.model_dump(mode="json"),
        "reclassified": request.reclassify,
    }
    if store.owner(info.station) is not None:
        with Client(data=store.folder, station=info.station) as client:
            client._call("add_refit", run=info.run, summary=summary)
        return
    store.station_folder(info.station)  # This makes the folder in which the lock lies.
    with (
        lock_at(store.lock_path(info.station)).acquire(timeout=2),
        RunFile(store.path(info.run), writable=True) as file,
    ):
        file.add_result("refit", summary)
