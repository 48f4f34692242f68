"""`tomolab check` on a transmon rack, and the duty that a run reports."""

import pytest

from tests.bench import only_q4_and_q5, station_text
from tests.commands import serving, tomolab, tomolab_json


@pytest.mark.slow
def test_check_plays_on_an_idle_rack_only_and_a_paced_run_has_a_duty(tmp_path):
    station = tmp_path / "pair.yaml"
    station.write_text(station_text(only_q4_and_q5()))
    data = ["--data", tmp_path]
    with serving(station, tmp_path, "--paced", "--no-monitor"):
        findings = tomolab_json("check", station, *data)["findings"]
        assert findings[0] == "The clocks are locked."
        assert findings[-1] == "The readout pulse reaches digitizer on time."
        assert tomolab_json("get", station, "pump.status", *data)["value"] in (False, "off")
        assert tomolab_json("check", station, "--no-play", *data)["findings"] == []

        result = tomolab_json("run", station, "--state", "bell", "--shots", 500, "--model", "linear", *data)
        assert 0 < result["duty"] < 1

        tomolab("off", station, *data)
        assert "clocks are locked" not in tomolab("check", station, *data).stdout
