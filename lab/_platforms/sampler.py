"""Any Qiskit sampler behind the platform protocol."""

import contextlib
import time
from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat
from qiskit import ClassicalRegister, QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import ParameterVector

from tomolab.analysis import InputError, Shots, State
from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, Model
from tomolab.analysis._data import distinct_rows
from tomolab.analysis._states import to_qasm
from tomolab.drivers import InstrumentError
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import preparation
from tomolab.lab._platforms.gate_level import Bursts, GatePlan, Job, numbered_qubits
from tomolab.lab._platforms.staircase import staircase
from tomolab.lab._station import Rack, Station

_TO_Z = np.array([[0, 0], [np.pi / 2, np.pi], [np.pi / 2, np.pi / 2]])
"""Theta and lambda of the U gate before a measurement of Z, X and Y."""
_TO_BIT = np.array([[0, 0], [np.pi, 0]])


class _Wiring(Model):
    sampler: str
    options: dict[str, Any] = Field(default_factory=dict)
    qubits: int = Field(ge=1, le=1000)
    simulated: bool


class _Acquisition(Bursts):
    timeout_s: PositiveFloat


def _circuit(state: State) -> Any:
    if (
        state.is_circuit
        or state.family in ("ghz", "ghz-alt", "w", "w-phases")
        or state.qubits <= MAX_DENSE_QUBITS
    ):
        return preparation(state)
    if (matrices := state.matrices()) is None:
        raise InputError(f"{state.name} has no circuit of a useful length. Give one as OpenQASM.")
    circuit = QuantumCircuit(state.qubits)
    for first, unitary in staircase(matrices):
        circuit.unitary(unitary, list(range(first, first + len(unitary).bit_length() - 1))[::-1])
    return transpile(circuit, basis_gates=["u", "cz"], optimization_level=1, seed_transpiler=0)


class SamplerPlatform:
    def __init__(self, station: Station) -> None:
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(_Acquisition, station.file.acquisition, "acquisition")
        self.simulated = self._wiring.simulated
        try:
            self._connect: Callable[..., Any] = resolve_name(self._wiring.sampler)
        except (ImportError, AttributeError, ValueError) as error:
            raise station.complaint(
                "wiring.sampler", f"it must name a function that can be imported: {error}"
            ) from None

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> GatePlan:
        layout, circuit = numbered_qubits(request, self._wiring.qubits), _circuit(request.state)
        names = list(map(str, layout or range(request.state.qubits)))
        text = request.state.qasm or qasm3.dumps(
            transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
        )
        return GatePlan(
            request, self._acquisition, (circuit, layout), {"circuit": text, "qubit_names": names}
        )

    def open(self, rack: Rack) -> None:
        """The sampler is made for each batch."""

    def prepare(self, program: Job) -> None:
        """The references are read on the physical qubits where routing leaves the circuit's."""
        circuit, layout = program.plan.circuit
        with self._blaming():
            backend = self._connect(seed=program.seed, **self._wiring.options)[1]
            compiled = transpile(circuit, backend, initial_layout=layout, seed_transpiler=0, num_processes=1)
            ends = compiled.layout.final_index_layout() if compiled.layout else range(circuit.num_qubits)
            angles, bits = ParameterVector("angle", 2 * len(ends)), ClassicalRegister(len(ends), "tomolab")
            reading = QuantumCircuit(compiled.num_qubits)
            reading.add_register(bits)
            for index, qubit in enumerate(ends):
                reading.u(angles[2 * index], 0, angles[2 * index + 1], qubit)
            reading.measure(list(ends), bits)
            places = list(range(compiled.num_qubits))
            reading = transpile(
                reading, backend, initial_layout=places, optimization_level=0, num_processes=1
            )
            self._circuits = reading.compose(compiled, places, front=True), reading

    def execute(self, program: Job, upcoming: Job | None = None) -> Shots:
        """A sampler gives all settings of a circuit equally many shots. So each is repeated as needed, and the surplus dropped."""
        if program.circuits is not None:
            return self._answer(program)
        groups = [distinct_rows(rows, 3) for rows in (program.bases, program.patterns)]
        each = max(1, len(program.bases) // len(groups[0][0]) // 2)
        pubs, places = [], []
        for circuit, table, (rows, which) in zip(self._circuits, (_TO_Z, _TO_BIT), groups, strict=True):
            counts = np.bincount(which)
            repeats = -(-counts // each)
            pubs.append((circuit, table[rows.repeat(repeats, 0)].reshape(repeats.sum(), -1), each))
            skipped = np.cumsum(repeats * each - counts) - (repeats * each - counts)
            places.append(np.argsort(np.argsort(which, kind="stable")) + skipped[which])
        with self._blaming():
            results = self._wait(self._connect(seed=program.seed, **self._wiring.options)[0].run(pubs))
            read = [result.data.tomolab.to_bool_array(order="little") for result in results]
        outcomes, references = (
            bits.reshape(-1, bits.shape[-1])[own] for bits, own in zip(read, places, strict=True)
        )
        return program.record(outcomes, references)

    def _answer(self, program: Job) -> Shots:
        """Each circuit is compiled whole. The references are read where the preparation alone leaves the qubits."""
        (preparation, layout), stretches = program.plan.circuit, list(program.stretches())
        with self._blaming():
            sampler, backend = self._connect(seed=program.seed, **self._wiring.options)
            circuits = [
                preparation.compose(qasm2.loads(to_qasm(gates, preparation.num_qubits)))
                for gates, _ in stretches
            ]
            for circuit in circuits:
                circuit.add_register(bits := ClassicalRegister(circuit.num_qubits, "tomolab"))
                circuit.measure(circuit.qubits, bits)
            compiled = transpile(circuits, backend, initial_layout=layout, seed_transpiler=0, num_processes=1)
            pubs = [(circuit, None, shots) for circuit, (_, shots) in zip(compiled, stretches, strict=True)]
            angles = _TO_BIT[program.patterns].reshape(len(program.patterns), -1)
            results = self._wait(sampler.run([*pubs, (self._circuits[1], angles, 1)]))
            *read, references = (result.data.tomolab.to_bool_array(order="little") for result in results)
        return program.record(np.vstack(read), references[:, 0])

    def _wait(self, job: Any) -> Any:
        started_s = time.monotonic()
        while not job.in_final_state():
            if (waited_s := time.monotonic() - started_s) > self._acquisition.timeout_s:
                job.cancel()
                raise TimeoutError(
                    f"its job was not done after {self._acquisition.timeout_s:g} s, and was cancelled"
                )
            time.sleep(min(5.0, max(0.01, waited_s / 20)))
        return job.result()

    @contextlib.contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # providers' errors have no common base
            raise InstrumentError(f"The sampler {self._wiring.sampler} failed: {error}") from error

    def make_safe(self, rack: Rack) -> None:
        """It has no drive."""

    def true_state(self, program: Job, control: Callable[..., Any]) -> Array | None:
        """There is no twin."""

    def close(self) -> None:
        """Nothing was taken."""
