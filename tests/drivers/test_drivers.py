import contextlib
import socket
import threading

import numpy as np
import pytest
from qcodes.instrument import Instrument

from tomolab.drivers import AWG5208, GS200, LPD64, SGS100A, InstrumentError, MissedTrigger
from tomolab.mock_instruments._lpd64 import LPD64 as MockScope
from tomolab.mock_instruments._scpi import Parser, block
from tomolab.mock_instruments._server import Server
from tomolab.mock_instruments._sgs100a import SGS100A as MockGenerator


@contextlib.contextmanager
def served(instrument, before_reply=lambda message: None):
    def converse(connection):
        parser = Parser()
        while data := connection.recv(1 << 16):
            for message in parser.feed(data):
                reply = instrument.respond(message)
                before_reply(message)
                connection.sendall(reply or b"")

    server = Server(converse)
    try:
        yield f"TCPIP0::127.0.0.1::{server.port}::SOCKET"
    finally:
        Instrument.close_all()
        server.close()


def spy(instrument):
    sent, write = [], instrument.visa_handle.write
    instrument.visa_handle.write = lambda message: (sent.append(message), write(message))[1]
    return sent


def test_connecting_changes_no_output_and_prints_nothing(addresses, capsys):
    kinds = {"awg": AWG5208, "source": GS200, "generator": SGS100A}
    awg, source, generator = (kind(name, addresses[name]) for name, kind in kinds.items())
    awg.set_bias(2, 0.01)
    source.voltage(0.5)
    source.on()
    generator.on()
    Instrument.close_all()
    awg, source, generator = (kind(name, addresses[name]) for name, kind in kinds.items())
    assert (awg.ch2.state(), awg.ch2.offset()) == (1, 0.01)
    assert (source.output(), source.voltage(), generator.status()) == ("on", 0.5, True)
    assert capsys.readouterr().out == ""


def test_a_refused_command_raises_with_the_instruments_reason(addresses):
    with pytest.raises(InstrumentError, match=r"generator refused SOUR:FREQ.*out of range"):
        SGS100A("generator", addresses["generator"]).frequency(15e9)


def test_the_wrong_instrument_or_none_is_named(addresses):
    with pytest.raises(InstrumentError, match=r"bias at .* should be a YOKOGAWA"):
        GS200("bias", addresses["generator"])
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        port = unused.getsockname()[1]
        with pytest.raises(InstrumentError, match=f"pump .*{port}"):
            SGS100A("pump", f"TCPIP0::127.0.0.1::{port}::SOCKET")


def test_a_late_reply_never_answers_the_next_query():
    release = threading.Event()
    with served(
        MockGenerator("SIM"), lambda message: "FREQ?" in message[0].header and release.wait(5)
    ) as address:
        generator = SGS100A("generator", address, timeout=0.2)
        with pytest.raises(InstrumentError, match="did not answer SOUR:FREQ"):
            generator.frequency()
        release.set()
        assert generator.power() == -30


def test_the_generators_snapshot_can_be_set_again(addresses):
    generator = SGS100A("generator", addresses["generator"])
    generator.run_self_tests()
    for name, entry in generator.snapshot(update=True)["parameters"].items():
        if generator.parameters[name].settable:
            generator.parameters[name].set(entry["value"])
    assert generator.ref_osc_external_freq() == "10MHz"


def test_the_bias_source_never_jumps(addresses):
    source = GS200("source", addresses["source"])
    source.voltage(0.3)
    sent = spy(source)
    source.on()
    source.voltage(0.1)
    source.ramp_voltage(0.2, ramp_mode="SOFTWARE")
    source.off()
    changes = [message for message in sent if ":SOUR:LEV " in message or message.startswith("OUTPUT ")]
    assert changes[:2] == [":SOUR:LEV 0.00000e+00", "OUTPUT 1"]
    assert [message.split("SLOP ")[1].split(";")[0] for message in changes[2:-1]] == [
        "30.0",
        "20.0",
        "10.0",
        "20.0",
    ]
    assert changes[-1] == "OUTPUT 0"
    with pytest.raises(ValueError, match="nan"):
        source.voltage(float("nan"))
    with pytest.raises(ValueError, match="JUMP"):
        source.ramp_mode("JUMP")


def test_an_awg_offset_ramps_from_zero_when_its_channel_was_off(addresses):
    awg = AWG5208("awg", addresses["awg"], bias_ramp_v_per_s=100)
    awg.write("SOUR1:VOLT:OFFS 1.5")
    sent = spy(awg)
    awg.set_bias(1, 0.02)
    awg.ch1.state(0)
    levels = [float(message.split()[-1]) for message in sent if "OFFSet " in message]
    assert levels == pytest.approx([0, 0.005, 0.01, 0.015, 0.02, 0.015, 0.01, 0.005, 0])


def test_uploads_are_named_by_content_and_sent_once(addresses):
    awg = AWG5208("awg", addresses["awg"])
    assert awg.waveformList == []
    samples = np.sin(np.arange(2400))
    name = awg.upload_waveform(samples)
    sent = spy(awg)
    assert (awg.upload_waveform(samples.copy()), sent) == (name, [])
    other = awg.upload_waveform(samples, np.ones(2400, np.uint8))
    table = awg.upload_sequence([[name, other]] * 11 + [[other, name]], "ATRigger")
    assert other != name
    assert awg.ask(f'SLIS:SEQ:STEP12:TASS1? "{table}"') == f'"{other}"'
    awg.set_event_jump(table, 1, 3)
    awg.load_sequence(table, [1, 2])
    awg.play()
    with pytest.raises(InstrumentError, match=r"did not finish its sequence within 0\.05 s"):
        awg.wait_until_stopped(0.05)
    with pytest.raises(ValueError, match=r"\[-1, 1\]"):
        awg.upload_waveform(1.1 * samples)


def test_making_a_file_leaves_the_callers_markers_alone():
    data = np.array([np.zeros(2400), np.ones(2400), np.ones(2400)])
    AWG5208.makeWFMXFile(data, 0.5)
    assert (data[1] == 1).all()


@pytest.mark.parametrize("one_block", [False, True])
def test_all_frames_are_fetched_in_either_layout(one_block):
    mock, volts = MockScope("SIM"), np.random.default_rng(0).uniform(-0.4, 0.4, (300, 1000))
    codes, _ = mock.digitize(2, volts.copy())
    if one_block:
        mock.command("CURVe?", lambda: block(codes.astype("<i2").tobytes()))
    with served(mock) as address:
        scope = LPD64("scope", address)
        scope.configure(2, 625e6, 1000)
        scope.arm(300)
        mock.record(2, codes, False)
        scope.wait(1)
        assert np.abs(scope.fetch().volts() - volts).max() < 0.1 / 400 / 2 + 1e-9
        assert scope.record_length() == 1000


def test_the_digitizer_reports_a_rounded_rate_and_missing_triggers(addresses):
    scope = LPD64("scope", addresses["scope"])
    with pytest.raises(InstrumentError, match=r"nearest it offers is 1\.25e"):
        scope.configure(1, 1e9, 1000)
    scope.configure(1, 625e6, 1000)
    scope.arm(5)
    with pytest.raises(MissedTrigger, match="caught 0 of 5"):
        scope.wait(0.02)
