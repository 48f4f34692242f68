"""Adaptive runs: a user's own feedback, and disentangling from shots."""

import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from qiskit import QuantumCircuit

from tests.commands import eventually, tomolab, tomolab_json
from tests.stations import NOISELESS, acquired, station, text_of
from tomolab.analysis import InputError, State, fidelity
from tomolab.lab import ServiceError

NO_GATES = np.zeros((0, 5))


def cnot(control, target):
    return [control, target, 0, 0, 0]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with station("register", tmp_path_factory.mktemp("adaptive"), NOISELESS, workers=1) as opened:
        yield opened


def undoing_ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.cx(0, range(1, qubits))
    circuit.h(0)
    circuit.x(qubits - 1)
    return circuit


def check_answers(run, qubits, least):
    data = run.measure([undoing_ghz(qubits), NO_GATES], 700).with_role(0)
    assert np.bincount(data.group).tolist() == [700, 700]
    assert (data.outcomes[data.group == 0] == np.eye(qubits)[-1]).all(1).mean() >= least
    assert data.outcomes[data.group == 1].mean() == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("qubits", [3, 8])
def test_circuits_follow_the_state(client, qubits):
    with client.adaptive(f"ghz:{qubits}", 2000) as run:
        check_answers(run, qubits, 1)
    assert acquired(client, run.run)["status"] == "complete"


@pytest.mark.parametrize("name", ["transmon5", "aer"])
def test_on_other_stations(name, tmp_path):
    with station(name, tmp_path) as client, client.adaptive("ghz:3", 2000) as run:
        check_answers(run, 3, 0.45)
        if name == "transmon5":
            with pytest.raises(InputError, match="shot"):
                run.measure([np.array([cnot(0, 1)] * 3000)], 1)


def test_a_refused_question_costs_nothing(client):
    with client.adaptive("bell", 1000) as run:
        for circuits, shots, message in (
            ([NO_GATES] * 2, 501, "over the budget"),
            ([np.array([cnot(0, 2)])], 10, "qubits 0 to 1"),
            ([np.array([[0, -1, np.nan, 0, 0]])], 10, "finite"),
            ([NO_GATES] * 2001, 1, "2,000 circuits"),
        ):
            with pytest.raises(InputError, match=message):
                run.measure(circuits, shots)
        assert run.measure([NO_GATES], 1000).size == 1000


def test_a_paused_run_waits_and_a_script_that_starts_again_catches_up(client, tmp_path):
    run = client.adaptive("haar:2", 1000)
    first = run.measure([NO_GATES], 100)
    run.report(ones=first.outcomes.mean())
    client.pause(run.run)
    eventually(lambda: client.progress(run.run)["status"] == "paused")
    (waiting := threading.Thread(target=run.measure, args=([NO_GATES], 50))).start()
    waiting.join(0.5)
    assert (waiting.is_alive(), client.progress(run.run)["shots"]) == (True, 100)
    client.resume()
    waiting.join()
    client.abort(run.run)
    acquired(client, run.run)
    with pytest.raises((InputError, ServiceError), match="aborted"):
        run.measure([NO_GATES], 1)
    with pytest.raises(InputError, match="another the first time"):
        client.resume_adaptive(run.run).measure([NO_GATES], 7)
    with client.resume_adaptive(run.run) as again:
        assert np.array_equal(again.measure([NO_GATES], 100).outcomes, first.outcomes)
        again.measure([NO_GATES], 50)
        again.measure([np.array([cnot(1, 0)])], 25)
    result = client.wait(run.run).summary
    assert (result["status"], client.progress(run.run)["shots"], result["reported"]["ones"][0]) == (
        "complete",
        175,
        [100],
    )
    data = "--data", client.service.runs.store.folder
    tomolab("export", run.run, *data, "--to", tmp_path / "bits.csv")
    assert (tmp_path / "bits.circuits.csv").read_text().splitlines()[1].startswith("2,0,1,0,")
    assert "adaptive" in tomolab("fit", run.run, *data, status=2).stderr


@pytest.mark.slow
@pytest.mark.essential
def test_a_search_outlives_its_worker_and_an_abort(client):
    run = client.submit("haar:3", 400_000, search={"loss": 0.004}, seed=0)
    eventually(lambda: client.progress(run)["shots"] > 3000)
    psutil.Process(client.status()["processes"]["worker-0"]).kill()
    before = client.progress(run)["shots"]
    eventually(lambda: client.progress(run)["shots"] > before + 3000)
    client.abort(run)
    assert client.wait(run).summary["found"] is False
    client.resume(run)
    result = client.wait(run).summary
    assert (result["status"], result["found"], result["shots"]) == (
        "complete",
        True,
        client.progress(run)["shots"],
    )
    assert result["fidelity"]["value"] > 0.98


def test_reinforcement_from_shots(client):
    result = client.wait(client.submit("bell", 10**6, search={"method": "reinforce"}, seed=0)).summary
    assert (result["found"], result["fidelity"]["value"]) == (True, pytest.approx(1))


def test_the_example(client):
    script = Path(__file__).parents[2] / "examples" / "feedback.py"
    done = subprocess.run(
        [sys.executable, script, client.address], capture_output=True, text=True, check=True
    )
    assert float(done.stdout.split()[-1]) == pytest.approx(0.7, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "text", "arguments", "least"),
    [
        ("haar:4", text_of("register", NOISELESS), (), 0.98),
        ("haar:2", text_of("transmon5"), ("--qubits", "Q4,Q5", "--repeats", 1), 0.9),
    ],
    ids=["register", "transmon5"],
)
def test_a_haar_state_from_shots_alone(tmp_path, state, text, arguments, least):
    (tmp_path / "station.yaml").write_text(text)
    result = tomolab_json(
        "disentangle",
        "--state",
        state,
        "--station",
        "station.yaml",
        "--out",
        "out",
        "--no-monitor",
        *arguments,
        cwd=tmp_path,
    )
    found = fidelity(np.load(tmp_path / "out" / "state.npy"), State.parse(state).array())
    print(found, result["shots"])
    assert found > max(least, result["fidelity_bound"])
    assert "Loss of each stage" in (tmp_path / "out" / "report.html").read_text()
