"""The Python face, and sweeps as one thing."""

import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
import qutip
import xarray
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.quantum_info import Statevector, state_fidelity

from tests.commands import background, eventually, gone, tomolab, tomolab_json
from tests.in_process import command, listed
from tests.stations import NOISELESS, text_of
from tomolab.analysis import InputError
from tomolab.lab import load_run, load_sweep, open_station

ANGLES = [0, 0.7, np.pi / 2]
TWO_ANGLES = """OPENQASM 3; include "stdgates.inc"; input float theta; input float phi; qubit[2] q;
ry(theta) q[0]; ry(phi) q[1];"""


def pair():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("theta"), 0)
    circuit.cx(0, 1)
    return circuit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("notebook")
    (made / "ideal.yaml").write_text(text_of("register", NOISELESS))
    (made / "angles.qasm").write_text(TWO_ANGLES)
    return made


@pytest.fixture(scope="module")
def station(folder):
    with open_station(folder / "ideal.yaml", data=folder / "store", monitor=False) as client:
        yield client


@pytest.fixture(scope="module")
def series(station):
    return station.sweep(
        pair(), "theta", ANGLES, shots=3000, measures=["concurrence"], models=["mle"], seed=1
    )


def test_each_library_gets_the_state_in_its_own_order(station):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    circuit.s(1)
    result = station.run(circuit, shots=3000, models=["mle"], seed=2)
    assert state_fidelity(result.to_qiskit(), Statevector(circuit)) > 0.98
    in_qutip = qutip.tensor(qutip.basis(2, 1), (qutip.basis(2, 0) + 1j * qutip.basis(2, 1)).unit())
    assert qutip.expect(result.to_qutip(), in_qutip) > 0.98
    assert "Fidelity" in repr(result) and "<table" in result._repr_html_()


def test_a_sweep_gives_a_dataset_and_a_plot_with_error_bars(series):
    dataset = series.to_xarray("ZI")
    assert dataset.theta.values.tolist() == ANGLES
    assert (dataset.concurrence_low <= np.sin(ANGLES)).all()
    assert (dataset.concurrence_high >= np.sin(ANGLES)).all()
    assert dataset.ZI.values == pytest.approx(np.cos(ANGLES), abs=0.1)
    (axes,) = series.plot("concurrence").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("theta", "concurrence")
    assert axes.containers[0].has_yerr


def test_the_store_gives_the_same_sweep_and_runs(series, folder):
    store = folder / "store"
    xarray.testing.assert_identical(load_sweep(series.id, data=store).to_xarray(), series.to_xarray())
    run = load_run(series[2].summary["run"], data=store)
    assert run.result.rho == pytest.approx(series[2].rho)
    coherence = run.result.interval(lambda rho: abs(rho[0, -1]))
    assert coherence.low < coherence.value <= coherence.high and coherence.high >= 0.5 > coherence.low > 0.4
    assert all(record.outcomes.shape[1] == 2 for record in run.records())
    assert run.fit(qubits=[0], models=["mle"]).rho == pytest.approx(np.eye(2) / 2, abs=0.05)


def test_the_commands_take_a_sweep_as_one_thing(series, folder):
    store = ("--data", folder / "store")
    assert series[1].summary["run"] in command("show", series.id, *store).out
    with pytest.raises(InputError, match="runs --sweep"):
        command("fit", series.id, *store)
    command("tag", series.id, "scan", *store)
    assert "3 of 3 complete" in command("runs", "--tag", "scan", *store).out
    command("export", series.id, "--to", folder / "table.nc", *store)
    exported = xarray.load_dataset(folder / "table.nc")
    assert exported.concurrence.values == pytest.approx(series.to_xarray().concurrence.values)


def test_two_sweeps_make_a_grid(station, folder):
    printed = tomolab_json(
        *("run", folder / "ideal.yaml", "--data", folder / "store", "--state", folder / "angles.qasm"),
        *("--sweep", "theta=0,3.1416", "--sweep", "phi=0:3.1416:2", "--observable", "2*ZI + IZ"),
        *("--shots", 300, "--model", "linear", "--out", folder / "grid"),
    )
    values = [result["observables"]["2*ZI + IZ"]["value"] for result in printed["results"]]
    assert values == pytest.approx([3, 1, -1, -3], abs=0.05)
    assert load_sweep(printed["id"], folder / "store").to_xarray().fidelity.dims == ("theta", "phi")
    assert len(list((folder / "grid" / "figures").glob("*.pdf"))) == 2


@pytest.mark.parametrize(
    ("parameter", "values", "cause"),
    [("teta", [0, 1], "theta"), ("theta", [], "one or more"), ("theta", [0, float("nan")], "finite")],
)
def test_a_wrong_sweep_queues_nothing(station, folder, parameter, values, cause):
    before = len(listed(folder / "store"))
    with pytest.raises(InputError, match=cause):
        station.sweep(pair(), parameter, values, shots=100)
    assert len(listed(folder / "store")) == before


def test_an_interrupt_aborts_the_sweep_and_keeps_its_shots(station, folder):
    script = (
        "from tomolab.lab import open_station\n"
        "open_station('ideal.yaml', data='store').sweep('angles.qasm', {'theta': [0, 1], 'phi': [1]}, shots=10**9, models=['linear'])"
    )
    before = len(listed(folder / "store"))
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=folder, stderr=subprocess.PIPE, text=True
    ) as user:
        eventually(
            lambda: (
                len(runs := listed(folder / "store")) == before + 2 and any(run["shots"] for run in runs[:2])
            )
        )
        user.send_signal(signal.SIGINT)
        assert "stored as sweep-" in user.communicate(timeout=60)[1]
    assert [run["status"] for run in listed(folder / "store")[:2]] == ["cancelled", "aborted"]
    assert station.status()["queue"] == []


@pytest.mark.slow
@pytest.mark.essential
def test_a_killed_sweep_keeps_its_table_and_plot_and_goes_on(tmp_path):
    store = ("--data", tmp_path)
    sweep = ("--state", "bell", "--sweep", "delay=0:4us:4", "--shots", 6000, "--model", "linear", "--paced")
    with background("run", "transmon5", *sweep, *store) as process:
        eventually(lambda: any(run["status"] == "complete" for run in listed(tmp_path)))
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    eventually(lambda: all(map(gone, family)))
    tomolab("report", "last-sweep", *store, "--out", tmp_path / "cut")
    assert (tmp_path / "cut" / "figures" / "fidelity.pdf").exists()
    before = load_sweep(data=tmp_path).to_xarray()
    assert before.fidelity[0] > 0.85 and np.isnan(before.fidelity[-1])
    tomolab("resume", "last-sweep", *store)
    after = load_sweep(data=tmp_path).to_xarray()
    assert after.shots.values.tolist() == [6000] * 4
    assert after.fidelity[0] == pytest.approx(before.fidelity[0]) and after.fidelity[-1] < after.fidelity[0]
