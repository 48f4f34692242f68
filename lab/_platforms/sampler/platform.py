"""Any Qiskit sampler behind the platform protocol."""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import PositiveFloat
from qiskit import ClassicalRegister, QuantumCircuit, qasm3, transpile
from qiskit.circuit import Parameter, ParameterVector

from tomolab.analysis import InputError, Shots, State
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._states import as_written, encode_circuit, to_qiskit
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import as_process, compiled, preparation
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, gate_level_offer, numbered_qubits
from tomolab.lab._platforms.processes import PREPARING_ANGLES
from tomolab.lab._platforms.protocol import PlanDescription
from tomolab.lab._platforms.sampler.equal_shots import common_shots, places_of, repeats_for
from tomolab.lab._platforms.sampler.jobs import Jobs, Order
from tomolab.lab._platforms.sampler.provider import Connection, Provider, SamplerWiring
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._station import Rack, Station
from tomolab.lab._store import RunFile

_TO_Z = np.array([[0, 0], [np.pi / 2, np.pi], [np.pi / 2, np.pi / 2]])
"""Theta and lambda of the U gate before a measurement of Z, X and Y."""
_TO_BIT = np.array([[0, 0], [np.pi, 0]])
"""The same angles for a reference shot that prepares 0 or 1."""


class _SamplerBursts(Bursts):
    timeout_s: PositiveFloat | None = None
    """How long a run waits for one job before it fails. Without it, a run waits for as long as the job takes."""


class _Pub(NamedTuple):
    """What Qiskit calls a primitive unified bloc: a circuit, its settings, and the shots of each setting."""

    circuit: QuantumCircuit
    settings: Array | None
    """The values of the circuit's parameters, as (settings, parameters)."""
    shots: int

    @property
    def total_shots(self) -> int:
        return self.shots if self.settings is None else self.shots * len(self.settings)


class _Preparation(NamedTuple):
    circuit: QuantumCircuit
    """Compiled for the backend."""
    starts: list[int]
    """The physical qubits on which the circuit's begin."""
    ends: list[int]
    """The physical qubits where routing leaves the state's. The references are read there too."""

    def reading(self, gates: QuantumCircuit) -> QuantumCircuit:
        """Some gates on the state's qubits and then their measurement, on the backend's qubits."""
        bits = ClassicalRegister(len(self.ends), "tomolab")
        reading = QuantumCircuit(self.circuit.num_qubits).compose(gates, self.ends)
        reading.add_register(bits)
        reading.measure(self.ends, bits)
        return reading

    @property
    def places(self) -> list[int]:
        return list(range(self.circuit.num_qubits))

    def followed_by(self, reading: QuantumCircuit) -> QuantumCircuit:
        return reading.compose(self.circuit, self.places, front=True)


def _circuit(state: State) -> QuantumCircuit:
    has_short_circuit = state.is_circuit or state.family in ("ghz", "ghz-alt", "w", "w-phases")
    if has_short_circuit or state.qubits <= MAX_DENSE_QUBITS:
        return preparation(state)
    if (matrices := state.matrices()) is None:
        raise InputError(f"{state.name} has no circuit of a useful length. Give one as OpenQASM.")
    return to_qiskit(staircase(matrices), state.qubits)


def _content(program: Job[_Preparation], backend: Any, shots_each: int) -> str:
    """A hash of what a batch asks. It leaves out the compiled circuits, which change with the backend's calibration."""
    request = program.plan.request
    asked = request.model_dump(mode="json", include={"state", "qubits", "optimize"})
    questions = [] if program.circuits is None else list(program.circuits_with_shots())
    parts = [
        asked,
        str(getattr(backend, "name", "")),
        shots_each,
        program.seed,
        program.bases.tolist(),
        program.patterns.tolist(),
        [(encode_circuit(circuit).tolist(), shots) for circuit, shots in questions],
    ]
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _repeated_gate(request: RunRequest) -> QuantumCircuit:
    gate = request.state.circuit()
    circuit = gate.copy()
    for _ in range(request.repeats - 1):
        circuit.barrier()
        circuit.compose(gate, inplace=True)
    return circuit


class SamplerPlatform:
    takes_processes = True

    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(SamplerWiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(_SamplerBursts, station.file.acquisition, "acquisition")
        self.simulated = self._wiring.simulated
        self.drives: dict[str, object] = {}
        self.offer = gate_level_offer(self._wiring.qubits, {})
        self.qubit_names = [str(qubit) for qubit in range(self._wiring.qubits)]
        self._provider = Provider(station, self._wiring)
        self._jobs = Jobs(self._provider, self._acquisition.timeout_s)
        self._file: RunFile | None = None

    def plan(self, request: RunRequest, calibration: object) -> GatePlan[_Preparation]:
        """It asks for the backend, since only that says what will be played. It sends no job."""
        layout = numbered_qubits(request, self._wiring.qubits)
        circuit = _repeated_gate(request) if request.is_process else _circuit(request.state)
        options = as_process(request.optimize) if request.is_process else {"seed_transpiler": 0}
        backend = self._provider.connect(seed=0).backend
        with self._provider.as_instrument_error():
            played = compiled(
                circuit,
                request.optimizes_preparation,
                backend=backend,
                initial_layout=layout,
                **options,
            )
        starts = (
            played.layout.initial_index_layout(filter_ancillas=True)
            if played.layout
            else range(circuit.num_qubits)
        )
        ends = played.layout.final_index_layout() if played.layout else range(circuit.num_qubits)
        names = list(map(str, layout or range(request.state.qubits)))
        description = PlanDescription(circuit=qasm3.dumps(played), qubit_names=names)
        return GatePlan(
            request, self._acquisition, _Preparation(played, list(starts), list(ends)), description
        )

    def open(self, rack: Rack) -> None:
        """The sampler is made for each batch."""

    def keep_jobs(self, file: RunFile, while_waiting: Callable[[], None]) -> None:
        self._file = file
        self._while_waiting = while_waiting

    def cancel_job(self, file: RunFile) -> None:
        self._jobs.cancel(file)

    def prepare(self, program: Job[_Preparation]) -> None:
        prepared = program.plan.preparation
        angles = ParameterVector("angle", 2 * len(prepared.ends))
        rotations = QuantumCircuit(len(prepared.ends))
        for qubit in range(rotations.num_qubits):
            rotations.u(angles[2 * qubit], 0, angles[2 * qubit + 1], qubit)
        idle = QuantumCircuit(prepared.circuit.num_qubits)
        idle.rz(Parameter("repeat"), prepared.ends[0])
        backend = self._provider.connect(program.seed).backend
        with self._provider.as_instrument_error():
            self._reference_circuit, self._idle_circuit = transpile(
                [prepared.reading(rotations), idle],
                backend,
                initial_layout=prepared.places,
                optimization_level=0,
                num_processes=1,
            )
        self._data_circuit = prepared.followed_by(self._reference_circuit)
        if program.process is not None:
            with self._provider.as_instrument_error():
                self._process_circuits = [
                    self._from_inputs(self._data_circuit, prepared.starts, backend),
                    self._from_inputs(self._reference_circuit, prepared.ends, backend),
                ]
        if self._file is not None and self._file.plan.circuit != program.plan.description["circuit"]:
            self._file.warn(
                f"After {self._file.shots:,} shots the state was compiled again, and came out differently, perhaps on "
                "other qubits. The backend may have been calibrated meanwhile. --qubits keeps a run on the same ones."
            )

    def _from_inputs(self, circuit: QuantumCircuit, qubits: list[int], backend: Any) -> QuantumCircuit:
        """After a gate that prepares each qubit. Qiskit sorts parameters by name, so theirs come after the bases'."""
        angles, places = ParameterVector("input", 2 * len(qubits)), list(range(circuit.num_qubits))
        preparing = QuantumCircuit(circuit.num_qubits)
        for index, qubit in enumerate(qubits):
            preparing.u(angles[2 * index], angles[2 * index + 1], 0, qubit)
        preparing.barrier(qubits)
        preparing = transpile(preparing, backend, initial_layout=places, optimization_level=0)
        return circuit.compose(preparing, places, front=True)

    def execute(self, program: Job[_Preparation], upcoming: Job[_Preparation] | None = None) -> Shots:
        """A job gives all settings equally many shots. So each is repeated as needed, and the surplus dropped."""
        connection = self._provider.connect(program.seed)
        if program.circuits is not None:
            return self._answer(program, connection)
        references = self._reference_circuit, _TO_BIT, program.patterns
        if (process := program.process) is None:
            return program.record(
                *self._read(program, connection, [(self._data_circuit, _TO_Z, program.bases), references])
            )
        table, rows = (
            np.vstack([_TO_Z, PREPARING_ANGLES]),
            np.hstack([process.bases, len(_TO_Z) + process.prepared]),
        )
        has_gate, (gate, empty) = process.repeats > 0, self._process_circuits
        outcomes = np.empty_like(process.bases)
        outcomes[has_gate], outcomes[~has_gate], read = self._read(
            program, connection, [(gate, table, rows[has_gate]), (empty, table, rows[~has_gate]), references]
        )
        return program.record(outcomes, read)

    def _read(
        self,
        program: Job[_Preparation],
        connection: Connection,
        parts: list[tuple[QuantumCircuit, Array, Array]],
    ) -> list[Array]:
        """Each part is a circuit, a table of angles, and a row of places in that table for each shot. Gives their bits."""
        groups = [distinct_rows(rows, len(table)) for _, table, rows in parts]
        shots_each = common_shots(np.concatenate([np.bincount(which) for _, which in groups]))
        pubs = []
        for (circuit, table, _), (rows, which) in zip(parts, groups, strict=True):
            settings = rows.repeat(repeats_for(np.bincount(which), shots_each), 0)
            pubs.append(_Pub(circuit, table[settings].reshape(len(settings), -1), shots_each))
        return [
            bits[places_of(which, shots_each)]
            for bits, (_, which) in zip(self._bits(program, connection, pubs), groups, strict=True)
        ]

    def _answer(self, program: Job[_Preparation], connection: Connection) -> Shots:
        """Each circuit is compiled apart from the preparation, so that the two don't merge."""
        prepared = program.plan.preparation
        asked, shots = zip(*program.circuits_with_shots(), strict=True)
        with self._provider.as_instrument_error():
            readings = compiled(
                [prepared.reading(as_written(each, len(prepared.ends))) for each in asked],
                program.plan.request.optimizes_questions,
                backend=connection.backend,
                initial_layout=prepared.places,
                qubits_initially_zero=False,
                seed_transpiler=0,
            )
        # A pattern for each reference shot would leave one shot for each setting. So fewer patterns, each with its
        # opposite, are read more often, and all of their shots are kept.
        pairs = len(program.patterns) // 2
        shots_each = common_shots(np.array([*shots, pairs, pairs]))
        half = program.patterns[: math.ceil(pairs / shots_each)]
        patterns = np.vstack([half, 1 - half])
        pubs = [
            self._repeated(prepared.followed_by(each), math.ceil(count / shots_each), shots_each)
            for each, count in zip(readings, shots, strict=True)
        ]
        pubs.append(_Pub(self._reference_circuit, _TO_BIT[patterns].reshape(len(patterns), -1), shots_each))
        *answers, references = self._bits(program, connection, pubs)
        outcomes = np.vstack([bits[:count] for bits, count in zip(answers, shots, strict=True)])
        return replace(program, patterns=patterns.repeat(shots_each, 0)).record(outcomes, references)

    def _repeated(self, circuit: QuantumCircuit, repeats: int, shots_each: int) -> _Pub:
        """Only a circuit with a parameter is repeated within a pub, so it starts with a Z rotation by zero.

        Copies of the pub would not do: a seeded simulator may give each of them the same bits.
        """
        if repeats == 1:
            return _Pub(circuit, None, shots_each)
        return _Pub(circuit.compose(self._idle_circuit, front=True), np.zeros((repeats, 1)), shots_each)

    def _bits(self, program: Job[_Preparation], connection: Connection, pubs: list[_Pub]) -> list[Array]:
        """Have the pubs run as one job. Gives each one's bits, setting after setting, as (shots, qubits)."""
        content = _content(program, connection.backend, pubs[0].shots)
        order = Order(connection, [tuple(pub) for pub in pubs], content)
        if self._file is None:
            result = self._jobs.result_without_a_run(order)
        else:
            result = self._jobs.result(order, self._file, self._while_waiting)
        qubits = len(program.plan.preparation.ends)
        with self._provider.as_instrument_error():
            bits = [each.data.tomolab.to_bool_array(order="little") for each in result]
            if [each.size for each in bits] != [pub.total_shots * qubits for pub in pubs]:
                raise ValueError("its job gave other numbers of shots or bits than were asked for")
        return [each.reshape(-1, qubits) for each in bits]

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job[_Preparation], control: Callable[..., Any]) -> Array | None:
        """There is no twin."""

    def close(self) -> None:
        """Nothing was taken."""
