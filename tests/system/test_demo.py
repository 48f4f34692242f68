import json
import re
import signal

import numpy as np
import psutil
import pytest

from tests.bench import station_text
from tests.commands import background, eventually, gone, tomolab, tomolab_json
from tests.oracles import coherence, dephased
from tomolab.analysis import fidelity
from tomolab.lab._store import Store


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = tomolab("demo", "--json", "--out", folder / "out", cwd=folder)
    return folder, json.loads(done.stdout), done.stderr


def test_the_demo_finds_the_twins_state(demo):
    folder, result, _ = demo
    assert (result["status"], result["simulated"], result["qubits"], result["shots"]) == (
        "complete",
        True,
        5,
        50_000,
    )
    assert result["fidelity"]["value"] == pytest.approx(result["truth"]["fidelity"], abs=0.04)
    assert result["estimates"]["mle"]["fidelity"] == pytest.approx(result["truth"]["fidelity"], abs=0.04)
    assert result["estimates"]["rnn"]["classical_fidelity"] >= 0.99
    assert result["warnings"] == []
    assert json.loads((folder / "out" / "result.json").read_text()) == result
    for name in ("mle", "rnn", "mpo", "lowrank", "best"):
        rho = np.load(folder / "out" / name / "rho.npy")
        assert rho.trace() == pytest.approx(1)
        assert np.linalg.eigvalsh(rho)[0] > -1e-12


@pytest.mark.parametrize("name", ["rnn", "mpo", "best"])
def test_the_demos_models_have_the_twins_coherence(demo, name):
    folder, _, _ = demo
    with Store(folder / "tomolab-data").open("last") as file:
        truth = file.get_arrays("truth")["rho"]
    rho = np.load(folder / "out" / name / "rho.npy")
    assert fidelity(rho, truth) > 0.88 > fidelity(dephased(truth), truth)
    assert coherence(rho) == pytest.approx(coherence(truth), abs=0.12)


def test_estimates_show_while_shots_arrive(demo):
    counts = [int(count.replace(",", "")) for count in re.findall(r"([\d,]+) shots +fidelity", demo[2])]
    assert len({count for count in counts if count < 50_000}) >= 5


def test_fit_repeats_the_final_numbers_and_is_appended(demo):
    folder, result, _ = demo
    assert tomolab_json("fit", "last", cwd=folder) == result
    with Store(folder / "tomolab-data").open("last") as file:
        assert len(file.results("refit")) == 1


def test_the_run_keeps_its_provenance(demo):
    folder, result, _ = demo
    (row,) = tomolab_json("runs", cwd=folder)["runs"]
    assert (row["run"], row["status"], row["shots"]) == (result["run"], "complete", 50_000)
    with Store(folder / "tomolab-data").open("last") as file:
        assert file.get("snapshots")[0]["instruments"]["pump"]["parameters"]["status"]["value"] is True
        assert file.get("request")["seed"] == 0
        assert "cz " in file.get("plan")["circuit"]
        assert file.get("version")
        assert file.get("calibration")["qubits"].keys() == {"Q1", "Q2", "Q3", "Q4", "Q5"}


def stored_shots(store):
    return store.ids() and store.describe(store.ids()[0])["shots"]


def test_ctrl_c_leaves_drives_off_the_run_stored_and_no_process(tmp_path):
    from tomolab.lab._station.rack import Rack
    from tomolab.lab._station.station_file import Station

    with background("mock", "transmon5") as mocks:
        addresses = {
            f"instruments.{name}.address": at for name, at in json.loads(mocks.stdout.readline()).items()
        }
        (tmp_path / "rack.yaml").write_text(station_text({"simulation": None, **addresses}))
        with background(
            "run", "rack.yaml", "--state", "bell", "--shots", 10**7, "--json", cwd=tmp_path
        ) as run:
            eventually(lambda: stored_shots(Store(tmp_path / "tomolab-data")))
            children = psutil.Process(run.pid).children(recursive=True)
            run.send_signal(signal.SIGINT)
            output, errors = run.communicate(timeout=60)
        rack = Rack(Station.load(tmp_path / "rack.yaml"))
        drives = [
            rack.get(path)
            for path in ("xy_awg.ch1.state", "control_awg.ch5.state", "carrier.status", "pump.status")
        ]
        rack.close()
    result = json.loads(output)
    assert (run.returncode, result["status"], result["simulated"], "truth" in result) == (
        1,
        "aborted",
        True,
        False,
    )
    assert "Traceback" not in errors
    assert not any(drives)
    assert children
    assert all(map(gone, children))
    assert stored_shots(Store(tmp_path / "tomolab-data")) >= 1000


@pytest.mark.slow
@pytest.mark.essential
def test_children_leave_when_their_parent_is_killed(tmp_path):
    with background("run", "transmon5", "--state", "bell", "--shots", 10**7, "--data", tmp_path) as run:
        eventually(lambda: stored_shots(Store(tmp_path)))
        children = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    assert len(children) == 3  # the mocks, the worker and the monitor
    eventually(lambda: all(map(gone, children)), 10)
    assert Store(tmp_path).describe("last")["status"] == "interrupted"


@pytest.mark.parametrize(
    ("changes", "state", "status", "message"),
    [
        (
            {"simulation.transmon.qubits.Q1.t1": 1},
            "bell",
            2,
            "simulation.transmon.qubits.Q1.t1: unknown field",
        ),
        ({"limits": {"pump.pwoer": [0, 1]}}, "bell", 2, "Did you mean power"),
        ({"calibration.instruments.pump": "103074"}, "bell", 2, "made with pump = 103074"),
        ({}, "ghz:7", 2, "ghz:7 has 7 qubits"),
    ],
)
def test_bad_input_is_named_before_a_run_exists(tmp_path, changes, state, status, message):
    (tmp_path / "mine.yaml").write_text(station_text(changes))
    assert message in tomolab("run", "mine.yaml", "--state", state, cwd=tmp_path, status=status).stderr
    assert Store(tmp_path / "tomolab-data").ids() == []


@pytest.mark.slow
def test_all_unreachable_instruments_are_named_together(tmp_path):
    import socket

    with background("mock", "transmon5") as mocks, socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        nowhere = f"TCPIP0::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        addresses = json.loads(mocks.stdout.readline()) | {"pump": nowhere, "digitizer": nowhere}
        changes = {f"instruments.{name}.address": address for name, address in addresses.items()}
        (tmp_path / "rack.yaml").write_text(station_text({"simulation": None, **changes}))
        errors = tomolab("run", "rack.yaml", "--state", "bell", cwd=tmp_path, status=1).stderr
    assert f"pump at {nowhere}" in errors
    assert f"digitizer at {nowhere}" in errors


def test_help_and_init_stay_light():
    import subprocess
    import sys

    code = "import sys, tomolab.lab._cli; print({'torch', 'numpy', 'qcodes'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "set()"
    assert "name: transmon5" in tomolab("init", "transmon5").stdout
