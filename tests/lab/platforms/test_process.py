"""Process tomography on the stations."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit

from tests.channels import CX, Tomograph
from tests.commands import eventually
from tests.in_process import command, fitted
from tests.stations import NOISELESS, acquired, records_of, station
from tomolab.analysis import InputError, fit
from tomolab.lab import Station
from tomolab.lab._calibration import ValueWithError, Versions
from tomolab.lab._calibration.versions import Measurement
from tomolab.lab._store import Store

PERFECT = NOISELESS | {"simulation.register.layer": 0.0}


def asymmetric(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.ry(0.9, 0)
    if qubits > 1:
        circuit.cx(qubits - 1, 0)
    circuit.sx(qubits - 1)
    circuit.t(0)
    return circuit


@pytest.mark.slow
@pytest.mark.essential
def test_the_twins_cz_agrees_with_its_truth_and_shows_a_planted_phase(tmp_path):
    versions = Versions(Store(tmp_path), Station.load("transmon5"))
    benchmark = Measurement(time_s=0, run="earlier", values={"cz_fidelity": ValueWithError(0.97, 0.005)})
    values = versions.add(versions.current().values, {"rb-cz Q4-Q5": benchmark}, "a test", 0).values
    planted = {"cz.Q4-Q5.phases_rad.Q4": values["cz"]["Q4-Q5"]["phases_rad"]["Q4"] + np.radians(5)}
    with station("transmon5", tmp_path) as client:
        run = acquired(
            client, client.submit(process="cz", qubits=["Q4", "Q5"], shots=8000, repeats=9, overrides=planted)
        )["run"]
    result = fitted(run, "--data", tmp_path)
    fidelity, first = result["process_fidelity"], result["budget"]["hamiltonian"][0]
    assert (
        fidelity["low"] - fidelity["systematic"]
        < result["truth"]["fidelity"]
        < fidelity["high"] + fidelity["systematic"]
    )
    assert first["pauli"] == "ZI" and first["angle_deg"]["value"] == pytest.approx(5, abs=1)
    assert (result["shots"], result["repeats"]) == (8000, 9) and result["empty_shots"] > 7500
    assert result["benchmark"]["average_gate_fidelity"]["value"] == 0.97 and "leakage" in result


@pytest.mark.parametrize(
    ("name", "qubits", "fields", "lowest"),
    [
        ("register", 2, {"shots": 3000, "repeats": 3}, 0.97),
        ("aer", 2, {"shots": 1000, "repeats": 2}, 0.9),
        ("transmon3", 1, {"shots": 2000, "herald": True}, 0.95),
        pytest.param("transmon3", 2, {"shots": 5000, "qubits": ["Q3", "Q1"]}, 0.9, marks=pytest.mark.slow),
        pytest.param("register", 3, {"shots": 12_000}, 0.97, marks=pytest.mark.slow),
        pytest.param("aer", 3, {"shots": 6000}, 0.9, marks=pytest.mark.slow),
    ],
)
def test_an_asymmetric_gate_comes_back(tmp_path, name, qubits, fields, lowest):
    with station(name, tmp_path, PERFECT if name == "register" else {}) as client:
        records = records_of(client, None, process=asymmetric(qubits), **fields)
    result = fit(records, asymmetric(qubits))
    assert (
        result.typed.process_fidelity.high > lowest and result.typed.estimates["mle"].fidelity > lowest - 0.1
    )
    assert sum(record.size for record in records) == fields["shots"] and result.warnings == []


def test_the_twins_truth_has_a_gates_virtual_rotations(tmp_path):
    with station("transmon5", tmp_path) as client:
        run = acquired(client, client.submit(process="sx", shots=1000))["run"]
    result = fitted(run, "--data", tmp_path)
    assert 0.995 < result["truth"]["fidelity"] < result["process_fidelity"]["high"]
    for name in ("run.nc", "run.db", "run.run", "run.csv"):
        command("export", run, "--to", tmp_path / name, "--data", tmp_path)
        beside = ["--readout", tmp_path / "run.readout.csv", "--target", "sx"] if name == "run.csv" else []
        again = fitted(tmp_path / name, *beside, "--model", "linear")
        assert again["process_fidelity"] == pytest.approx(result["process_fidelity"], abs=1e-6)


def test_a_run_is_analysed_live_resumed_and_ends_at_its_precision(tmp_path):
    changes = {"simulation.register.layer": 0.05, "simulation.paced": False, "acquisition.burst_shots": 200}
    with station("register", tmp_path, changes, workers=1) as client:
        run = client.submit(process="sx", shots=10**5, until_error=0.03)
        eventually(lambda: client.progress(run)["batches"])
        client.abort(run)
        client.wait(run)
        client.resume(run)
        result = client.wait(run)
    found = result.typed
    assert found.status == "complete" and found.shots < 10**5 and result.choi.shape == (4, 4)
    assert found.process_fidelity.kind == "anytime" and found.process_fidelity.half_width < 0.03
    assert found.truth.fidelity == pytest.approx(0.95, abs=1e-3)
    assert found.process_fidelity.low < 0.95 < found.process_fidelity.high


def test_a_script_pushes_its_own_shots(tmp_path):
    with station("external", tmp_path) as client, client.push(process="cx") as run:
        run.add(Tomograph([CX]).shots(10, np.random.default_rng(0)))
    assert fitted("last", "--data", tmp_path)["process_fidelity"]["value"] == pytest.approx(1)


def test_the_command_repeats_the_gate_and_refuses_what_is_for_states(tmp_path):
    def dry_run(name, *arguments):
        return json.loads(command("run", name, *arguments, "--dry-run", "--json", "--data", tmp_path).out)

    planned = dry_run("transmon5", "--process", "cz", "--repeat", 3, "--qubits", "Q5,Q4")
    assert (planned["runs"], planned["circuit"].count("\ncz "), planned["qubit_names"]) == (
        1,
        3,
        ["Q5", "Q4"],
    )
    for arguments, message in (
        (("homodyne", "--process", "x"), "takes no --process"),
        (("register", "--process", "x", "--state", "bell"), "either a state"),
        (("register",), "either a state"),
        (("register", "--process", "cz", "--certify"), "--certify is for the tomography of a state"),
        (("register", "--process", "cz", "--target", "x"), "has 1 qubits and the gate 2"),
        (("transmon5", "--process", "cz", "--qubits", "Q1,Q3"), "Choose neighbours"),
    ):
        with pytest.raises(InputError, match=message):
            dry_run(*arguments)
