"""A gate-level register behind the platform protocol."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field
from qiskit.circuit.library import UGate

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._states import applied, mps_from_vector
from tomolab.drivers import Register
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import route
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, numbered_qubits
from tomolab.lab._platforms.protocol import reply_matrix
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._platforms.steering import bridged
from tomolab.lab._station import Rack, Station, require_driver

_CZ, _SWAP = np.diag([1.0, 1, 1, -1]), np.eye(4)[[0, 2, 1, 3]]
_WIDEST_GATE = 6
_MOST_COMPONENTS, _LEAST_SHARE = 64, 1e-9


class _Component(NamedTuple):
    """A circuit. A mixed state has one for each eigenvector."""

    gates: list[tuple[int, Array]]
    layer_ends: tuple[int, ...] = ()
    share: float = 1.0


class _Wiring(Model):
    register_: str = Field(alias="register")
    qubits: int = Field(ge=1, le=1000)


def _routed(request: RunRequest) -> tuple[list[tuple[int, Array]], str]:
    """On a line. Swaps at the end bring each qubit back to its own place."""
    names = tuple(map(str, range(request.state.qubits)))
    routed, gates = route(request.state, names, list(pairwise(names)), pinned=True), []
    for operation in routed.operations:
        if operation.name in ("u", "cz"):
            gates.append(
                (
                    min(map(int, operation.qubits)),
                    UGate(*operation.values).to_matrix() if operation.values else _CZ,
                )
            )
    held = np.argsort(list(map(int, routed.measured))).tolist()
    for end in reversed(range(len(held))):
        for place in range(held.index(end), end):
            held[place : place + 2] = held[place + 1], held[place]
            gates.append((place, _SWAP))
    return gates, routed.qasm


def _components(request: RunRequest) -> tuple[list[_Component], str]:
    """The circuits that make a state, and their description."""
    state = request.state
    if state.qasm is not None:
        gates, text = _routed(request)
        return [_Component(gates)], text
    if (brickwork := state.brickwork) is not None:
        layer_ends = tuple(accumulate(map(len, brickwork.rounds[:-1])))
        gates = [(qubits[0], unitary) for qubits, unitary in brickwork.gates]
        return [_Component(gates, layer_ends)], f"The {len(gates)} gates of {state.name}"
    if (matrices := state.matrices()) is not None:
        gates = staircase(matrices)
        return [
            _Component(gates)
        ], f"A staircase of {len(gates)} gates, from the matrix product of {state.name}"
    if state.qubits > MAX_DENSE_QUBITS:
        raise InputError(
            f"The register can't prepare {state.name}. It takes any state of up to {MAX_DENSE_QUBITS} qubits; "
            "and circuits, brickwork, and ghz, w and tfim with their variants at any size."
        )
    shares, vectors = np.linalg.eigh(state.array())
    components = [
        _Component(staircase(mps_from_vector(vector)), share=share)
        for share, vector in zip(shares, vectors.T, strict=True)
        if share > _LEAST_SHARE
    ]
    if len(components) > _MOST_COMPONENTS:
        raise InputError(
            f"The register mixes up to {_MOST_COMPONENTS} circuits, and {state.name} has the rank {len(components)}."
        )
    return components, f"A random choice among {len(components)} staircases, the eigenvectors of {state.name}"


def _followed_by(component: _Component, gates: Array, qubits: int) -> _Component:
    """A circuit on a few qubits goes as one gate, which saves a round trip for each of its own."""
    if qubits <= _WIDEST_GATE and not component.layer_ends:
        unitary = np.eye(2**qubits)
        for first, gate in component.gates:
            unitary = (gate @ unitary.reshape(2**first, len(gate), -1)).reshape(unitary.shape)
        return component._replace(gates=[(0, applied(gates, unitary))])
    steps = list(component.gates)
    for row in bridged(gates, list(pairwise(range(qubits))), qubits):
        first = int(row[0] if row[1] < 0 else row[:2].min())
        own = row - [first, first * (row[1] >= 0), 0, 0, 0]
        steps.append((first, applied(own[None], np.eye(2 if row[1] < 0 else 4))))
    return component._replace(gates=steps)


class RegisterPlatform:
    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._bursts = station.validate(Bursts, station.file.acquisition, "acquisition")
        require_driver(station, "register", self._wiring.register_, Register)

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> GatePlan:
        state = request.state
        line = numbered_qubits(request, self._wiring.qubits) or list(range(state.qubits))
        components, text = _components(request)
        return GatePlan(
            request, self._bursts, (line, components), {"circuit": text, "qubit_names": list(map(str, line))}
        )

    def open(self, rack: Rack) -> None:
        self._rack, self._register = rack, rack.instrument(self._wiring.register_, Register)

    def prepare(self, program: Job) -> None:
        self._rack.set(f"{self._wiring.register_}.shot_period", self._bursts.shot_period_s)
        line, components = program.plan.circuit
        self._load(line, components[0])

    def execute(self, program: Job, upcoming: Job | None = None) -> Shots:
        line, components = program.plan.circuit
        rng = np.random.default_rng(program.seed)
        if program.circuits is not None:
            parts = []
            for gates, shots in program.stretches():
                extended = [_followed_by(each, gates, len(line)) for each in components]
                parts.append(self._measure_mixture(line, extended, program.bases[:shots], rng))
            outcomes = np.vstack(parts)
        elif len(components) > 1:
            outcomes = self._measure_mixture(line, components, program.bases, rng)
        else:
            outcomes = self._register.measure(program.bases)
        return program.record(outcomes, self._register.measure_patterns(program.patterns))

    def _load(self, line: list[int], component: _Component) -> None:
        self._register.load(line, component.gates, component.layer_ends)

    def _measure_mixture(
        self, line: list[int], components: list[_Component], bases: Array, rng: np.random.Generator
    ) -> Array:
        """Each shot draws one of the circuits."""
        shares = np.array([component.share for component in components])
        drawn, outcomes = rng.choice(len(shares), len(bases), p=shares / shares.sum()), np.empty_like(bases)
        for index in np.unique(drawn):
            self._load(line, components[index])
            outcomes[drawn == index] = self._register.measure(bases[drawn == index])
        return outcomes

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job, control: Callable[..., Any]) -> Array | None:
        line, components = program.plan.circuit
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
            parts.append(component.share * reply_matrix(reply))
        return np.asarray(np.sum(parts, 0))

    def close(self) -> None:
        """The rack closes the instrument."""
