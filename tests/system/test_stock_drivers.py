"""QCoDeS's own drivers, unchanged, against `tomolab mock`."""

import json

import numpy as np
import pytest
from qcodes.instrument import Instrument
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A
from qcodes.instrument_drivers.tektronix import TektronixAWG5208, TektronixAWG70002A
from qcodes.instrument_drivers.yokogawa import YokogawaGS200

from tests.commands import background


@pytest.fixture(scope="module")
def addresses():
    with background("mock", "transmon5") as process:
        yield json.loads(process.stdout.readline())
        Instrument.close_all()


def read_everything(instrument):
    for part in (instrument, *list(instrument.submodules.values())[:2]):
        for parameter in part.parameters.values():
            if parameter.gettable and not parameter.snapshot_exclude:
                parameter.get()


@pytest.mark.parametrize(
    ("kind", "name"), [(TektronixAWG5208, "control_awg"), (TektronixAWG70002A, "xy_awg")]
)
def test_awg(addresses, kind, name):
    awg = kind(name, addresses[name], visalib="@py")
    assert awg.IDN()["serial"].startswith("SIM")
    read_everything(awg)
    awg.sample_rate(2e9)
    awg.ch1.awg_amplitude(0.4)
    wave = np.array([0.1 * np.sin(np.arange(2400)), np.zeros(2400), np.ones(2400)])
    awg.sendWFMXFile(awg.makeWFMXFile(wave.copy(), 0.4), "wave.wfmx")
    awg.visa_handle.write_raw(b"\n")  # the stock driver leaves the terminator out
    awg.loadWFMXFile("wave.wfmx")
    awg.ch1.setWaveform("wave")
    archive = awg.makeSEQXFile(
        [1, 1], [1, 3], [0, 0], [0, 0], [0, 0], [[wave.copy(), wave.copy()]], [0.4], "table"
    )
    awg.sendSEQXFile(archive, "table.seqx")
    awg.visa_handle.write_raw(b"\n")
    awg.loadSEQXFile("table.seqx")
    awg.ch1.setSequenceTrack("table", 1)
    awg.ch1.state(1)
    awg.play()
    assert (awg.sequenceList, awg.sample_rate(), awg.run_state()) == (["table"], 2e9, "Waiting for trigger")
    awg.force_triggerA()
    awg.stop()
    awg.clearSequenceList()
    awg.clearWaveformList()
    assert (awg.run_state(), awg.ask("SYST:ERR?")) == ("Stopped", '0,"No error"')


def test_gs200(addresses):
    source = YokogawaGS200("source", addresses["q3_bias"], visalib="@py")
    read_everything(source)
    source.voltage_range(1)
    source.voltage(0.1)
    source.on()
    source.ramp_voltage(0.25)
    assert (source.voltage(), source.output(), source.system_errors()) == (0.25, "on", '0,"No error"')


def test_sgs100a(addresses):
    generator = RohdeSchwarzSGS100A("generator", addresses["pump"], visalib="@py")
    read_everything(generator)
    generator.frequency(7e9)
    generator.ref_osc_external_freq("100MHz")
    generator.on()
    assert (generator.frequency(), generator.status(), generator.ask("SYST:ERR?")) == (
        7e9,
        True,
        '0,"No error"',
    )
