"""A lab's own instruments in a station: their mocks, snapshots, watches and sweeps."""

import contextlib
import shutil
from pathlib import Path

import pytest

from tests.commands import eventually
from tests.stations import NOISELESS, acquired, text_of
from tomolab.analysis import FitOptions, InputError
from tomolab.lab import Client, RunRequest, Station
from tomolab.lab._offline import FitRequest, fit_sources
from tomolab.lab._service import Service
from tomolab.lab._store import Store, provenance, snapshot_of

EXAMPLE = Path(__file__).parents[3] / "examples/fridge"
FRIDGE = {
    "instruments.fridge": {"type": "thermometer.Thermometer", "address": "GPIB::12::INSTR"},
    "watch": {"fridge.temperature": [0, 0.03]},
}
WITH_MOCK = FRIDGE | {"simulation.own_mocks": {"fridge": "thermometer.MockThermometer"}}
OTHERS = """
from qcodes.instrument import Instrument, VisaInstrument
from qcodes.validators import Ints

SET_TO = []


class Attenuator(Instrument):
    def __init__(self, name):
        super().__init__(name)
        self.add_parameter("attenuation", vals=Ints(0, 60), set_cmd=SET_TO.append, initial_cache_value=20)
        self.add_parameter("voltage", get_cmd=iter(range(10**6)).__next__)
        for number in range(6):
            self.add_parameter(f"option{number}", get_cmd=lambda: 1 / 0)


class Stubborn(VisaInstrument):
    def __init__(self, name, address):
        super().__init__(name, address, visalib="@py", terminator="\\n")
        self.add_parameter("temperature", get_cmd="KRDG? A", get_parser=float)
"""


@contextlib.contextmanager
def lab(folder, changes, name="register"):
    shutil.copytree(EXAMPLE, folder, dirs_exist_ok=True)
    (folder / "other_instruments.py").write_text(OTHERS)
    (folder / "lab.yaml").write_text(text_of(name, (NOISELESS if name == "register" else {}) | changes))
    with (
        Service(Station.load(folder / "lab.yaml"), Store(folder), 0) as service,
        Client(service.address) as client,
    ):
        client.notices = service.notices
        yield client


def test_a_thermometer_joins_the_transmons_and_pauses_a_run_while_it_is_warm(tmp_path):
    with lab(tmp_path, WITH_MOCK | {"acquisition.burst_shots": 100}, "transmon5") as client:
        run = client.submit("bell", 10**6)
        eventually(lambda: client.progress(run)["batches"] > 1)
        assert client.get("fridge.temperature") == 0.012
        client.set("fridge.temperature", 0.05)
        paused = eventually(lambda: (now := client.progress(run))["status"] == "paused" and now)
        assert "fridge.temperature is 0.05" in paused["hold"]
        assert all(output["is_off"] for output in client.status()["outputs"] if "pump" in output["path"])
        client.resume()
        eventually(lambda: client.status()["held"])
        assert client.progress(run)["batches"] == paused["batches"]
        client.set("fridge.temperature", 0.02)
        eventually(lambda: client.progress(run)["batches"] > paused["batches"])
        client.abort(run)
        acquired(client, run)
    store = Store(tmp_path)
    with store.open(run) as file:
        assert snapshot_of(file)["instruments"]["fridge"]["parameters"]["temperature"]["value"] == 0.012
        assert "temperature = 0.012" in provenance(file)["Instrument fridge"]
        (mark,) = file.marks
        assert 0 < mark.first_batch <= mark.last_batch == paused["batches"] - 1
        kept = sum(
            batch.record().size for batch in file if batch.header.sequence not in file.marked_batches()
        )
    result = fit_sources(
        [run], FitRequest(store, FitOptions(models=("linear",)), skip_marked=True)
    ).result.typed
    assert result.shots == kept and any("are marked" in warning for warning in result.warnings)


def test_cooling_undoes_no_pause_and_no_off(tmp_path):
    with lab(tmp_path, WITH_MOCK) as client:
        for stop in (client.pause, client.off):
            client.set("fridge.temperature", 4.0)
            eventually(lambda: client.status()["held"])
            run = client.submit("bell", 10)
            stop()
            client.set("fridge.temperature", 0.01)
            assert client.check()["warnings"] == []
            assert client.status()["held"] and client.progress(run)["batches"] == 0
            client.resume()
            assert acquired(client, run)["status"] == "complete"


@pytest.mark.parametrize("driver", ["thermometer.Thermometer", "other_instruments.Stubborn"])
def test_a_pyvisa_sim_file_answers_the_real_driver_whichever_library_it_asks_for(tmp_path, driver):
    changes = {"simulation.own_mocks": {"fridge": "thermometer_sim.yaml"}, "instruments.fridge.type": driver}
    with lab(tmp_path, FRIDGE | changes) as client:
        assert client.get("fridge.temperature") == 0.012
        assert client.check()["instruments"]["fridge"] == "SIM-bridge"


def test_a_stock_driver_takes_the_sim_file_of_qcodes(tmp_path):
    changes = {
        "instruments.fridge": {"type": "qcodes.instrument_drivers.Lakeshore.LakeshoreModel336"},
        "simulation.own_mocks": {"fridge": "qcodes.instrument.sims:lakeshore_model336.yaml"},
        "watch": {"fridge.A.temperature": [0, 300]},
    }
    with lab(tmp_path, changes) as client:
        assert acquired(client, client.submit("bell", 10))["status"] == "complete"
        assert client.get("fridge.A.temperature") == 100


def test_without_a_mock_it_is_left_out_and_not_even_imported(tmp_path):
    changes = {"instruments.fridge.type": "vendor_only.Bridge", "limits": {"fridge.heater": [0, 1]}}
    with lab(tmp_path, FRIDGE | changes) as client:
        assert ["fridge has no mock" in notice for notice in client.notices] == [True]
        assert acquired(client, client.submit("bell", 10))["status"] == "complete"
        with pytest.raises(InputError, match="fridge has no mock"):
            client.get("fridge.temperature")
        client.off()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulation.own_mocks": {"fridge": "thermometer.Thermometer"}}, "is the real driver"),
        ({"simulation.own_mocks": {"fridge": "absent.yaml"}}, "absent.yaml can't be used"),
        ({"simulation.own_mocks": {"fridge": "mock"}}, "module.Class"),
        ({"simulation.own_mocks": {"fridg": "a.B"}}, "one of the instruments"),
        (WITH_MOCK | {"watch": {"fridge.temprature": [0, 1]}}, "Did you mean temperature"),
    ],
)
def test_a_wrong_entry_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message), lab(tmp_path, FRIDGE | changes):
        pass


def test_an_instrument_without_an_address_is_swept_and_set_back(tmp_path):
    changes = {
        "instruments.pad": {"type": "vendor_only.Attenuator"},
        "simulation.own_mocks": {"pad": "other_instruments.Attenuator"},
        "limits": {"pad.attenuation": [5, 60]},
    }
    with lab(tmp_path, changes) as client:
        from other_instruments import SET_TO

        for value, message in ((1, "limits"), (7.5, "can't be set to")):
            with pytest.raises(InputError, match=message):
                client.submit("bell", 10, overrides={"pad.attenuation": value})
        runs = client.submit_all(
            [RunRequest.of("bell", shots=10, overrides={"pad.attenuation": db}) for db in (10, 30)]
        )
        assert acquired(client, runs[-1])["status"] == "complete"
        assert SET_TO == [10, 30, 20]
    with Store(tmp_path).open(runs[-1]) as file:
        assert snapshot_of(file)["instruments"]["pad"]["parameters"]["attenuation"]["value"] == 30
        assert "pad.option5" in file.info.warnings[0]


def test_a_parameter_that_the_platform_steers_is_not_passed_off_as_set(tmp_path):
    with lab(tmp_path, {"simulation.paced": False}, "homodyne") as client:
        progress = acquired(client, client.submit("cat:1", 100, overrides={"piezo.voltage": 0.123}))
    assert (progress["status"], progress["shots"]) == ("failed", 0)
    assert "piezo.voltage was set to 0.123" in progress["error"]
