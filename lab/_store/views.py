"""A stored run as users see it: its row in a list, and its result."""

import time
from typing import Any

from tomolab.analysis import Estimate, FitOptions, Result, State, fidelity
from tomolab.analysis._core import Array, reduced_state
from tomolab.analysis._states import with_levels
from tomolab.lab._core import nest, unnest
from tomolab.lab._station import content_id
from tomolab.lab._store.run_file import RunFile

_RHO, _VECTOR = "rho", "vector"
_MOST_TARGET_BYTES = 2**23
_NOTHING_YET: dict[str, dict[str, Any]] = {
    "scans": {"shots": None, "scans": 0},
    "quadratures": {"qubits": None},
}


def latest_summary(file: RunFile) -> dict[str, Any]:
    """The final result or, until there is one, the latest live estimate."""
    finals = file.results("final") if file.info.analysis == "done" else []
    return finals[-1] if finals else file.get("estimate") or {}


def step_figures(file: RunFile, step: str | None = None) -> list[dict[str, Any]]:
    """The plots of one step of a calibration, or of all."""
    steps = [step] if step else [each["step"] for each in latest_summary(file).get("steps", ())]
    return [figure for name in steps for figure in file.get(f"figures/{name}") or ()]


def analysis_of(file: RunFile) -> tuple[FitOptions, State | None]:
    """The options and the target with which a run is analysed."""
    return file.options, file.target


def with_run_fields(
    file: RunFile, summary: dict[str, Any], target: Array | None, qubits: tuple[int, ...] | None
) -> dict[str, Any]:
    """An analysis's summary as the result of a run. `qubits` is the subset that was analysed, if any."""
    info, plan = file.info, file.get("plan") or {}
    empty = {"qubits": len(plan.get("qubit_names", ())), "shots": 0, "fidelity": None, "raw_fidelity": None}
    empty |= _NOTHING_YET.get(info.unit, {})
    result = {
        "run": info.run,
        "status": info.status,
        "simulated": info.simulated,
        **empty,
        "estimates": {},
        **summary,
    }
    result |= {
        "kind": info.kind,
        "station": info.station,
        "state": info.state,
        "note": info.note,
        "error": info.error,
    }
    if names := plan.get("qubit_names"):
        result["qubit_names"] = [names[qubit] for qubit in qubits] if qubits else names
    rho, asked = file.get_arrays("truth").get(_RHO), file.get("request")
    if rho is not None and rho.ndim and target is not None:
        target = with_levels(target, len(rho)) if result["qubits"] is None else target
        result["truth"] = {"fidelity": fidelity(reduced_state(rho, qubits) if qubits else rho, target)}
    elif rho is not None and not rho.ndim and not qubits and summary.get("target") == asked["state"]["name"]:
        result["truth"] = {"fidelity": float(rho)}
    result["discarded_bursts"] = info.discarded_bursts
    result["warnings"] = [*info.warnings, *summary.get("warnings", ())]
    return result


def arrays_of(result: Result, with_states: bool = True) -> dict[str, Array]:
    """A result's target and curves, and each estimate's states and weights, by name."""
    groups = {name: dict(estimate.weights) for name, estimate in result.estimates.items()} | {
        "": dict(result.curves)
    }
    for name, estimate in result.estimates.items() if with_states else ():
        states = {_RHO: estimate.rho, _VECTOR: estimate.vector} | {
            f"/{k}": v for k, v in estimate.others.items()
        }
        groups[name] |= {key: state for key, state in states.items() if state is not None}
    if not with_states or result.target is None:
        return nest(groups)
    # Ten qubits' mixed target must fit into one message beside three estimates.
    is_large = result.target.nbytes > _MOST_TARGET_BYTES
    return nest(groups) | {"/target": result.target.astype("complex64") if is_large else result.target}


def weights_in(arrays: dict[str, Array]) -> dict[str, Array]:
    """Of one estimate's arrays."""
    return {name: array for name, array in arrays.items() if name not in (_RHO, _VECTOR) and name[0] != "/"}


def result_from(summary: dict[str, Any], arrays: dict[str, Array]) -> Result:
    groups, estimates = unnest(arrays), {}
    for name, fields in summary.get("estimates", {}).items():
        own = groups.get(name, {})
        others = {key[1:]: state for key, state in own.items() if key[0] == "/"}
        estimates[name] = Estimate(
            fields["shots"], own.get(_RHO), fields, weights_in(own), vector=own.get(_VECTOR), others=others
        )
    curves = groups.get("", {})
    return Result(summary, estimates, curves.pop("target", None), curves)


def stored_result(file: RunFile) -> Result:
    """The run's final result or, until there is one, its latest live estimate."""
    arrays = file.get_arrays("final") if file.info.analysis == "done" else file.live_arrays()
    summary = with_run_fields(file, latest_summary(file), arrays.get("/target"), analysis_of(file)[0].qubits)
    return result_from(summary, arrays)


def provenance(file: RunFile) -> dict[str, str]:
    """Where a run's numbers came from, as text."""
    info, plan, calibration = file.info, file.get("plan") or {}, file.get("calibration")
    names = plan.get("qubit_names", [])
    facts = {
        "Run": info.run,
        "Station": info.station + " (simulated)" * info.simulated,
        "State": info.state,
        "Status": " ".join(filter(None, [info.status, info.error])),
        "Submitted": time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(info.created_s)),
        "Note": info.note,
        "Qubits": ", ".join(names if len(names) <= 12 else [*names[:3], "\u2026", names[-1]]),
        "Set for this run": ", ".join(f"{name} = {value:g}" for name, value in info.labels.items()),
        "Seed": str(file.get("options")["seed"]),
        "Discarded bursts": str(info.discarded_bursts),
        "Calibration": calibration
        and f"{content_id(calibration)}, from version {file.get('calibration_version')}"
        + "".join(
            f"; {content_id(each['values'])} from batch {each['batch']}"
            for each in file.get("recalibrations") or ()
        ),
        "Instruments": calibration
        and ", ".join(f"{name} {serial}" for name, serial in calibration["instruments"].items()),
        "Taken with": f"tomolab {file.get('version')}",
        "Circuit": plan.get("circuit"),
    }
    return {name: text for name, text in facts.items() if text}
