"""Fits a request's circuit to the station: its parameters get their values, and its physical qubits their places."""

from typing import Any

from tomolab.analysis import InputError, State
from tomolab.analysis._states import declared, physical_qubits, with_values
from tomolab.lab._core import RunRequest, suggestion
from tomolab.lab._platforms import Platform
from tomolab.lab._store import CalibrationValues


def with_parameters_bound(request: RunRequest) -> RunRequest:
    """Overrides that name a parameter of the state's or the target's circuit move to `parameters`."""
    texts = [state.qasm for state in (request.state, request.target) if state is not None and state.qasm]
    names = [name for text in texts for name in declared(text, "input", "const")]
    for name in request.parameters:
        if name not in names:
            raise InputError(f"{request.state.name} has no parameter {name}.{suggestion(name, names)}")
    values = request.parameters | {name: value for name, value in request.overrides.items() if name in names}
    if not values:
        return request

    def bound(state: State | None) -> State | None:
        if state is None or state.qasm is None:
            return state
        return state.model_copy(update={"qasm": with_values(state.qasm, values)})

    return request.model_copy(
        update={
            "state": bound(request.state),
            "target": bound(request.target),
            "parameters": values,
            "overrides": {path: value for path, value in request.overrides.items() if path not in values},
        }
    )


def refuse_misspelt_parameters(request: RunRequest, calibration: CalibrationValues) -> None:
    """What is no parameter of the circuit is looked for in the calibration, whose complaint would mislead."""
    names = declared(request.state.qasm or "", "input", "const")
    for name in request.overrides:
        if names and "." not in name and name not in calibration:
            hint = suggestion(name, names) or f" It has {', '.join(names)}."
            raise InputError(f"{request.state.name} has no parameter {name}.{hint}")


def on_physical_qubits(request: RunRequest, platform: Platform[Any]) -> tuple[RunRequest, list[str]]:
    """A circuit on $3 and $4 becomes one of two qubits, on those of the station. Gives notices too."""
    state = request.state
    numbers = physical_qubits(state.qasm or "")
    names = getattr(platform, "qubit_names", None)
    if not numbers or names is None or (request.qubits is not None and len(request.qubits) != len(numbers)):
        return request, []
    qubits, notices = request.qubits, []
    if qubits is None:
        if numbers[-1] >= len(names):
            raise InputError(
                f"{state.name} uses ${numbers[-1]}, but the station's qubits are $0 ({names[0]}) to "
                f"${len(names) - 1} ({names[-1]})."
            )
        qubits = tuple(names[number] for number in numbers)
        if qubits != tuple(map(str, numbers)):
            places = ", ".join(f"${number} is {name}" for number, name in zip(numbers, qubits, strict=True))
            notices.append(f"Physical qubits count from 0, so {places}.")
    changes = {"state": state._without_idle_qubits(), "qubits": qubits}
    if request.target is not None:
        changes["target"] = request.target._without_idle_qubits()
    return request.model_copy(update=changes), notices


def measurement_notices(state: State) -> list[str]:
    if state.qasm is None or "measure" not in state.qasm:
        return []
    circuit = state.circuit()
    measured = circuit.metadata["measured"]
    if len(measured) in (0, circuit.num_qubits):
        return []
    subset = ",".join(map(str, measured))
    return [
        f"{state.name} measures only {len(measured)} of its {circuit.num_qubits} qubits, but the run reads and "
        f"reconstructs all. `tomolab fit RUN --qubits {subset}` gives the state of those alone."
    ]
