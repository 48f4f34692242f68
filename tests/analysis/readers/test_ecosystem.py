"""Files that Qiskit, qiskit-experiments and PennyLane wrote themselves, of states with no symmetry and complex amplitudes."""

import json
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError

from tomolab.analysis import InputError, fit, read, read_readout

PENNYLANE = Path(__file__).parents[2] / "inputs/from_pennylane"
BASES = list(map("".join, product("XYZ", repeat=3)))


def preparation():
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.u(0.5 + 0.6 * qubit, 0.3 + qubit, 1.1 - qubit, qubit)
    circuit.cx(0, 1)
    circuit.cry(1.3, 1, 2)
    circuit.t(0)
    return circuit


STATE = Statevector(preparation()).reverse_qargs().data


def in_each_basis(has_a_flag=False):
    """Each is named by its basis, with qubit 0 first."""
    circuits = []
    for basis in BASES:
        circuit = preparation()
        circuit.name = f"tomography_{basis}"
        circuit.metadata = {"basis": basis}
        if has_a_flag:
            circuit.add_register(ClassicalRegister(2, "flag"))
        for qubit, letter in enumerate(basis):
            if letter == "Y":
                circuit.sdg(qubit)
            if letter != "Z":
                circuit.h(qubit)
        circuit.measure_all()
        circuits.append(circuit)
    return circuits


def simulated(circuits, **options):
    return AerSimulator(seed_simulator=0).run(circuits, shots=1000, **options).result()


def saved(folder, content, **options):
    (folder / "data.json").write_text(json.dumps(content, **options))
    return folder / "data.json"


def assert_gives(record, state, readout=None):
    result = fit(record, state, readout, models=["mle"])
    assert result.summary["estimates"]["mle"]["fidelity"] > 0.96
    assert [
        warning for warning in result.warnings if "not used" not in warning and "--shots" not in warning
    ] == []


def test_the_state_would_show_a_wrong_order_or_sign():
    for state in (STATE, np.load(PENNYLANE / "state.npy")):
        mirrored = state.reshape(2, 2, 2).T.ravel()
        assert (
            max(abs(np.vdot(state, other)) ** 2 for other in (state.conj(), mirrored, mirrored.conj())) < 0.8
        )


@pytest.mark.parametrize("memory", [False, True])
def test_a_result(tmp_path, memory):
    assert_gives(
        read(saved(tmp_path, simulated(in_each_basis(), memory=memory).to_dict(), default=str)), STATE
    )


def test_a_result_with_two_registers(tmp_path):
    path = saved(tmp_path, simulated(in_each_basis(has_a_flag=True)).to_dict(), default=str)
    with pytest.raises(InputError, match=r"--register.*meas, flag"):
        read(path)
    assert_gives(read(path, register="meas"), STATE)


def test_counts_as_a_list_and_as_a_notebook_prints_them(tmp_path):
    counts = simulated(in_each_basis(has_a_flag=True)).get_counts()
    options = {"bit_order": "qiskit-outcomes", "register": "1"}
    assert_gives(read(saved(tmp_path, counts), bases="all", **options), STATE)
    (tmp_path / "printed.txt").write_text(repr(dict(zip(BASES, counts, strict=True))))
    assert_gives(read(tmp_path / "printed.txt", **options), STATE)


def test_a_samplers_result(tmp_path):
    from qiskit_ibm_runtime import RuntimeEncoder

    result = StatevectorSampler(seed=np.random.default_rng(0)).run(in_each_basis(has_a_flag=True)).result()
    assert_gives(read(saved(tmp_path, result, cls=RuntimeEncoder), register="meas"), STATE)


def experiment_data(name, *arguments, has_readout_error=False, **options):
    from qiskit_experiments import library

    noise = NoiseModel()
    for qubit in range(3 if has_readout_error else 0):
        down = 0.04 + 0.06 * qubit
        noise.add_readout_error(ReadoutError([[0.98, 0.02], [down, 1 - down]]), [qubit])
    backend = AerSimulator(seed_simulator=0, noise_model=noise)
    with warnings.catch_warnings(action="ignore"):
        experiment = getattr(library, name)(*arguments, backend=backend, **options)
        return experiment.run(analysis=None, shots=2000).block_for_results().data()


def test_state_tomography_of_qiskit_experiments(tmp_path):
    assert_gives(read(saved(tmp_path, experiment_data("StateTomography", preparation()), default=str)), STATE)


def test_it_may_measure_some_qubits_in_another_order(tmp_path):
    data = experiment_data("StateTomography", preparation(), measurement_indices=[2, 0])
    amplitudes = STATE.reshape(2, 2, 2).transpose(2, 0, 1).reshape(4, 2)
    assert_gives(read(saved(tmp_path, data, default=str)), amplitudes @ amplitudes.conj().T)


def test_its_readout_circuits_correct_it(tmp_path):
    data = experiment_data("MitigatedStateTomography", preparation(), has_readout_error=True)
    assert_gives(read(saved(tmp_path, data, default=str)), STATE)
    data = experiment_data("LocalReadoutError", [0, 1, 2], has_readout_error=True)
    readout = read_readout(saved(tmp_path, data, default=str))
    assert readout.matrices[:, 0, 1] == pytest.approx([0.04, 0.10, 0.16], abs=0.025)


@pytest.mark.parametrize("name", ["shadow.npy", "counts.txt", "samples.npz", "probs.json", "expvals.csv"])
def test_pennylane(name):
    assert_gives(read(PENNYLANE / name), np.load(PENNYLANE / "state.npy"))
