"""A stored run as users see it: its result, and where that came from."""

import json
import time
from dataclasses import replace
from typing import Any

from tomolab.analysis import Result, fidelity
from tomolab.analysis._core import Array, reduced_state
from tomolab.analysis._experiments import find_experiment
from tomolab.analysis._results import ExperimentResult, Figure, HistoryPoint, LightResult, Truth
from tomolab.analysis._states import with_levels
from tomolab.lab._station import content_id
from tomolab.lab._store.commands import commands_of
from tomolab.lab._store.entries import Recipe, Summary
from tomolab.lab._store.result_arrays import result_from
from tomolab.lab._store.run_file import RunFile

_EXPERIMENT_OF_UNIT = {"scans": "nmr", "quadratures": "light"}
_MOST_LISTED_QUBITS = 12
_MOST_LISTED_VALUES = 6
_MOST_LISTED_JOBS = 20


def latest_summary(file: RunFile) -> Summary:
    """The adopted refit, or the final result or, until there is one, the latest live estimate."""
    if file.info.adopted:
        return file.refits()[file.info.adopted - 1].summary | {"refit": file.info.adopted}
    finals = file.results("final") if file.info.analysis == "done" else []
    return finals[-1] if finals else file.estimate


def latest_result(file: RunFile) -> ExperimentResult:
    """The same as a type. If it is empty or of format 1, it names no experiment, and the run tells which."""
    info, summary, names = file.info, latest_summary(file), file.plan.qubit_names
    by_the_run = _EXPERIMENT_OF_UNIT.get(info.unit, "qubits") if info.kind == "tomography" else info.kind
    if not summary and (file.get("request") or {}).get("is_process"):
        by_the_run = "process"
    experiment = find_experiment(summary.get("experiment", by_the_run))
    result: ExperimentResult = experiment.result.model_validate(
        {"qubits": len(names)} | summary if names else summary
    )
    return result


def step_figures(file: RunFile, step: str | None = None) -> list[Figure]:
    """The plots of one step of a calibration, or of all."""
    steps = [step] if step else [each["step"] for each in file.estimate.get("steps", ())]
    return [Figure(**fields) for name in steps for fields in file.get(f"figures/{name}") or ()]


def with_run_fields(file: RunFile, result: Result, recipe: Recipe) -> Result:
    """An analysis's result as that of a run."""
    typed, names = result.typed, file.plan.qubit_names
    qubits, skips_marked = recipe.options.qubits, recipe.skip_marked
    if qubits and names:
        names = [names[qubit] for qubit in qubits]
    of_the_run = {
        "run",
        "kind",
        "status",
        "simulated",
        "station",
        "state",
        "note",
        "error",
        "discarded_bursts",
    }
    typed = typed.updated(
        **file.info.model_dump(include=of_the_run),
        duty=file.info.duty,
        qubit_names=names or None,
        truth=_truth(file, typed, result.target, qubits),
        tags=list(file.info.tags) or None,
        metadata=file.metadata or None,
        warnings=list(
            dict.fromkeys([*file.info.warnings, *_mark_warnings(file, skips_marked), *typed.warnings])
        ),
    )
    if file.plan.benchmark is not None:
        typed = typed.updated(benchmark=file.plan.benchmark)
    return replace(result, summary=typed.updated(**_origin_fields(file, typed)).as_summary())


def _mark_warnings(file: RunFile, are_skipped: bool) -> list[str]:
    if not (marks := file.marks):
        return []
    fate = (
        "They are left out."
        if are_skipped
        else "They count here, and `tomolab fit RUN --skip-marked` leaves them out."
    )
    return [
        f"{len(file.marked_batches()):,} of the run's {file.batches:,} batches are marked. {marks[0].text} {fate}"
    ]


def _origin_fields(file: RunFile, result: ExperimentResult) -> dict[str, object]:
    """The calibration, the overrides, the seed and the software."""
    fields: dict[str, object] = {
        "overrides": dict(file.info.labels),
        "seed": file.options.seed if result.seed is None else result.seed,
        "software": result.software or file.software or {"tomolab": file.version},
    }
    if file.calibration and file.info.kind != "calibration":
        origin = file.calibration_origin
        fields["calibration"] = origin.id if origin else content_id(file.calibration)
        fields["calibration_version"] = file.calibration_version
        if origin is not None and origin.created_s is not None:
            fields["calibration_age_s"] = max(0.0, round(file.info.created_s - origin.created_s, 1))
    return fields


def _truth(
    file: RunFile, result: ExperimentResult, target: Array | None, qubits: tuple[int, ...] | None
) -> Truth | None:
    """A twin gives its density matrix. One too wide for that gives a number: its fidelity with the state asked for."""
    truth = file.get_arrays("truth").get("rho")
    if truth is None:
        return None
    if truth.ndim == 0:
        applies = not qubits and result.target == file.request.state.name
        return Truth(fidelity=float(truth)) if applies else None
    if target is None:
        return None
    if isinstance(result, LightResult):
        target = with_levels(target, len(truth))
    return Truth(fidelity=fidelity(reduced_state(truth, qubits) if qubits else truth, target))


def stored_result(file: RunFile) -> Result:
    """That of `latest_summary`, with its arrays."""
    if file.info.adopted:
        arrays = file.get_arrays(f"refit/{file.info.adopted}")
    else:
        arrays = file.get_arrays("final") if file.info.analysis == "done" else file.live_arrays()
    return with_run_fields(file, result_from(latest_result(file).as_summary(), arrays), file.recipe)


def result_history(file: RunFile) -> list[HistoryPoint]:
    """The live estimates, unless the run's result is a refit, which may be of another quantity."""
    return [] if file.info.adopted else file.history()


def snapshot_of(file: RunFile) -> dict[str, Any]:
    """The instruments as the run began, in the form of a QCoDeS station's snapshot."""
    given = file.pushed_snapshot
    if "parameters" in given and "name" in given:  # It is that of one instrument.
        given = {"instruments": {str(given["name"]): given}}
    ours = file.snapshots[0].instruments if file.snapshots else {}
    theirs = given.get("instruments", {})
    return given | {"instruments": ours | (theirs if isinstance(theirs, dict) else {"list": theirs})}


def _other_instruments(file: RunFile) -> dict[str, str]:
    """The first few numbers of each instrument that the calibration doesn't know, such as a lab's thermometer."""
    known = file.calibration.get("instruments", {})
    lines = {}
    for name, snapshot in (file.snapshots[0].instruments if file.snapshots and known else {}).items():
        if name not in known:
            values = [
                f"{parameter} = {each['value']:g} {each.get('unit') or ''}".strip()
                for parameter, each in snapshot.get("parameters", {}).items()
                if isinstance(each.get("value"), int | float) and parameter != "timeout"
            ]
            more = ["and more"] if len(values) > _MOST_LISTED_VALUES else []
            lines[f"Instrument {name}"] = (
                ", ".join([*values[:_MOST_LISTED_VALUES], *more]) or "in the snapshot"
            )
    return lines


def _job_list(file: RunFile) -> str:
    """The ids of the latest jobs that the run has submitted to a provider."""
    jobs = [f"{job.id} {job.failure}" if job.failure else job.id for job in file.jobs() if job.id]
    if len(jobs) > _MOST_LISTED_JOBS:
        jobs = [f"{len(jobs) - _MOST_LISTED_JOBS:,} earlier ones", *jobs[-_MOST_LISTED_JOBS:]]
    return "; ".join(jobs)


def _utc(time_s: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(time_s))


def provenance(file: RunFile) -> dict[str, str]:
    """Where a run's numbers came from, as text."""
    info, plan, calibration = file.info, file.plan, file.calibration
    names = plan.qubit_names
    if len(names) > _MOST_LISTED_QUBITS:
        names = [*names[:3], "\u2026", names[-1]]
    origin = file.calibration_origin
    calibration_id = origin.id if origin else content_id(calibration)
    made = f", made {_utc(origin.created_s)}" if origin and origin.created_s else ""
    calibrations = [f"{calibration_id}, from version {file.calibration_version}{made}"] if calibration else []
    others = [f"{name} {number}" for name, number in file.software.items() if name != "tomolab"]
    calibrations += [f"{content_id(each.values)} from batch {each.batch}" for each in file.recalibrations]
    facts = {
        "Run": info.run,
        "Station": f"{info.station} (simulated)" if info.simulated else info.station,
        "State": info.state,
        "Status": f"{info.status} {info.error}" if info.error else info.status,
        "Submitted": _utc(info.created_s),
        "Sweep": info.sweep.id if info.sweep else "",
        "Note": info.note,
        "Tags": ", ".join(info.tags),
        "Metadata": json.dumps(file.metadata, ensure_ascii=False) if file.metadata else "",
        "Result": f"refit {info.adopted}, which was adopted" if info.adopted else "",
        "Qubits": ", ".join(names),
        "Set for this run": ", ".join(f"{name} = {value:g}" for name, value in info.labels.items()),
        "Seed": str(file.options.seed),
        "Discarded bursts": str(info.discarded_bursts),
        "Duty": f"{info.duty:.0%}: it played for {info.playing_s:.1f} s of {info.taken_s:.1f} s"
        if info.duty
        else "",
        "Calibration": "; ".join(calibrations),
        "Instruments": ", ".join(
            f"{name} {serial}" for name, serial in calibration.get("instruments", {}).items()
        ),
        **_other_instruments(file),
        "Marked batches": " ".join(
            f"{each.first_batch} to {each.last_batch}: {each.text}" for each in file.marks
        ),
        "Jobs": _job_list(file),
        "Taken with": f"tomolab {file.version}",
        "Libraries": ", ".join(others),
        "Circuit": plan.circuit,
        "Command": commands_of(file),
    }
    return {name: text for name, text in facts.items() if text}
