"""Any Qiskit sampler behind the platform protocol."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat
from qiskit import ClassicalRegister, QuantumCircuit, qasm3, transpile
from qiskit.circuit import ParameterVector

from tomolab.analysis import InputError, Shots, State
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._states import as_written, to_qiskit
from tomolab.drivers import InstrumentError
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import compiled, preparation
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, numbered_qubits
from tomolab.lab._platforms.protocol import PlanDescription
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._station import Rack, Station

_TO_Z = np.array([[0, 0], [np.pi / 2, np.pi], [np.pi / 2, np.pi / 2]])
"""Theta and lambda of the U gate before a measurement of Z, X and Y."""
_TO_BIT = np.array([[0, 0], [np.pi, 0]])
"""The same angles for a reference shot that prepares 0 or 1."""
_POLL_RANGE_S = (0.01, 5.0)


class _Wiring(Model):
    sampler: str
    options: dict[str, Any] = Field(default_factory=dict)
    qubits: int = Field(ge=1, le=1000)
    simulated: bool


class _SamplerBursts(Bursts):
    timeout_s: PositiveFloat


class _Preparation(NamedTuple):
    circuit: QuantumCircuit
    """Compiled for the backend."""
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


class SamplerPlatform:
    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(_SamplerBursts, station.file.acquisition, "acquisition")
        self.simulated = self._wiring.simulated
        self.drives: dict[str, object] = {}
        try:
            self._connect: Callable[..., Any] = resolve_name(self._wiring.sampler)
        except (ImportError, AttributeError, ValueError) as error:
            raise station.complaint(
                "wiring.sampler", f"it must name a function that can be imported: {error}"
            ) from None

    def plan(self, request: RunRequest, calibration: object) -> GatePlan[_Preparation]:
        """It asks for the backend, since only that says what will be played. It sends no job."""
        layout = numbered_qubits(request, self._wiring.qubits)
        circuit = _circuit(request.state)
        with self._as_instrument_error():
            _, backend = self._connect(seed=0, **self._wiring.options)
            played = compiled(
                circuit,
                request.optimizes_preparation,
                backend=backend,
                initial_layout=layout,
                seed_transpiler=0,
            )
        ends = played.layout.final_index_layout() if played.layout else range(circuit.num_qubits)
        names = list(map(str, layout or range(request.state.qubits)))
        description = PlanDescription(circuit=qasm3.dumps(played), qubit_names=names)
        return GatePlan(request, self._acquisition, _Preparation(played, list(ends)), description)

    def open(self, rack: Rack) -> None:
        """The sampler is made for each batch."""

    def prepare(self, program: Job[_Preparation]) -> None:
        prepared = program.plan.preparation
        angles = ParameterVector("angle", 2 * len(prepared.ends))
        rotations = QuantumCircuit(len(prepared.ends))
        for qubit in range(rotations.num_qubits):
            rotations.u(angles[2 * qubit], 0, angles[2 * qubit + 1], qubit)
        with self._as_instrument_error():
            _, backend = self._connect(seed=program.seed, **self._wiring.options)
            self._reference_circuit = transpile(
                prepared.reading(rotations),
                backend,
                initial_layout=prepared.places,
                optimization_level=0,
                num_processes=1,
            )
        self._data_circuit = prepared.followed_by(self._reference_circuit)

    def execute(self, program: Job[_Preparation], upcoming: Job[_Preparation] | None = None) -> Shots:
        """A sampler gives all settings of a circuit equally many shots. So each is repeated as needed, and the surplus dropped."""
        if program.circuits is not None:
            return self._answer(program)
        groups = [distinct_rows(rows, 3) for rows in (program.bases, program.patterns)]
        shots_each = max(1, len(program.bases) // len(groups[0][0]) // 2)
        circuits = self._data_circuit, self._reference_circuit
        pubs = []
        places = []
        for circuit, table, (rows, which) in zip(circuits, (_TO_Z, _TO_BIT), groups, strict=True):
            counts = np.bincount(which)
            repeats = np.ceil(counts / shots_each).astype(int)
            pubs.append((circuit, table[rows.repeat(repeats, 0)].reshape(repeats.sum(), -1), shots_each))
            surplus = repeats * shots_each - counts
            surplus_before = np.cumsum(surplus) - surplus
            places.append(np.argsort(np.argsort(which, kind="stable")) + surplus_before[which])
        with self._as_instrument_error():
            sampler, _ = self._connect(seed=program.seed, **self._wiring.options)
            read = self._read(sampler.run(pubs))
        outcomes, references = (
            bits.reshape(-1, bits.shape[-1])[own] for bits, own in zip(read, places, strict=True)
        )
        return program.record(outcomes, references)

    def _answer(self, program: Job[_Preparation]) -> Shots:
        """Each circuit is compiled apart from the preparation, so that the two don't merge."""
        prepared = program.plan.preparation
        asked, shots = zip(*program.circuits_with_shots(), strict=True)
        with self._as_instrument_error():
            sampler, backend = self._connect(seed=program.seed, **self._wiring.options)
            readings = compiled(
                [prepared.reading(as_written(each, len(prepared.ends))) for each in asked],
                program.plan.request.optimizes_questions,
                backend=backend,
                initial_layout=prepared.places,
                qubits_initially_zero=False,
                seed_transpiler=0,
            )
            pubs = [
                (prepared.followed_by(each), None, count) for each, count in zip(readings, shots, strict=True)
            ]
            angles = _TO_BIT[program.patterns].reshape(len(program.patterns), -1)
            *read, references = self._read(sampler.run([*pubs, (self._reference_circuit, angles, 1)]))
        return program.record(np.vstack(read), references[:, 0])

    def _read(self, job: Any) -> list[Array]:
        """Wait for a job, and give the bits of each of its circuits."""
        started_s = time.monotonic()
        while not job.in_final_state():
            if (waited_s := time.monotonic() - started_s) > self._acquisition.timeout_s:
                job.cancel()
                raise TimeoutError(
                    f"its job was not done after {self._acquisition.timeout_s:g} s, and was cancelled"
                )
            time.sleep(np.clip(waited_s / 20, *_POLL_RANGE_S))
        return [result.data.tomolab.to_bool_array(order="little") for result in job.result()]

    @contextlib.contextmanager
    def _as_instrument_error(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # providers' errors have no common base
            raise InstrumentError(f"The sampler {self._wiring.sampler} failed: {error}") from error

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job[_Preparation], control: Callable[..., Any]) -> Array | None:
        """There is no twin."""

    def close(self) -> None:
        """Nothing was taken."""
