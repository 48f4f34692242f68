"""What `fit` does: analyses files and stored runs with the code that analyses runs live."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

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
from tomolab.analysis._experiments import target_for
from tomolab.analysis._states import physical_qubits
from tomolab.lab._client import StoreArchive
from tomolab.lab._core import ServiceError
from tomolab.lab._offline.dividing import DataSet
from tomolab.lab._offline.report import Report
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._offline.sources import AnySource, OpenSources, fingerprint, opened
from tomolab.lab._store import Recipe, RunFile, Store, StoredReadout, arrays_of, provenance, with_run_fields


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
        request = _as_adopted(data.runs, request)
        records = data.records(request)
        if (first := next(records, None)) is None:
            raise InputError(f"Nothing has been acquired in {data.files[0]} yet.")
        options, target = _options_and_target(data.runs, request, first)
        readout = _readout_for(first, request) if request.readout else _stored_readout(data)
        analysis = Analysis(options, target, readout, live=False)
        for record in chain([first], records):
            analysis.add(record)
        result = analysis.finish(mapper)
        result.summary["warnings"] += _unused_calibrations(data, request)
        origin = _origin(data, request, options)
        if data.files or len(data.runs) > 1:
            return _report_of_several(data, result, origin)
        (file,) = data.runs
        recipe = Recipe(
            options=options,
            target=target,
            readout=StoredReadout.of(readout) if readout else None,
            reclassify=request.reclassify,
            skip_marked=request.skip_marked,
            batches=file.batches,
        )
        report = _report_of_run(file, recipe, result, origin)
    return report if data.exports else _with_refit_stored(report, file.info.run, recipe, request.store)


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


def _as_adopted(runs: list[RunFile], request: FitRequest) -> FitRequest:
    """A run whose result is an adopted refit is treated as it was in that."""
    recipes = [file.recipe for file in runs]
    return replace(
        request,
        reclassify=request.reclassify or (bool(runs) and all(recipe.reclassify for recipe in recipes)),
        skip_marked=request.skip_marked or any(recipe.skip_marked for recipe in recipes),
    )


def _options_and_target(
    runs: list[RunFile], request: FitRequest, first: Record
) -> tuple[FitOptions, State | None]:
    """Those of the first run, or the defaults, with the user's changes."""
    target = target_for(first, request.target) or (runs[0].recipe.target if runs else None)
    changes = request.changes.model_dump(exclude_unset=True)
    if request.qubits is not None:
        changes["qubits"] = _qubit_numbers(request.qubits, runs[0].plan.qubit_names if runs else [])
        # What the run itself asked for counts all of its qubits, so it doesn't fit a subset.
        changes = {"paulis": (), "purities": (), "measures": (), "observables": {}} | changes
    if any(file.target != target for file in runs):
        changes["certify"] = False  # The shots' weights hold only for the target from which they were drawn.
    options = FitOptions.model_validate(_stored_options(runs) | changes)
    qubits = len(options.qubits) if options.qubits else getattr(first, "qubits", None)
    if target is not None and len(physical_qubits(target.qasm or "")) == qubits:
        target = target._without_idle_qubits()
    return options, target


def _stored_options(runs: list[RunFile]) -> dict[str, object]:
    """The first run's, but for those that depend on how each run was taken, so that the order doesn't matter."""
    if not runs:
        return {}
    each = [file.recipe.options for file in runs]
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


def _stored_readout(data: OpenSources) -> Readout | None:
    """The calibration that came with pushed runs. One analysis can take only one."""
    stored = [file.recipe.readout for file in data.runs]
    if not any(stored):
        return None
    if data.files or stored[0] is None or any(each != stored[0] for each in stored):
        raise InputError(
            "A run was pushed with a readout calibration that the other sources don't share. Fit them apart, or give "
            "one for all with --readout."
        )
    return stored[0].readout()


def _readout_for(first: Record, request: FitRequest) -> Readout | None:
    if request.readout is None or (first.reading is not None and first.reading.has_references):
        return None
    qubits = first.qubits if isinstance(first, Shots | Expectations) else None
    return read_readout(request.readout, qubits, request.layout.bit_order)


def _origin(data: OpenSources, request: FitRequest, options: FitOptions) -> dict[str, str]:
    """What this fit adds to the report's provenance."""
    origin = {"Analysis options": options.model_dump_json(exclude_defaults=True)}
    if request.command:
        origin["Command"] = request.command
    if request.reclassify:
        origin["Outcomes"] = "classified again from the stored IQ points"
    return origin | {
        str(path): fingerprint(path) for path in (*data.files, *data.exports, *request.companions)
    }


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


def _report_of_run(file: RunFile, recipe: Recipe, result: Result, origin: dict[str, str]) -> Report:
    # The history of the live estimates is shown only if it is of the same quantity as this fit.
    same_quantity = (
        (recipe.target, recipe.readout) == (file.target, file.readout)
        and recipe.options.qubits is None
        and not (recipe.reclassify or recipe.skip_marked)
    )
    facts = {name: text for name, text in provenance(file).items() if name != "Result"}
    return Report(
        with_run_fields(file, result, recipe), file.history() if same_quantity else [], facts | origin
    )


def _with_refit_stored(report: Report, run: str, recipe: Recipe, store: Store) -> Report:
    result = report.result
    summary = result.summary | {
        "options": recipe.options.model_dump(mode="json"),
        "reclassified": recipe.reclassify,
    }
    try:
        return report._replace(refit=StoreArchive(store).add_refit(run, summary, recipe, arrays_of(result)))
    except (OSError, ServiceError, InputError) as error:
        result.summary["warnings"].append(f"This fit was not stored with the run: {error}")
        return report


def _unused_calibrations(data: OpenSources, request: FitRequest) -> list[str]:
    """An export to CSV puts the calibration into a second file, which is easily forgotten."""
    beside = (path.with_name(f"{path.stem}.readout.csv") for path in data.files if path.is_file())
    return [
        f"{path} was not used, so the result is not corrected for readout. Give --readout {path}."
        for path in beside
        if request.readout is None and path.is_file()
    ]
