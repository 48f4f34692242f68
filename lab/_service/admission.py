"""Checks a request against the station, without touching an instrument."""

import copy
from dataclasses import asdict, dataclass
from typing import Any

from tomolab.analysis import FitOptions, InputError, State
from tomolab.analysis._estimators.protocol import check_names
from tomolab.analysis._metrics import as_vector
from tomolab.analysis._records import check_subset
from tomolab.lab._errors import suggestion
from tomolab.lab._platforms.protocol import Cost, Platform
from tomolab.lab._request import RunRequest


@dataclass(frozen=True)
class Admission:
    request: RunRequest
    calibration: dict[str, Any]
    description: dict[str, Any]
    options: FitOptions
    target: State
    cost: Cost

    def require_possible(self) -> None:
        if self.cost.violations:
            raise InputError("\n".join(self.cost.violations))

    def dry_run(self) -> dict[str, Any]:
        return asdict(self.cost) | self.description

    def meta(self) -> dict[str, Any]:
        """What is stored with the run."""
        return {
            "request": self.request.model_dump(mode="json"),
            "calibration": self.calibration,
            "plan": self.description,
            "options": self.options.model_dump(mode="json"),
            "target": self.target.model_dump(mode="json"),
        }


def overridden(calibration: dict[str, Any], overrides: dict[str, float]) -> dict[str, Any]:
    calibration = copy.deepcopy(calibration)
    for path, value in overrides.items():
        parent: Any = {"": calibration}
        key = ""
        for part in path.removeprefix("calibration.").split("."):
            parent, key = parent[key], part
            if not isinstance(parent, dict) or key not in parent:
                hint = (
                    f"{suggestion(key, parent) or ' There is ' + ', '.join(parent) + '.'}"
                    if isinstance(parent, dict)
                    else ""
                )
                raise InputError(f"The calibration has no {key} in {path}.{hint}")
        if not isinstance(parent[key], int | float):
            raise InputError(f"{path} is not a number of the calibration.")
        parent[key] = value
    return calibration


def admit(platform: Platform[Any], request: RunRequest, calibration: dict[str, Any]) -> Admission:
    check_names(request.analysis.models)
    calibration = overridden(calibration, request.overrides)
    plan, target = platform.plan(request, calibration), request.target or request.state
    if target.qubits != request.state.qubits:
        raise InputError(
            f"The target {target.name} has {target.qubits} qubits and the state {request.state.qubits}."
        )
    if request.analysis.povm == "tetra":
        raise InputError("A run measures X, Y and Z, so its --povm is pauli4 or pauli6. tetra is for files.")
    if request.analysis.until_error and as_vector(target.array()) is None:
        raise InputError(f"--until-error needs a pure target, and {target.name} is mixed.")
    for pauli in request.analysis.paulis:
        if len(pauli) != target.qubits:
            raise InputError(
                f"The Pauli string {pauli} needs a letter for each of the {target.qubits} qubits."
            )
    for qubits in request.analysis.purities:
        check_subset(qubits, target.qubits)
    given = request.analysis.model_dump(exclude_none=True)
    options = FitOptions.model_validate(plan.analysis_options | given | {"seed": request.seed or 0})
    return Admission(request, calibration, plan.description, options, target, plan.cost())
