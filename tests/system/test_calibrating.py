"""Calibration as a user meets it: the commands, the queue, and a readout that drifts."""

import pytest

from tests.bench import only_q4_and_q5, station_text
from tests.commands import eventually, serving, tomolab, tomolab_json
from tomolab.lab import Client
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store

AMPLITUDE = "qubits.Q4.pi_amplitude_v"


@pytest.fixture
def station(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TOMOLAB_DATA", str(tmp_path))
    path = tmp_path / "pair.yaml"
    path.write_text(station_text(only_q4_and_q5()))
    return path


def contrast(summary):
    return summary["readout"]["fidelity_0"][0] + summary["readout"]["fidelity_1"][0] - 1


@pytest.mark.slow
def test_versions_are_set_mended_compared_and_rolled_back(station, tmp_path):
    station = "transmon5"

    def amplitude():
        return tomolab_json("calibration", "show", station)["values"]["qubits"]["Q4"]["pi_amplitude_v"]

    shipped = amplitude()
    assert tomolab_json("calibration", "set", station, f"{AMPLITUDE}=48mV")["changes"] == {
        AMPLITUDE: [shipped, 0.048]
    }
    assert (
        "Did you mean pi_amplitude_v"
        in tomolab("calibration", "set", station, "qubits.Q4.pi_amplitude=1", status=2).stderr
    )
    assert "limits" in tomolab("calibration", "set", station, "readout.pump_dbm=11", status=2).stderr
    assert "Did you mean rabi" in tomolab("calibrate", station, "raby", status=2).stderr
    with Service(Station.load(station), Store(), staying=True) as service, Client(service.address) as client:
        client.pause()
        runs = [
            client.submit("w:1", 4000, qubits=["Q4"], models=["mle"]),
            client.calibrate("rabi", qubits=["Q4"]),
        ]
        runs.append(client.submit("w:1", 4000, qubits=["Q4"], models=["mle"]))
        client.resume()
        spoiled, calibration, mended = (client.wait(run).summary for run in runs)
    assert spoiled["truth"]["fidelity"] < 0.92 < 0.97 < mended["truth"]["fidelity"], (
        "a run starts with the newest"
    )
    assert (calibration["version"], amplitude()) == (2, pytest.approx(shipped, rel=0.01))
    assert list(tomolab_json("calibration", "show", station, "--diff", 1)["changes"]) == [AMPLITUDE]
    assert "rabi Q4" in tomolab("calibration", "show", station).stdout
    tomolab("report", runs[1], "--out", tmp_path / "out")
    assert "Rabi, Q4" in (tmp_path / "out" / "report.html").read_text()
    assert "is a calibration" in tomolab("fit", runs[1], status=2).stderr

    tomolab("calibration", "set", station, "qubits.Q4.thermal_population", 0.2)
    assert tomolab_json("fit", runs[2])["fidelity"] == mended["fidelity"], (
        "a stored run keeps its calibration"
    )
    tomolab("calibration", "rollback", station)
    tomolab("calibration", "rollback", station)
    assert amplitude() == 0.048
    tomolab("calibration", "rollback", station, 0)
    assert amplitude() == shipped
    assert "none before it" in tomolab("calibration", "rollback", station, status=2).stderr


def test_a_refusal_fails_the_command(station):
    station.write_text(station_text(only_q4_and_q5({"simulation.transmon.qubits.Q4.rabi_hz_per_v": 0.0})))
    done = tomolab("calibrate", station, "rabi", "--qubits", "Q4", "--no-monitor", status=1)
    assert "rabi Q4 was refused and changed nothing" in done.stderr
    assert tomolab_json("calibration", "show", station)["versions"] == [0]


@pytest.mark.slow
@pytest.mark.essential
def test_a_killed_calibration_goes_on_where_it_was(station, tmp_path):
    with serving(station, tmp_path, "--no-monitor") as (process, _), Client(data=tmp_path) as client:
        run = client.calibrate(["spectroscopy", "rabi", "drag", "t1"])
        eventually(lambda: client.progress(run)["steps_done"] >= 2)
        first = client.result(run).summary["steps"][0]
        process.kill()
    assert tomolab_json("calibration", "show", station)["versions"] == [0]
    summary = tomolab_json("resume", run, "--no-monitor")
    assert (len(summary["steps"]), summary["steps"][0], summary["version"]) == (8, first, 1)


@pytest.mark.parametrize(
    "recalibrate", [False, pytest.param(True, marks=[pytest.mark.slow, pytest.mark.essential])]
)
def test_a_readout_that_drifts(station, recalibrate):
    with Service(Station.load(station), Store(), staying=True) as service, Client(service.address) as client:
        run = client.submit("w:1", 36_000, models=["mle"], recalibrate=recalibrate, keep_iq=True)
        eventually(lambda: client.progress(run)["shots"] >= 8000)
        service.hardware.mocks.control("turn_readout", phase_rad=0.7)
        summary = client.wait(run).summary
    with Store().open(run) as file:
        ids = [batch.header.calibration for batch in file]
        assert file.shots == 36_000
    assert "The readout drifted" in summary["warnings"][0]
    assert len(set(ids)) == 1 + recalibrate
    if recalibrate:
        assert ids[-1] == tomolab_json("calibration", "show", station)["id"]
    else:
        # The turn leaves the old threshold no contrast, so those shots can't be corrected until they are classified again.
        assert f"{36_000 - summary['shots']:,} shots from batch" in summary["warnings"][1]
        summary, before = tomolab_json("fit", run, "--reclassify"), summary
        assert summary["shots"] == 36_000
        assert contrast(summary) > max(0.88, contrast(before) + 0.05)
    assert summary["fidelity"]["value"] == pytest.approx(summary["truth"]["fidelity"], abs=0.03)


@pytest.mark.slow
def test_a_heralded_random_state_has_no_fidelity_and_exports_its_kept_shots(station, tmp_path):
    summary = tomolab_json(
        "run", station, "--state", "exchange:2", "--herald", "--shots", 4000, "--model", "mle", "--no-monitor"
    )
    assert (summary["fidelity"], summary["herald"]["taken"]) == (None, 4000)
    tomolab("export", "last", "--to", tmp_path / "shots.csv")
    assert len((tmp_path / "shots.csv").read_text().splitlines()) == 1 + summary["shots"] < 4000
    assert "--keep-iq" in tomolab("fit", "last", "--reclassify", status=2).stderr


@pytest.mark.slow
def test_the_papers_experiment(tmp_path):
    study = tomolab_json(
        "reproduce", "transmon-ghz", "--max-qubits", 3, "--repeats", 2, "--shots", 30_000, "--out", tmp_path
    )
    for row in study["root_fidelities"]:
        assert (
            row["raw"]
            < row["corrected"]
            < row["corrected_as_published"]
            == pytest.approx(row["published"], abs=0.03)
        )
    assert max(study["learning"]["classical_fidelity"]) > 0.99
    assert all(row["shots_needed"] for row in study["random_states"] + study["pauli6"])
