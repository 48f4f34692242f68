import pytest

from tests.bench import station_text
from tomolab.analysis import InputError, State
from tomolab.lab._core.request import RunRequest
from tomolab.lab._platforms.protocol import load_platform
from tomolab.lab._station.station_file import Station, shipped_text


def test_the_shipped_file_holds_no_address():
    assert all(entry.address is None for entry in Station.load("transmon5").file.instruments.values())


def test_a_misspelt_field_is_named_with_its_line():
    text = shipped_text("transmon5").replace("shot_period_s", "shot_perod_s")
    line = text[: text.index("shot_perod_s")].count("\n") + 1
    with pytest.raises(
        InputError, match=f"mine.yaml, line {line}: acquisition.shot_perod_s: .*mean shot_period_s"
    ):
        load_platform(Station(text, "mine.yaml"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"platform": "transmom"}, "platform: 'transmom' is not one of"),
        (
            {"wiring.readout.pump": "pmp"},
            "wiring.readout.pump: there is no instrument pmp. Did you mean pump",
        ),
        ({"instruments.pump.type": "tomolab.drivers.GS200"}, "instruments.pump.type: .* methods of .*Source"),
        ({"instruments.pump.type": "os.system"}, "not a QCoDeS instrument"),
        ({"simulation": None}, "needs an address"),
        ({"calibration.cz.Q3-Q4.moving": "Q3"}, "cz.Q3-Q4.moving: Q3 is not one of Q4"),
        ({"calibration.qubits.Q2": None}, "Q2 is missing"),
        ({"instruments.pump.parameters": {"power": {"initial_value": 3}}}, "would change an output"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        load_platform(Station(station_text(changes), "mine.yaml"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"calibration.readout.pump_dbm": 12}, "pump.power = 12 is outside"),
        ({"calibration.qubits.Q3.bias_v": 2.5}, "q3_bias.voltage = 2.5 is outside"),
        ({"calibration.qubits.Q4.pi_amplitude_v": 0.45}, "xy_awg.ch2.peak"),
        ({"calibration.qubits.Q4.pi_amplitude_v": 0.9}, "xy_awg.ch2 would need"),
    ],
)
def test_limits_are_checked_without_an_instrument(changes, message):
    station = Station(station_text(changes), "mine.yaml")
    plan = load_platform(station).plan(RunRequest(state=State.parse("bell")), station.file.calibration)
    assert message in plan.cost().violations[0]


def test_limits_also_bind_the_drivers(bench):
    with pytest.raises(InputError, match="outside the station's limits"):
        bench.rack.set("pump.power", 20)
    with pytest.raises(ValueError, match="between -2"):
        bench.rack.instrument("q3_bias", object).ramp_voltage(3)
    assert (bench.rack.get("pump.power"), bench.rack.get("q3_bias.voltage")) == (-30, 0)
