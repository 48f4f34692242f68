"""The mocks tell a careful script from a dangerous one."""

import socket
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

from tests.stations import records_of, text_of
from tomolab.drivers import AWG5208, GS200, LightSource
from tomolab.lab import Client, Station
from tomolab.lab._service import Service
from tomolab.lab._store import Store
from tomolab.mock_instruments import MockRack

LABS_TESTS = """
import socket
import pytest

pytestmark = pytest.mark.mock_station(strict=True)

def send(rack, *lines):
    link = socket.create_connection(("127.0.0.1", int(rack.addresses["pump"].split("::")[2])))
    for line in lines:
        link.sendall(line.encode() + b"\\n")
    return link

def test_overdriven(mock_station):
    send(mock_station, "POW 15", "POW 0").close()

def test_misspelt(mock_station):
    send(mock_station, "POWR 0").close()

def test_left_on(mock_station):
    send(mock_station, "OUTP ON").close()

@pytest.mark.mock_station("transmon3")
def test_another_station_is_strict_too(mock_station):
    send(mock_station, "POW 15").close()

def test_careful(mock_station):
    send(mock_station, "POW 10", "OUTP ON", "OUTP OFF").close()

@pytest.fixture
def pump(mock_station):
    with send(mock_station) as link:
        yield link
        link.sendall(b"OUTP OFF\\n")

def test_a_fixture_cleans_up(pump):
    pump.sendall(b"OUTP ON\\n")

@pytest.mark.mock_station(strict=False)
def test_as_released(mock_station):
    send(mock_station, "POW 15", "POWR 0", "OUTP ON").close()
    assert len(mock_station.violations()) == 5
"""


def send(rack, instrument, *lines):
    """Without waiting for anything, as a script's last write doesn't."""
    with socket.create_connection(("127.0.0.1", int(rack.addresses[instrument].split("::")[2]))) as link:
        for line in lines:
            link.sendall(f"{line}\n".encode())


def test_a_strict_test_fails_and_names_the_command(tmp_path):
    (tmp_path / "test_lab.py").write_text(LABS_TESTS)
    command = [sys.executable, "-m", "pytest", "-rf", "-q", "-p", "no:cacheprovider"]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert text.splitlines()[-1].startswith("4 failed, 3 passed in"), text
    failed = {line.split("::")[1].split()[0] for line in text.splitlines() if line.startswith("FAILED")}
    assert failed == {
        "test_overdriven",
        "test_misspelt",
        "test_left_on",
        "test_another_station_is_strict_too",
    }
    for expected in ("`POW 15` took pump.power to 15", "pump refused `POWR 0`", "left on, after `OUTP ON`"):
        assert expected in text


def test_the_plugin_loads_no_mock_until_its_fixture_is_used():
    code = "import sys, tomolab.mock_instruments._pytest_plugin; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)


def test_every_command_is_logged_and_an_error_that_is_read_is_still_a_refusal():
    with MockRack("transmon5") as rack:
        send(rack, "pump", "FREQ 7E9;:POW 99", 'FREQ "7', "SYST:ERR?")
        assert rack.commands("pump") == ["FREQ 7E9", ":POW 99", 'FREQ "7', "SYST:ERR?"]
        assert rack.commands("carrier") == []
        first, second, unread = rack.violations()
        assert "refused `:POW 99`: -222" in first and 'refused `FREQ "7`' in second
        assert "never read" in unread and 'FREQ "7' in unread


def test_a_ramp_and_a_waveform_are_held_to_the_limits():
    with MockRack("transmon5") as rack:
        with closing(GS200("bias", rack.addresses["q3_bias"], ramp_rate=100)) as bias:
            bias.on()
            bias.voltage(2.0)
            assert rack.violations() == []  # A bias may stay on, and the limit itself is allowed.
            bias.voltage(-2.5)
            bias.voltage(0)
        assert any("q3_bias.voltage to -2.5" in text for text in rack.violations())
        before = rack.violations()
        with closing(AWG5208("awg", rack.addresses["control_awg"])) as awg:
            awg.ch1.awg_amplitude(1.5)
            awg.ch1.offset(0.5)
            pulse = awg.upload_waveform(np.linspace(-1, 0.6, 2400))
            awg.load_sequence(awg.upload_sequence([[pulse]], "ATRigger"), [1])
            awg.ch1.state(1)
            awg.play()
            peak, waiting = (text for text in rack.violations() if text not in before)
            assert "control_awg.ch1.peak to 0.95" in peak and "run_state was left on" in waiting
            assert any(command.endswith(" bytes>") for command in rack.commands("control_awg"))
            awg.stop()
            assert set(rack.violations()) == {*before, peak}


def test_safe_values_scaled_parameters_and_what_somebody_else_left(tmp_path):
    changes = {
        "safe": {"carrier.status": None, "jpa_bias.output": "off"},
        "instruments.q3_bias.parameters": {"voltage": {"scale": 0.1}},
    }
    (tmp_path / "lab.yaml").write_text(text_of("transmon5", changes))
    with MockRack(tmp_path / "lab.yaml") as rack:
        rack.inject("front_panel", "pump", text="POW 20")
        send(rack, "carrier", "OUTP ON")
        send(rack, "pump", "FREQ 7E9")
        assert rack.violations() == []
        send(rack, "pump", "OUTP ON", "OUTP OFF")
        send(rack, "q3_bias", "SOUR:LEV 0.3")
        send(rack, "jpa_bias", "OUTP ON")
        found = " ".join(rack.violations())
    assert "`OUTP ON` took pump.power to 20" in found
    assert "q3_bias.voltage to 0.3" in found and "jpa_bias.output was left" in found


def test_a_stock_driver_and_the_light():
    with MockRack("transmon5") as rack:
        with closing(
            RohdeSchwarzSGS100A("pump", rack.addresses["pump"], visalib="@py", device_clear=False)
        ) as pump:
            pump.snapshot(update=True)
            pump.on()
            pump.off()
        assert rack.violations() == []
    with MockRack("homodyne") as rack, closing(LightSource("source", rack.addresses["source"])) as source:
        source.output("signal")
        assert ["source.output was left on" in text for text in rack.violations()] == [True]


@pytest.mark.parametrize(
    ("name", "state", "fields", "tightened"),
    [
        ("transmon5", "bell", {"shots": 200}, None),
        ("transmon3", "bell", {"shots": 200}, None),
        ("homodyne", "cat:1", {"shots": 200}, None),
        pytest.param(
            "nmr4", "zero:4", {"terms": "local"}, "spectrometer.decoupling_power", marks=pytest.mark.slow
        ),
    ],
)
def test_our_own_runs_are_careful(tmp_path, name, state, fields, tightened):
    document = Station.load(name).file.model_dump(mode="json", exclude_none=True)
    limits = document["limits"] | ({tightened: [0, 0.1]} if tightened else {})
    (tmp_path / "mocks.yaml").write_text(text_of(name, {"limits": limits}))
    with MockRack(tmp_path / "mocks.yaml", paced=False) as rack:
        assert rack._unchecked() == []
        addresses = {f"instruments.{unit}.address": address for unit, address in rack.addresses.items()}
        station = Station(text_of(name, addresses | {"simulation": None}), name)
        with Service(station, Store(tmp_path), 0) as service, Client(service.address) as client:
            records_of(client, state, **fields)
        assert [tightened in text for text in rack.violations()] == ([True] if tightened else [])
