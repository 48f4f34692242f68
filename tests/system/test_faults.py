"""In no fault is a wrong number reported as right, or a stored batch lost."""

import contextlib
import sqlite3
import sys

import numpy as np
import psutil
import pytest

from tests.commands import eventually, serving, tomolab_json
from tests.stations import NOISELESS, acquired, records_of, station, text_of
from tomolab.analysis import Analysis, FitOptions, InputError, Shots, fit, simulate
from tomolab.analysis._estimators.linear.estimator import LinearInversion
from tomolab.drivers import SGS100A
from tomolab.lab import Client
from tomolab.lab._store import Store
from tomolab.mock_instruments import MockRack

QUICK = {f"instruments.{name}.init": {"timeout": 2} for name in ("digitizer", "pump", "xy_awg")}
QUICK |= {"acquisition.burst_shots": 1000, "wiring.preferred_qubits": ["Q4", "Q5"]}
SHOTS = 4 * 999


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with station("transmon5", tmp_path_factory.mktemp("faults"), QUICK) as opened:
        yield opened


@pytest.fixture
def client(shared):
    shared.control = shared.service.hardware.mocks.control
    shared.check()
    yield shared
    shared.control("mend")


def fidelity_of(records, state="bell"):
    return fit(records, state, models=("linear",)).summary["fidelity"]["value"]


@pytest.mark.parametrize(
    ("kind", "instrument", "details", "message"),
    [
        ("late_reply", "digitizer", {"on": "NUMFRAMES", "after": 2, "seconds": 3}, "did not answer"),
        ("dropped_connection", "digitizer", {"on": "CURV", "after": 2}, "closed the connection"),
        ("restart", "xy_awg", {"on": "AWGControl:RUN", "after": 2}, "xy_awg"),
        ("overload", "digitizer", {"on": "CURV", "after": 1}, "clipped"),
    ],
)
def test_the_run_fails_with_its_data_and_resumes(client, kind, instrument, details, message):
    client.control(kind, instrument=instrument, **details)
    progress = acquired(client, run := client.submit("bell", SHOTS))
    assert (progress["status"], progress["shots"]) == ("failed", 2 * 999)
    assert message in progress["error"]
    assert client.get("pump.status") is False
    before = list(client.records(run))
    client.control("mend")
    client.resume(run)
    assert (acquired(client, run)["status"], client.progress(run)["shots"]) == ("complete", SHOTS)
    after = list(client.records(run))
    assert all(np.array_equal(old.outcomes, new.outcomes) for old, new in zip(before, after, strict=False))
    assert min(fidelity_of(after[:2]), fidelity_of(after[2:])) > 0.88


@pytest.mark.parametrize("instrument", ["digitizer", "xy_awg"])
def test_a_missed_trigger_is_counted_and_its_burst_taken_again(client, instrument):
    client.control("miss_trigger", instrument=instrument, after=2000)
    progress = acquired(client, client.submit("bell", SHOTS))
    assert (progress["status"], progress["shots"], progress["discarded_bursts"]) == ("complete", SHOTS, 1)
    assert fidelity_of(client.records(progress["run"])) > 0.9


def test_a_setting_changed_at_the_front_panel(client):
    client.control("front_panel", instrument="xy_awg", on="AWGControl:RUN", after=2, text="SOUR2:VOLT 0.3")
    progress = acquired(client, client.submit("bell", SHOTS))
    assert progress["status"] == "failed"
    assert "xy_awg.ch2.awg_amplitude from 0.5 to 0.3" in progress["warnings"][-1]
    assert fidelity_of(records_of(client, "bell", shots=SHOTS)) > 0.9


def test_a_setting_of_our_own_during_a_run_is_only_noted(client):
    run = client.submit("bell", 10**6)
    eventually(lambda: client.progress(run)["shots"])
    client.set("pump.power", client.get("pump.power") - 0.01)
    client.abort(run)
    assert (acquired(client, run)["status"], len(client.progress(run)["warnings"])) == ("aborted", 1)


def test_an_unreadable_parameter_is_blank_in_the_snapshot(client):
    client.control("unreadable", instrument="pump", on="SOUR:PHAS")
    progress = acquired(client, client.submit("bell", 1000))
    assert (progress["status"], "pump.phase" in progress["warnings"][0]) == ("complete", True)
    with client.service.runs.files.read(progress["run"]) as file:
        parameters = file.get("snapshots")[0]["instruments"]["pump"]["parameters"]
    assert (parameters["phase"]["value"], parameters["frequency"]["value"] > 1e9) == (None, True)


def test_an_awg_that_keeps_an_old_sequence_under_its_name(client):
    for instrument in ("xy_awg", "control_awg"):
        client.control("old_sequence", instrument=instrument)
    for state in ("bell", "haar:2", "bell"):
        assert fidelity_of(records_of(client, state, shots=2000, seed=0), state) > 0.88


@pytest.mark.parametrize("text", ["7e9", "Rohde&Schwarz,SGS100A,another,1", "#15\xff\n\xfe"])
def test_a_reply_left_over_from_before_answers_nothing(text):
    faults = [
        {"kind": "stale_reply", "instrument": "source", "text": text, "after": after} for after in (0, 1)
    ]
    faults.append({"kind": "dropped_connection", "instrument": "source", "on": "POW"})
    with (
        MockRack({"instruments": {"source": "SGS100A"}, "faults": faults}) as mocks,
        contextlib.closing(SGS100A("source", mocks.addresses["source"], timeout=0.5)) as source,
    ):
        source.frequency(5e9)
        assert (source.frequency(), source.IDN()["serial"]) == (5e9, "SIM-source")
        with pytest.raises(RuntimeError, match="did not answer"):
            source.power()
        assert source.frequency() == 5e9


@pytest.mark.mock_station("register", faults=[{"kind": "restart", "instrument": "register", "after": 10**6}])
def test_the_fixture_takes_faults_and_wrong_ones_are_named(mock_station, tmp_path):
    with pytest.raises(ValueError, match="overload can't happen to register"):
        mock_station.inject("overload", "register")
    wrong = {"simulation.faults": [{"kind": "restart", "instrument": "awg"}]}
    with pytest.raises(InputError, match="no instrument 'awg'"), station("register", tmp_path, wrong):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
def test_a_full_disk(tmp_path):
    (tmp_path / "station.yaml").write_text(text_of("register", NOISELESS))
    with (
        serving(tmp_path / "station.yaml", tmp_path, "--no-monitor", "--workers", 0) as (process, _),
        Client(data=tmp_path) as client,
    ):
        limit, unlimited = psutil.Process(process.pid).rlimit, psutil.RLIM_INFINITY
        limit(psutil.RLIMIT_FSIZE, (600_000, unlimited))
        progress = acquired(client, run := client.submit("bell", 100_000))
        assert (progress["status"], "store can't be written" in progress["error"]) == ("failed", True)
        assert 0 < sum(record.size for record in client.records(run)) == progress["shots"] < 100_000
        limit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        client.resume(run)
        assert acquired(client, run)["status"] == "complete"
    result = tomolab_json("fit", run, "--data", tmp_path, "--model", "linear")
    assert (result["shots"], result["fidelity"]["value"]) == (100_000, pytest.approx(1, abs=0.01))


def test_a_damaged_checkpoint_costs_only_its_training(tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        run = acquired(client, client.submit("bell", 2000, models=["mle"]))["run"]
    with contextlib.closing(sqlite3.connect(Store(tmp_path).path(run))) as db, db:
        db.execute("REPLACE INTO arrays VALUES ('live', x'93c1ff')")
    with station("register", tmp_path, NOISELESS, workers=1) as client:
        client.service.runs.inherited.clear()
        assert client.wait(run).summary["estimates"]["mle"]["fidelity"] > 0.98


@pytest.mark.parametrize("damage", [lambda array: array * np.nan, lambda array: array.ravel()[:1]])
@pytest.mark.parametrize("model", ["rnn", "mpo", "lowrank"])
def test_a_model_recovers_from_damaged_weights(model, damage):
    shots = Shots.from_outcomes(simulate("bell", 1000, "pauli6"), "pauli6")

    def trained(checkpoints):
        analysis = Analysis(FitOptions(models=(model,)))
        analysis.restore(checkpoints)
        for _ in range(3):
            analysis.add(shots)
            while not analysis.work(20):
                pass
        return analysis.current().estimates[model]

    sound = trained({})
    found = trained({model: {name: damage(array) for name, array in sound.weights.items()}})
    assert found.figures["held_out_nll"] == pytest.approx(sound.figures["held_out_nll"], abs=0.02)
    assert found.figures["held_out_nll"] < found.figures["baseline_nll"] - 0.05


def test_a_model_that_diverges_is_left_out(monkeypatch):
    honest = LinearInversion.fit

    def diverging(self, evidence):
        (estimate := honest(self, evidence)).rho[0, 0] = np.inf
        return estimate

    monkeypatch.setattr(LinearInversion, "fit", diverging)
    analysis = Analysis(FitOptions(models=("linear", "mle")))
    analysis.add(Shots.from_outcomes(simulate("bell", 1000, "pauli6"), "pauli6"))
    analysis.work()
    for result in (analysis.current(), analysis.finish()):
        assert (list(result.estimates), "linear broke down" in result.warnings[0]) == (["mle"], True)
