"""A stored run as users see it: its result, and where that came from."""

import time
from dataclasses import replace

from tomolab.analysis import Result, fidelity
from tomolab.analysis._core import Array, reduced_state
from tomolab.analysis._experiments import find_experiment
from tomolab.analysis._results import ExperimentResult, Figure, LightResult, Truth
from tomolab.analysis._states import with_levels
from tomolab.lab._station import content_id
from tomolab.lab._store.entries import Summary
from tomolab.lab._store.result_arrays import result_from
from tomolab.lab._store.run_file import RunFile

_EXPERIMENT_OF_UNIT = {"scans": "nmr", "quadratures": "light"}
_MOST_LISTED_QUBITS = 12
_MOST_LISTED_JOBS = 20


def latest_summary(file: RunFile) -> Summary:
    """The final result or, until there is one, the latest live estimate."""
    finals = file.results("final") if file.info.analysis == "done" else []
    return finals[-1] if finals else file.estimate


def latest_result(file: RunFile) -> ExperimentResult:
    """The same as a type. If it is empty or of format 1, it names no experiment, and the run tells which."""
    info, summary, names = file.info, latest_summary(file), file.plan.qubit_names
    by_the_run = _EXPERIMENT_OF_UNIT.get(info.unit, "qubits") if info.kind == "tomography" else info.kind
    experiment = find_experiment(summary.get("experiment", by_the_run))
    result: ExperimentResult = experiment.result.model_validate(
        {"qubits": len(names)} | summary if names else summary
    )
    return result


def step_figures(file: RunFile, step: str | None = None) -> list[Figure]:
    """The plots of one step of a calibration, or of all."""
    steps = [step] if step else [each["step"] for each in file.estimate.get("steps", ())]
    return [Figure(**fields) for name in steps for fields in file.get(f"figures/{name}") or ()]


def with_run_fields(file: RunFile, result: Result, qubits: tuple[int, ...] | None) -> Result:
    """An analysis's result as that of a run. `qubits` is the subset that was analysed, if any."""
    typed, names = result.typed, file.plan.qubit_names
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
        warnings=[*file.info.warnings, *typed.warnings],
    )
    return replace(result, summary=typed.as_summary())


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
    """The run's final result or, until there is one, its latest live estimate."""
    arrays = file.get_arrays("final") if file.info.analysis == "done" else file.live_arrays()
    return with_run_fields(file, result_from(latest_result(file).as_summary(), arrays), file.options.qubits)


def _job_list(file: RunFile) -> str:
    """The ids of the latest jobs that the run has submitted to a provider."""
    jobs = [f"{job.id} {job.failure}" if job.failure else job.id for job in file.jobs() if job.id]
    if len(jobs) > _MOST_LISTED_JOBS:
        jobs = [f"{len(jobs) - _MOST_LISTED_JOBS:,} earlier ones", *jobs[-_MOST_LISTED_JOBS:]]
    return "; ".join(jobs)


def provenance(file: RunFile) -> dict[str, str]:
    """Where a run's numbers came from, as text."""
    info, plan, calibration = file.info, file.plan, file.calibration
    names = plan.qubit_names
    if len(names) > _MOST_LISTED_QUBITS:
        names = [*names[:3], "\u2026", names[-1]]
    calibrations = (
        [f"{content_id(calibration)}, from version {file.calibration_version}"] if calibration else []
    )
    calibrations += [f"{content_id(each.values)} from batch {each.batch}" for each in file.recalibrations]
    facts = {
        "Run": info.run,
        "Station": f"{info.station} (simulated)" if info.simulated else info.station,
        "State": info.state,
        "Status": f"{info.status} {info.error}" if info.error else info.status,
        "Submitted": time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(info.created_s)),
        "Note": info.note,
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
        "Jobs": _job_list(file),
        "Taken with": f"tomolab {file.version}",
        "Circuit": plan.circuit,
    }
    return {name: text for name, text in facts.items() if text}
