"""Any Qiskit sampler behind the platform protocol."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field, PositiveFloat
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import ParameterVector

from tomolab.analysis import InputError, Shots, State
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._states import to_qasm, to_qiskit
from tomolab.drivers import InstrumentError
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import preparation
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
    layout: list[int] | None
    """The physical qubits on which the circuit starts, unless Qiskit is to choose them."""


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
        try:
            self._connect: Callable[..., Any] = resolve_name(self._wiring.sampler)
        except (ImportError, AttributeError, ValueError) as error:
            raise station.complaint(
                "wiring.sampler", f"it must name a function that can be imported: {error}"
            ) from None

    def plan(self, request: RunRequest, calibration: object) -> GatePlan[_Preparation]:
        layout = numbered_qubits(request, self._wiring.qubits)
        circuit = _circuit(request.state)
        text = request.state.qasm or qasm3.dumps(
            transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
        )
        names = list(map(str, layout or range(request.state.qubits)))
        description = PlanDescription(circuit=text, qubit_names=names)
        return GatePlan(request, self._acquisition, _Preparation(circuit, layout), description)

    def open(self, rack: Rack) -> None:
        """The sampler is made for each batch."""

    def prepare(self, program: Job[_Preparation]) -> None:
        """The references are read on the physical qubits where routing leaves the circuit's."""
        circuit, layout = program.plan.preparation
        with self._as_instrument_error():
            _, backend = self._connect(seed=program.seed, **self._wiring.options)
            compiled = transpile(circuit, backend, initial_layout=layout, seed_transpiler=0, num_processes=1)
            ends = compiled.layout.final_index_layout() if compiled.layout else range(circuit.num_qubits)
            angles = ParameterVector("angle", 2 * len(ends))
            bits = ClassicalRegister(len(ends), "tomolab")
            reading = QuantumCircuit(compiled.num_qubits)
            reading.add_register(bits)
            for index, qubit in enumerate(ends):
                reading.u(angles[2 * index], 0, angles[2 * index + 1], qubit)
            reading.measure(list(ends), bits)
            places = list(range(compiled.num_qubits))
            reading = transpile(
                reading, backend, initial_layout=places, optimization_level=0, num_processes=1
            )
            self._reference_circuit = reading
            self._data_circuit = reading.compose(compiled, places, front=True)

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
        """Each circuit is compiled whole. The references are read where the preparation alone leaves the qubits."""
        preparing, layout = program.plan.preparation
        asked, shots = zip(*program.circuits_with_shots(), strict=True)
        with self._as_instrument_error():
            sampler, backend = self._connect(seed=program.seed, **self._wiring.options)
            circuits = [preparing.compose(qasm2.loads(to_qasm(each, preparing.num_qubits))) for each in asked]
            for circuit in circuits:
                circuit.add_register(ClassicalRegister(circuit.num_qubits, "tomolab"))
                circuit.measure(circuit.qubits, circuit.cregs[-1])
            compiled = transpile(circuits, backend, initial_layout=layout, seed_transpiler=0, num_processes=1)
            pubs = [(circuit, None, count) for circuit, count in zip(compiled, shots, strict=True)]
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
