"""A gate-level register behind the platform protocol."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import Field
from qiskit.circuit.library import UGate

from tomolab.analysis import InputError, Shots
from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._gates import applied
from tomolab.drivers import Register
from tomolab.lab._platforms.circuits import route
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, numbered_qubits
from tomolab.lab._platforms.protocol import reply_matrix
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._platforms.steering import bridged
from tomolab.lab._rack import Rack, require_driver
from tomolab.lab._request import RunRequest
from tomolab.lab._station import Station

_CZ, _SWAP = np.diag([1.0, 1, 1, -1]), np.eye(4)[[0, 2, 1, 3]]
_WIDEST_GATE = 6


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


def _followed_by(preparation: list[tuple[int, Array]], gates: Array, qubits: int) -> list[tuple[int, Array]]:
    """A circuit on a few qubits goes as one gate, which saves a round trip for each of its own."""
    if qubits <= _WIDEST_GATE:
        unitary = np.eye(2**qubits)
        for first, gate in preparation:
            unitary = (gate @ unitary.reshape(2**first, len(gate), -1)).reshape(unitary.shape)
        return [(0, applied(gates, unitary))]
    steps = list(preparation)
    for row in bridged(gates, list(pairwise(range(qubits))), qubits):
        first = int(row[0] if row[1] < 0 else row[:2].min())
        own = row - [first, first * (row[1] >= 0), 0, 0, 0]
        steps.append((first, applied(own[None], np.eye(2 if row[1] < 0 else 4))))
    return steps


class RegisterPlatform:
    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._bursts = station.validate(Bursts, station.file.acquisition, "acquisition")
        require_driver(station, "register", self._wiring.register_, Register)

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> GatePlan:
        state = request.state
        line = numbered_qubits(request, self._wiring.qubits) or list(range(state.qubits))
        if state.qasm is not None:
            gates, text = _routed(request)
        elif (matrices := state.matrices()) is not None:
            gates = staircase(matrices)
            text = f"A staircase of {len(gates)} gates, from the matrix product of {state.name}"
        else:
            raise InputError(
                f"The register can't prepare {state.name}. It takes pure states of up to {MAX_DENSE_QUBITS} qubits, "
                "circuits, and ghz, ghz-alt, w and tfim at any size."
            )
        return GatePlan(
            request, self._bursts, (line, gates), {"circuit": text, "qubit_names": list(map(str, line))}
        )

    def open(self, rack: Rack) -> None:
        self._rack, self._register = rack, rack.instrument(self._wiring.register_, Register)

    def prepare(self, program: Job) -> None:
        self._rack.set(f"{self._wiring.register_}.shot_period", self._bursts.shot_period_s)
        self._register.load(*program.plan.circuit)

    def execute(self, program: Job, upcoming: Job | None = None) -> Shots:
        if program.circuits is None:
            outcomes = self._register.measure(program.bases)
        else:
            (line, preparation), parts = program.plan.circuit, []
            for gates, shots in program.stretches():
                self._register.load(line, _followed_by(preparation, gates, len(line)))
                parts.append(self._register.measure(program.bases[:shots]))
            outcomes = np.vstack(parts)
        return program.record(outcomes, self._register.measure_patterns(program.patterns))

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job, control: Callable[..., Any]) -> Array | None:
        reply = control("state")
        if "real" in reply:
            return reply_matrix(reply)
        return np.array(reply["fidelity"]) if reply else None

    def close(self) -> None:
        """The rack closes the instrument."""
