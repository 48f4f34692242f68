"""Our drivers over HiSLIP and VXI-11, through PyVISA-py, whose clients were written apart from our servers."""

import contextlib
import socket
import threading
import time

import numpy as np
import pytest
from pyvisa_py.protocols import rpc, xdrlib
from qcodes.instrument import Instrument
from qcodes.instrument_drivers.tektronix import TektronixAWG5208

from tests.stations import records_of, station
from tomolab.drivers import AWG5208, GS200, LPD64, SGS100A, InstrumentError
from tomolab.mock_instruments import MockRack
from tomolab.mock_instruments._scpi import block

MODELS = {"awg": "AWG5208", "generator": "SGS100A", "scope": "LPD64"}
PROTOCOLS = ["hislip", "vxi11"]
LONG_TIMEOUT_S = 20


@contextlib.contextmanager
def linked(kind):
    with MockRack({"instruments": MODELS, "links": dict.fromkeys(MODELS, kind)}) as rack:
        try:
            yield rack
        finally:
            Instrument.close_all()


@pytest.fixture(params=PROTOCOLS)
def rack(request):
    with linked(request.param) as rack:
        yield rack


def connect(rack, kind, name, **options):
    return kind(name, rack.addresses[name], visalib="@py", **options)


def unit_of(rack, name):
    return rack._ports[name]._unit


def scope_with_frames(rack):
    """Also the codes that it holds, which fill several packets and contain line feeds."""
    scope = connect(rack, LPD64, "scope", timeout=LONG_TIMEOUT_S)
    codes = np.random.default_rng(0).integers(-2000, 2000, (300, 1000), np.int16)
    scope.configure(1, 625e6, 1000)
    scope.arm(len(codes))
    unit_of(rack, "scope").record(1, codes, False)
    scope.wait(1)
    return scope, codes


@pytest.mark.parametrize("kind", ["socket", *PROTOCOLS])
def test_a_drop_in_a_reply_or_a_block_is_reported_at_once_and_the_link_comes_back(kind):
    with linked(kind) as rack:
        scope, codes = scope_with_frames(rack)
        started_s = time.monotonic()
        for header, exchange in (("RECO", scope.record_length), ("CURV", scope.fetch)):
            rack.inject("dropped_connection", "scope", on=header)
            with pytest.raises(InstrumentError, match=f"scope at .* did not answer .*{header}.* closed the"):
                exchange()
        assert np.array_equal(scope.fetch().codes, codes)
        assert time.monotonic() - started_s < LONG_TIMEOUT_S / 2


def test_a_long_write_arrives_whole_also_after_a_restart_in_the_middle_of_one(rack):
    awg = connect(rack, AWG5208, "awg")
    samples = np.random.default_rng(0).uniform(-1, 1, 100_000).astype("<f4")
    rack.inject("restart", "awg", on="MMEMory:DATA")
    with pytest.raises(InstrumentError, match=r"awg at .* did not answer"):
        awg.upload_waveform(samples)
    name = awg.upload_waveform(samples)
    assert np.array_equal(awg.visa_handle.query_binary_values(f'WLISt:WAVeform:DATA? "{name}"'), samples)


def test_the_end_of_a_message_stands_for_the_line_feed_that_the_stock_driver_leaves_out(rack):
    awg = connect(rack, TektronixAWG5208, "awg")
    awg.sendWFMXFile(awg.makeWFMXFile(np.zeros(2400), 0.5), "flat.wfmx")
    awg.loadWFMXFile("flat.wfmx")
    assert awg.waveformList == ["flat"]


def test_after_a_timeout_the_next_query_gets_its_own_answer(rack):
    rack.inject("stale_reply", "generator", text="7")
    generator = connect(rack, SGS100A, "generator")
    rack.inject("unreadable", "generator", on="FREQ")
    with generator.timeout.set_to(0.1), pytest.raises(InstrumentError, match=r"FREQ.*VI_ERROR_TMO"):
        generator.frequency()
    assert generator.power() == -30


def test_a_reply_that_ends_early_is_an_error(rack):
    scope, codes = scope_with_frames(rack)
    unit_of(rack, "scope").command("CURVe?", lambda: block(codes.tobytes())[:-100])
    with pytest.raises(InstrumentError, match="its reply ended early"):
        scope.fetch()


def test_a_reply_may_fill_a_chunk_exactly(rack):
    generator = connect(rack, SGS100A, "generator")
    text = "x" * (20 * 1024 - 1)
    unit_of(rack, "generator").command("LONG?", lambda: text)
    assert generator.ask("LONG?") == text


def test_the_wrong_instrument_is_named(rack):
    with pytest.raises(InstrumentError, match=r"should be a YOKOGAWA.*SGS100A"):
        GS200("bias", rack.addresses["generator"], visalib="@py")


@pytest.mark.parametrize(
    "error",
    [
        RuntimeError("protocol synchronization error"),
        AssertionError(),
        rpc.RPCGarbageArgs(),
        EOFError(),
        xdrlib.ConversionError("bad"),
    ],
)
def test_each_error_of_a_protocol_is_an_instruments_error(addresses, error):
    def fail(message):
        raise error

    generator = SGS100A("generator", addresses["generator"])
    generator.visa_handle.query = fail
    with pytest.raises(InstrumentError, match=r"did not answer SOUR:FREQ\?: \S"):
        generator.frequency()
    assert generator.power() == -30


def test_closing_a_broken_link_does_not_wait_for_an_instrument_that_hangs():
    with linked("vxi11") as rack:
        generator = connect(rack, SGS100A, "generator")
        rack.inject("hang", "generator")
        with generator.timeout.set_to(0.01), pytest.raises(InstrumentError):
            generator.frequency()
        closing = threading.Thread(target=generator.close)
        closing.start()
        closing.join(3)
        assert not closing.is_alive()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["socket", *PROTOCOLS])
def test_a_long_write_to_an_instrument_that_hangs_ends_in_time(kind):
    with linked(kind) as rack:
        awg = connect(rack, AWG5208, "awg")
        rack.inject("hang", "awg")
        awg.visa_handle.write("*CLS")
        with awg.timeout.set_to(0.1), pytest.raises(InstrumentError, match="did not answer a long file"):
            awg._write_bytes(b'MMEMory:DATA "long",' + block(bytes(50_000_000)), "a long file")
        rack.mend()
        assert awg.run_state() == "Stopped"


def test_a_client_of_another_protocol_is_turned_away(rack):
    with socket.create_connection(("127.0.0.1", rack._ports["awg"]._server.port), 10) as client:
        client.sendall(b"*IDN?;*IDN?;*IDN?\n")
        with contextlib.suppress(ConnectionResetError):
            assert b"TEKTRONIX" not in client.recv(100)


def test_a_link_for_an_unknown_instrument_is_refused():
    with pytest.raises(ValueError, match="links: 'agw' must name"):
        MockRack({"instruments": MODELS, "links": {"agw": "hislip"}})


@pytest.mark.slow
def test_a_station_file_chooses_the_link_and_the_shots_stay_the_same(tmp_path):
    outcomes = []
    for kind in ("socket", *PROTOCOLS):
        changes = {"simulation.paced": False, "simulation.links": {"register": kind}}
        with station("register", tmp_path / kind, changes) as client:
            (record,) = records_of(client, "ghz:3", shots=100, seed=1)
            assert client.service.hardware.mocks.addresses["register"].endswith("SOCKET") == (
                kind == "socket"
            )
        outcomes.append(record.outcomes)
    assert np.array_equal(outcomes[0], outcomes[1]) and np.array_equal(outcomes[0], outcomes[2])
