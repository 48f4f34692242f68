"""--trace and --replay, as a lab and then we would use them."""

import json

import pytest
from typer.testing import CliRunner

from tests.commands import tomolab, tomolab_json
from tests.racks import ExternalRack
from tests.stations import station, text_of
from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.lab._cli.application import app
from tomolab.lab._service import executor
from tomolab.lab._store import Store
from tomolab.mock_instruments import MockRack


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TOMOLAB_DATA", raising=False)


def command(*arguments):
    """In this process, which saves the time of starting one."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def write_station(folder, **instruments):
    document = {"name": "lab", "platform": "external", "instruments": instruments}
    (folder / "lab.yaml").write_text(json.dumps(document))


@pytest.fixture
def recorded(tmp_path):
    """A trace of setting a generator that has since gone."""
    with MockRack({"instruments": {"pump": "SGS100A"}}) as rack:
        write_station(tmp_path, pump={"type": "tomolab.drivers.SGS100A", "address": rack.addresses["pump"]})
        command("set", "lab.yaml", "pump.power", -12, "--trace", "t.jsonl")


def test_a_trace_is_all_that_a_replay_needs(recorded, tmp_path):
    (tmp_path / "lab.yaml").unlink()
    (tmp_path / "theirs.yaml").write_text(command("trace", "t.jsonl", "--station").stdout)
    done = command("set", "theirs.yaml", "pump.power", -12, "--replay", "t.jsonl")
    assert (done.exit_code, done.stdout) == (0, "pump.power = -12.0\n")
    with pytest.raises(InstrumentError, match=r"replay of pump diverged at line \d+ .*POW -12.*POW -13"):
        command("set", "theirs.yaml", "pump.power", -13, "--replay", "t.jsonl")
    assert (
        "replay of pump ended before line"
        in command("get", "theirs.yaml", "pump.power", "--replay", "t.jsonl").stderr
    )


def test_what_cannot_be_traced_or_replayed_is_refused(recorded, tmp_path):
    before = (tmp_path / "t.jsonl").read_bytes()
    write_station(tmp_path, dac={"type": "qcodes.instrument.Instrument", "address": "elsewhere"})
    for arguments, message in [
        ("check lab.yaml --trace t.jsonl", "Can't make the trace t.jsonl"),
        ("check lab.yaml --replay t.jsonl", "dac can't be replayed"),
        ("check lab.yaml --replay lab.yaml", "lab.yaml is not a trace"),
        ("check lab.yaml --replay none", "Can't read the trace none"),
        ("check lab.yaml --replay t.jsonl --trace new", "not both"),
        ("run aer --state bell --replay t.jsonl", "aer has no instruments"),
        ("submit lab.yaml --state bell --trace new", "Give them to `tomolab serve`"),
    ]:
        with pytest.raises(InputError, match=message):
            command(*arguments.split())
    with station("external", tmp_path / "served"), pytest.raises(InputError, match="`tomolab serve`"):
        command("check", "external", "--data", "served", "--trace", "new")
    assert (tmp_path / "t.jsonl").read_bytes() == before
    assert not (tmp_path / "new").exists()


@pytest.mark.slow
def test_a_replay_has_the_recordings_seed_and_checks_the_settings_where_that_did(tmp_path, monkeypatch):
    run = ["--state", "ghz:3", "--shots", 3000, "--model", "linear", "--no-monitor", "--json"]
    with ExternalRack(tmp_path, "register", changes={"acquisition.burst_shots": 1000}) as rack:
        command("run", rack.path, *run)
        with monkeypatch.context() as patch:
            patch.setattr(executor, "_CHECK_SETTINGS_EVERY_S", 0)
            recorded = json.loads(command("run", rack.path, *run, "--trace", "t.jsonl").stdout)
    assert (tmp_path / "t.jsonl").read_text().count('settings due", "is_query": true, "result": true') == 3
    replayed = json.loads(command("run", rack.path, *run, "--replay", "t.jsonl").stdout)
    assert replayed["fidelity"] == recorded["fidelity"]
    assert len(Store().ids()) == 2


@pytest.mark.slow
def test_a_fault_in_a_run_comes_back_with_the_labs_calibration(tmp_path):
    fault = {"kind": "dropped_connection", "instrument": "digitizer", "on": "CURV", "after": 1}
    changes = {"simulation.faults": [fault], "simulation.links": {"digitizer": "hislip", "xy_awg": "vxi11"}}
    (tmp_path / "lab.yaml").write_text(text_of("transmon5", changes))
    tomolab("calibration", "set", "lab.yaml", "qubits.Q4.pi_amplitude_v=0.06", "--data", "theirs")
    run = ["run", "lab.yaml", "--state", "bell", "--shots", 10_000, "--model", "linear", "--no-monitor"]
    recorded = tomolab_json(*run, "--data", "theirs", "--trace", "t.jsonl", status=1)
    replayed = tomolab_json(*run, "--replay", "t.jsonl", status=1)
    assert "did not answer CURVe?: it closed the connection" in recorded["error"]
    assert (replayed["error"], replayed["shots"]) == (recorded["error"], recorded["shots"])
    assert recorded["shots"] > 0
    (failure,) = tomolab_json("trace", "t.jsonl")["failures"]
    assert (failure["instrument"], failure["request"]) == ("digitizer", 'write "CURVe?"')
