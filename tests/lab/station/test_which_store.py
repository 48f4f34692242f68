"""The working folder doesn't change which calibration drives the pulses."""

import json

from tests.in_process import command
from tests.racks import ExternalRack
from tests.stations import text_of


def dry_run(station, *arguments):
    return json.loads(command("run", station, "--state", "bell", "--dry-run", "--json", *arguments).out)


def test_a_station_file_names_its_store(tmp_path, monkeypatch):
    monkeypatch.delenv("TOMOLAB_DATA", raising=False)
    (station := tmp_path / "lab.yaml").write_text(text_of("transmon5", {"store": "kept"}))
    monkeypatch.chdir(tmp_path)
    assert "of unknown age" in command("run", station, "--state", "bell", "--dry-run").out
    made = json.loads(command("calibration", "set", station, "qubits.Q4.pi_amplitude_v=0.02", "--json").out)
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    used = dry_run(station)["calibration"]
    assert (used["version"], used["id"]) == (1, made["id"]) and 0 <= used["age_s"] < 600
    assert dry_run(station, "--data", "other")["calibration"]["version"] == 0
    assert str(tmp_path / "kept") in command("runs", "--data", station).out
    assert not (tmp_path / "elsewhere/tomolab-data").exists()
    shown = json.loads(command("calibration", "show", station, "--version", made["id"][:6], "--json").out)
    assert shown["version"] == 1


def test_real_instruments_with_a_newer_calibration_elsewhere_get_a_warning(tmp_path):
    with ExternalRack(tmp_path, "transmon5") as rack:
        for store, amplitude_v in (("old", 0.019), ("new", 0.02)):
            setting = f"qubits.Q4.pi_amplitude_v={amplitude_v}"
            command("calibration", "set", rack.path, setting, "--data", tmp_path / store)
        assert dry_run(rack.path, "--data", tmp_path / "new")["warnings"] == []
        for store in ("old", "empty"):
            (warning,) = dry_run(rack.path, "--data", tmp_path / store)["warnings"]
            assert f"Give --data {tmp_path / 'new'}" in warning
