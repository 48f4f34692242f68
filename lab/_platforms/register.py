"""A gate-level register behind the platform protocol."""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._states import Circuit, applied, matrices_of, matrix_gate, mps_from_vector, u3
from tomolab.drivers import Register
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import played_text, route
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, gate_level_offer, numbered_qubits
from tomolab.lab._platforms.processes import PREPARING_ANGLES, one_gate, repeated, true_choi_state
from tomolab.lab._platforms.protocol import PlanDescription, reply_matrix
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._platforms.steering import bridged
from tomolab.lab._station import Rack, Station, require_driver

_SWAP = np.eye(4)[[0, 2, 1, 3]]
_MAX_GATE_QUBITS = 6
_MAX_COMPONENTS = 64
_NEGLIGIBLE_PROBABILITY = 1e-9
_SPANNING_INPUTS = (0, 1, 2, 4)
"""The states 0, 1, + and r."""


class _Component(NamedTuple):
    """A circuit whose gates act on neighbours in ascending order. A mixed state has one for each eigenvector."""

    circuit: Circuit
    layer_ends: tuple[int, ...] = ()
    probability: float = 1.0


class _Mixture(NamedTuple):
    line: list[int]
    """The register's qubits that play the state's."""
    components: list[_Component]


class _Wiring(Model):
    register_: str = Field(alias="register")
    qubits: int = Field(ge=1, le=1000)


def _unitaries(circuit: Circuit) -> Circuit:
    """Each gate on its qubits in ascending order. The register has no clock, so barriers and delays do nothing."""
    gates = [gate for gate in circuit if gate.name not in ("barrier", "delay")]
    return [
        matrix_gate(gate.qubits, matrix)
        if gate.qubits[0] <= gate.qubits[-1]
        else matrix_gate(gate.qubits[::-1], _SWAP @ matrix @ _SWAP)
        for gate, matrix in zip(gates, matrices_of(gates), strict=True)
    ]


def _routed(request: RunRequest, names: tuple[str, ...]) -> tuple[Circuit, str]:
    """The circuit on a line, and its OpenQASM. Swaps at the end bring each qubit back to its own place."""
    routed = route(request, names, list(pairwise(names)), pinned=True)
    circuit, text = _unitaries(routed.circuit), played_text(routed.circuit, names)
    qubit_at = np.argsort(routed.final_places).tolist()
    for qubit in reversed(range(len(names))):
        for place in range(qubit_at.index(qubit), qubit):
            qubit_at[place], qubit_at[place + 1] = qubit_at[place + 1], qubit_at[place]
            circuit.append(matrix_gate((place, place + 1), _SWAP))
            text += f"swap q[{place}], q[{place + 1}];\n"
    return circuit, text


def _components(request: RunRequest, names: tuple[str, ...]) -> tuple[list[_Component], str]:
    """The circuits that make a state, and their description."""
    state = request.state
    if state.qasm is not None:
        gates, text = _routed(request, names)
        return [_Component(gates)], text
    if (brickwork := state.brickwork) is not None:
        layer_ends = tuple(accumulate(map(len, brickwork.rounds[:-1])))
        return [_Component(brickwork.gates, layer_ends)], f"The {len(brickwork.gates)} gates of {state.name}"
    if (matrices := state.matrices()) is not None:
        gates = staircase(matrices)
        text = f"A staircase of {len(gates)} gates, from the matrix product of {state.name}"
        return [_Component(gates)], text
    if state.qubits > MAX_DENSE_QUBITS:
        raise InputError(
            f"The register can't prepare {state.name}. It takes any state of up to {MAX_DENSE_QUBITS} qubits; "
            "and circuits, brickwork, and ghz, w and tfim with their variants at any size."
        )
    probabilities, vectors = np.linalg.eigh(state.array())
    components = [
        _Component(staircase(mps_from_vector(vector)), probability=probability)
        for probability, vector in zip(probabilities, vectors.T, strict=True)
        if probability > _NEGLIGIBLE_PROBABILITY
    ]
    if len(components) > _MAX_COMPONENTS:
        raise InputError(
            f"The register mixes up to {_MAX_COMPONENTS} circuits, and {state.name} has the rank {len(components)}."
        )
    return components, f"A random choice among {len(components)} staircases, the eigenvectors of {state.name}"


def _followed_by(component: _Component, circuit: Circuit, qubits: int, optimize: bool) -> _Component:
    """With `optimize`, a circuit on a few qubits goes as one gate, which saves a round trip for each of its own."""
    gates = component.circuit + _unitaries(bridged(circuit, list(pairwise(range(qubits))), qubits))
    if optimize and qubits <= _MAX_GATE_QUBITS and not component.layer_ends:
        gates = [matrix_gate(range(qubits), applied(gates, np.eye(2**qubits)))]
    return component._replace(circuit=gates)


def _process(request: RunRequest, names: tuple[str, ...]) -> tuple[list[_Component], str]:
    """Each repeat of the gate is a layer, after which the register's noise for a layer acts."""
    gate = one_gate(request, list(pairwise(range(len(names)))))
    # It is loaded again for each input, so it goes as one matrix and not part by part.
    whole = matrix_gate(range(len(names)), applied(_unitaries(gate), np.eye(2 ** len(names))))
    layer_ends = tuple(range(1, request.repeats + 1))
    return [_Component([whole] * request.repeats, layer_ends)], played_text(repeated(gate, request), names)


def _from_input(prepared: Array, process: _Component) -> _Component:
    theta, phi = PREPARING_ANGLES[prepared].T
    rotations = u3(theta, phi, 0.0)
    preparing = matrix_gate(range(len(prepared)), reduce(np.kron, rotations))
    return _Component([preparing, *process.circuit], tuple(end + 1 for end in process.layer_ends))


class RegisterPlatform:
    takes_processes = True

    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._bursts = station.validate(Bursts, station.file.acquisition, "acquisition")
        require_driver(station, "register", self._wiring.register_, Register)
        self.drives: dict[str, object] = {}
        self.offer = gate_level_offer(self._wiring.qubits, {"ghz:20": 20, "brickwork:30,2": 30})
        self.qubit_names = [str(qubit) for qubit in range(self._wiring.qubits)]

    def plan(self, request: RunRequest, calibration: object) -> GatePlan[_Mixture]:
        line = numbered_qubits(request, self._wiring.qubits) or list(range(request.state.qubits))
        names = tuple(map(str, line))
        components, text = (_process if request.is_process else _components)(request, names)
        description = PlanDescription(circuit=text, qubit_names=list(names))
        return GatePlan(request, self._bursts, _Mixture(line, components), description)

    def open(self, rack: Rack) -> None:
        self._rack = rack
        self._register = rack.instrument(self._wiring.register_, Register)

    def prepare(self, program: Job[_Mixture]) -> None:
        self._rack.set(f"{self._wiring.register_}.shot_period", self._bursts.shot_period_s)
        line, components = program.plan.preparation
        self._load(line, components[0])

    def execute(self, program: Job[_Mixture], upcoming: Job[_Mixture] | None = None) -> Shots:
        line, components = program.plan.preparation
        rng = np.random.default_rng(program.seed)
        if (process := program.process) is not None:
            outcomes = np.empty_like(process.bases)
            rows, which = distinct_rows(
                np.column_stack([process.repeats > 0, process.prepared]), len(PREPARING_ANGLES)
            )
            for index, row in enumerate(rows):
                self._load(line, _from_input(row[1:], components[0] if row[0] else _Component([])))
                outcomes[which == index] = self._register.measure(process.bases[which == index])
        elif program.circuits is not None:
            parts = []
            optimize = program.plan.request.optimizes_questions
            for circuit, shots in program.circuits_with_shots():
                extended = [_followed_by(each, circuit, len(line), optimize) for each in components]
                parts.append(self._measure_mixture(line, extended, program.bases[:shots], rng))
            outcomes = np.vstack(parts)
        elif len(components) > 1:
            outcomes = self._measure_mixture(line, components, program.bases, rng)
        else:
            outcomes = self._register.measure(program.bases)
        return program.record(outcomes, self._register.measure_patterns(program.patterns))

    def _load(self, line: list[int], component: _Component) -> None:
        firsts = [gate.qubits[0] for gate in component.circuit]
        gates = list(zip(firsts, matrices_of(component.circuit), strict=True))
        self._register.load(line, gates, component.layer_ends)

    def _measure_mixture(
        self, line: list[int], components: list[_Component], bases: Array, rng: np.random.Generator
    ) -> Array:
        """Each shot draws one of the circuits."""
        weights = np.array([component.probability for component in components])
        drawn = rng.choice(len(weights), len(bases), p=weights / weights.sum())
        outcomes = np.empty_like(bases)
        for index in np.unique(drawn):
            self._load(line, components[index])
            outcomes[drawn == index] = self._register.measure(bases[drawn == index])
        return outcomes

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job[_Mixture], control: Callable[..., Any]) -> Array | None:
        line, components = program.plan.preparation
        if program.process is not None:
            return self._true_process(line, components[0], control)
        if len(components) == 1:
            reply = control("state")
            if "real" in reply:
                return reply_matrix(reply)
            return np.array(reply["fidelity"]) if reply else None
        parts = []
        for component in components:  # the mock knows only the circuit that it holds
            self._load(line, component)
            if "real" not in (reply := control("state")):
                return None
            parts.append(component.probability * reply_matrix(reply))
        return np.asarray(np.sum(parts, 0))

    def _true_process(
        self, line: list[int], process: _Component, control: Callable[..., Any]
    ) -> Array | None:
        def state(prepared: tuple[int, ...], then: _Component) -> Array:
            self._load(line, _from_input(np.array(prepared), then))
            return reply_matrix(control("state"))

        inputs = list(product(_SPANNING_INPUTS, repeat=len(line)))
        return true_choi_state(
            *([state(each, then) for each in inputs] for then in (_Component([]), process))
        )

    def close(self) -> None:
        """The rack closes the instrument."""
