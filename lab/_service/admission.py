"""Checks a request against the station, without touching an instrument."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from tomolab.analysis import FitOptions, InputError, State
from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    Measure,
    Measured,
    as_vector,
    check_subset,
    interval_of,
    spelled_out,
    terms_spelled_out,
)
from tomolab.analysis._estimators import check_model_names, check_models_suit
from tomolab.analysis._experiments import below_systematic, check_light, check_process_options
from tomolab.analysis._model_free import basis_sampler, forecast, forecast_systematic
from tomolab.analysis._results import Benchmark
from tomolab.analysis._states import Graph
from tomolab.lab._calibration import Version, has_path, newer_elsewhere, overridden
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import Cost, Platform, Steerable, check_platform_options, refuse_options, unit_of
from tomolab.lab._service.circuits import (
    measurement_notices,
    on_physical_qubits,
    refuse_misspelt_parameters,
    with_parameters_bound,
)
from tomolab.lab._station import Station
from tomolab.lab._store import CalibrationValues, Store, StoredPlan


def require_within_limits(cost: Cost) -> None:
    if cost.violations:
        raise InputError("\n".join(cost.violations))


@dataclass(frozen=True)
class Admission:
    """A request that the station understands, with all that follows from it."""

    request: RunRequest
    calibration: CalibrationValues
    version: Version
    """The version on which the run's own overrides were made."""
    plan: StoredPlan
    options: FitOptions
    target: State | None
    cost: Cost
    systematic: float | None
    """The fidelity's systematic bound if the state comes out as its target."""
    notices: list[str]

    def require_possible(self) -> None:
        require_within_limits(self.cost)

    def in_store(self, station: Station, store: Store) -> "Admission":
        """With the warning that another store has a newer calibration, if one has."""
        return replace(self, notices=[*newer_elsewhere(station, store, self.version), *self.notices])

    def dry_run(self) -> dict[str, Any]:
        """The cost, and whatever the platform says of the plan."""
        warnings = [*self.notices, *below_systematic(self.options.until_error, self.systematic)]
        expected = {"systematic": self.systematic, "warnings": warnings, "calibration": self.version.brief()}
        return asdict(self.cost) | expected | self.plan.model_dump(exclude_unset=True)

    def entries(self) -> dict[str, object]:
        """What is stored with the run."""
        return {
            "request": self.request.model_dump(mode="json"),
            "calibration": self.calibration,
            "calibration_version": self.version.number,
            "calibration_origin": self.version.origin_of_a_run().model_dump(),
            "plan": self.plan.model_dump(exclude_unset=True),
            "options": self.options.model_dump(mode="json"),
            "target": self.target.model_dump(mode="json") if self.target else None,
        }


def instrument_settings(
    station: Station, request: RunRequest, calibration: CalibrationValues
) -> dict[str, float]:
    """The overrides that name an instrument's parameter, and no value of the calibration."""
    return {
        path: value
        for path, value in request.overrides.items()
        if path.partition(".")[0] in station.file.instruments and not has_path(calibration, path)
    }


def admit(station: Station, platform: Platform[Any], request: RunRequest, version: Version) -> Admission:
    check_model_names(request.analysis.models)
    check_platform_options(platform, request)
    request, notices = on_physical_qubits(with_parameters_bound(request), platform)
    refuse_misspelt_parameters(request, version.values)
    notices += [] if request.is_process else measurement_notices(request.state)
    settings = instrument_settings(station, request, version.values)
    if absent := [path for path in settings if not station.is_present(path)]:
        raise InputError(station.absence(absent[0].partition(".")[0]))
    calibration = overridden(
        version.values, {path: value for path, value in request.overrides.items() if path not in settings}
    )
    unit = unit_of(platform)
    target = request.target or (request.state if request.state.is_known else None)
    if target is not None and not target.is_known:
        raise InputError(f"Nobody knows the state {target.name} beforehand, so it can't be a target.")
    if unit != "scans" and (request.scans or request.terms):
        raise InputError(f"--scans and --terms are for an ensemble, and this station takes {unit}.")
    if request.is_process:
        _check_process(request, target, platform)
    elif request.repeats > 1:
        raise InputError("repeats is for a process. A state's circuit is played once.")
    elif unit == "quadratures":
        check_light(request.analysis, target)
    else:
        _check_qubits(request, target)
    plan = platform.plan(request, calibration)
    description = StoredPlan.model_validate(plan.description)
    if benchmark := _benchmark(plan, version):
        description = description.model_copy(update={"benchmark": benchmark})
    if request.kind != "tomography":
        if not isinstance(plan, Steerable):
            raise InputError("This station takes no circuits, so it has no adaptive runs.")
        refuse_options(
            request, "an adaptive run", but=("--shots", "--qubits", "--keep-iq", "--optimize", "A delay")
        )
        if not request.state.is_known:
            raise InputError(f"{request.state.name} is no circuit, so no other can follow it.")
    if request.search is not None:
        request.search.check(request.state.qubits, exact=False)
    if request.analysis.certify and target is not None:
        certification = forecast(basis_sampler(target), request.shots, request.analysis.until_error)
        description = description.model_copy(update={"certification": certification})
    given = request.analysis.model_dump(exclude_defaults=True)
    options = FitOptions.model_validate(dict(plan.analysis_options) | given | {"seed": request.seed or 0})
    errors = getattr(plan, "pulse_errors", None) if request.kind == "tomography" else None
    vector = None if errors is None or target is None else as_vector(target.array())
    systematic = (
        None
        if errors is None or vector is None
        else forecast_systematic(errors, vector, request.analysis.certify)
    )
    cost = plan.cost()
    cost = replace(cost, violations=[*cost.violations, *station.violations(settings)])
    return Admission(request, calibration, version, description, options, target, cost, systematic, notices)


def _check_process(request: RunRequest, target: State | None, platform: Platform[Any]) -> None:
    from tomolab.analysis._states import unitary_of  # It needs Qiskit.

    if not getattr(platform, "takes_processes", False) or request.kind != "tomography":
        raise InputError("This station or this kind of run takes no --process.")
    check_process_options(request.analysis)
    if target is not None and unitary_of(target).shape != unitary_of(request.state).shape:
        raise InputError(
            f"The target {target.name} has {target.qubits} qubits and the gate {request.state.qubits}."
        )


def _benchmark(plan: object, version: Version) -> Benchmark | None:
    """A plan may name the calibration's step and value that have its gate's average fidelity."""
    step, name = getattr(plan, "benchmark", None) or ("", "")
    if (measured := version.measured.get(step)) is None or name not in measured.values:
        return None
    value, error = measured.values[name]
    fidelity = interval_of(Measured(value, error or 0.0), None)
    return None if fidelity is None else Benchmark(average_gate_fidelity=fidelity, run=measured.run)


def _check_qubits(request: RunRequest, target: State | None) -> None:
    qubits = request.state.qubits
    analysis = request.analysis
    if target is not None and target.qubits != qubits:
        raise InputError(f"The target {target.name} has {target.qubits} qubits and the state {qubits}.")
    check_models_suit(analysis.models, qubits)
    if analysis.certify and (target is None or analysis.joint_readout):
        raise InputError("--certify needs a target, and each qubit's own readout correction.")
    if analysis.until_error and not analysis.certify:
        if qubits > MAX_DENSE_QUBITS:
            raise InputError(
                f"Beyond {MAX_DENSE_QUBITS} qubits only --certify gives a fidelity, so --until-error needs that."
            )
        if target is None or as_vector(target.array()) is None:
            cause = f"{target.name} is mixed" if target else f"{request.state.name} has none"
            raise InputError(f"--until-error needs a pure target, and {cause}.")
    if analysis.povm == "tetra":
        raise InputError("A run measures X, Y and Z, so its --povm is pauli4 or pauli6. tetra is for files.")
    for pauli in analysis.paulis:
        if len(spelled_out(pauli, analysis.qubits or range(qubits))) != qubits:
            raise InputError(f"The Pauli string {pauli} needs a letter for each of the {qubits} qubits.")
    for terms in analysis.observables.values():
        terms_spelled_out(terms, analysis.qubits or range(qubits))
    for text in analysis.measures:
        Measure.parse(text, len(analysis.qubits or ()) or qubits)
    for subset in analysis.purities:
        check_subset(subset, qubits)
    if analysis.graph:
        Graph.parse(analysis.graph, qubits)
