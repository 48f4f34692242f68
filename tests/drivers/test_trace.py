"""Recording a driver's traffic, and replaying it once the instruments are gone."""

import contextlib
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qcodes.instrument import Instrument
from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzSGS100A

from tests.drivers.test_avance import SAMPLE, experiment, turn
from tests.drivers.test_links import MODELS, unit_of
from tomolab.drivers import AWG5208, LPD64, SGS100A, Avance, InstrumentError, MissedTrigger
from tomolab.drivers._trace import scpi_text
from tomolab.drivers._trace.lines import Header
from tomolab.drivers._trace.reading import TraceFile
from tomolab.drivers._trace.recording import Recording
from tomolab.drivers._trace.replay import Divergence, Replay
from tomolab.drivers._trace.tap import opening_with
from tomolab.drivers._trace.visa import TracedBackend
from tomolab.mock_instruments import MockRack

HEADER = Header(
    trace_format=1, tomolab="0", command=[], started_s=0, station_file="", calibration={}, earlier_runs=0
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.jsonl"


@contextlib.contextmanager
def recording(path):
    with contextlib.closing(Recording(path, HEADER)) as trace:
        try:
            yield trace
        finally:
            Instrument.close_all()


@contextlib.contextmanager
def replaying(path):
    with contextlib.closing(TraceFile(path)) as file:
        try:
            yield Replay(file)
        finally:
            Instrument.close_all()


def connect(trace, addresses, kind, name, **options):
    return kind(name, addresses[name], visalib=TracedBackend.around("@py", trace.tap(name)), **options)


def never():
    raise AssertionError("a replay reached the hardware")


def error_of(call):
    with pytest.raises(InstrumentError) as caught:
        call()
    return type(caught.value), str(caught.value)


@pytest.mark.parametrize("link", ["socket", "hislip", "vxi11"])
def test_a_dropped_block_a_timeout_and_the_frames_come_back_as_they_were(path, link):
    codes = np.random.default_rng(0).integers(-2000, 2000, (300, 1000), np.int16)

    def session(trace, fill):
        scope = connect(trace, rack.addresses, LPD64, "scope")
        scope.configure(1, 625e6, 1000)
        scope.arm(len(codes))
        fill()
        scope.wait(5)
        dropped = error_of(scope.fetch)
        frames = scope.fetch()
        with scope.timeout.set_to(0.05):
            return dropped, frames.codes, error_of(scope.trigger_level)

    with MockRack({"instruments": MODELS, "links": {"scope": link}}) as rack, recording(path) as trace:
        rack.inject("dropped_connection", "scope", on="CURV")
        rack.inject("unreadable", "scope", on="AUXL")
        recorded = session(trace, lambda: unit_of(rack, "scope").record(1, codes, False))
    with replaying(path) as trace:
        dropped, found, late = session(trace, lambda: None)
        assert trace.unreached() == {}
    assert (dropped, late) == (recorded[0], recorded[2])
    assert "closed the connection" in dropped[1] and "VI_ERROR_TMO" in late[1]
    assert np.array_equal(found, codes)


@pytest.mark.parametrize("timeout_s", [0.0, 0.15], ids=["fewer polls", "more polls"])
def test_a_wait_that_ran_out_does_so_again_however_often_it_polls(path, addresses, timeout_s):
    def session(trace, timeout_s):
        scope = connect(trace, addresses, LPD64, "scope")
        scope.configure(1, 625e6, 1000)
        scope.arm(5)
        return error_of(lambda: scope.wait(timeout_s))

    with recording(path) as trace:
        session(trace, 0.04)
    with replaying(path) as trace:
        assert session(trace, timeout_s) == (MissedTrigger, "scope caught 0 of 5 triggers.")


def test_each_instrument_keeps_its_own_order_also_with_a_stock_driver(path, addresses):
    def sweep(trace):
        generator = connect(trace, addresses, RohdeSchwarzSGS100A, "generator", device_clear=False)
        generator.frequency(5e9)
        return generator.frequency()

    def upload(trace):
        awg = connect(trace, addresses, AWG5208, "awg")
        return awg.upload_waveform(np.sin(np.arange(200_000))), awg.waveformList

    with recording(path) as trace, ThreadPoolExecutor() as pool:
        jobs = [pool.submit(job, trace) for job in (sweep, upload)]
        frequency_hz, (name, names) = (job.result() for job in jobs)
    assert (frequency_hz, names) == (5e9, [name])
    assert path.stat().st_size < 100_000  # The waveform has 800 kB.
    with replaying(path) as trace:
        assert (upload(trace), sweep(trace)) == ((name, names), frequency_hz)


def test_the_first_difference_is_named_and_ends_the_replay_of_all(path, addresses):
    with recording(path) as trace:
        connect(trace, addresses, SGS100A, "generator").power(-20)
        connect(trace, addresses, LPD64, "scope")
    with replaying(path) as trace:
        generator = connect(trace, addresses, SGS100A, "generator")
        kind, text = error_of(lambda: generator.power(-21))
        assert text in error_of(lambda: connect(trace, addresses, LPD64, "scope"))[1]
    line = next(number for number, line in enumerate(path.read_text().splitlines(), 1) if "POW -20" in line)
    assert kind is Divergence
    assert text == (
        f"The replay of generator diverged at line {line} of {path}: "
        'the trace has `write "SOUR:POW -20.00"`, but the program sent `write "SOUR:POW -21.00"`.'
    )


def test_a_long_message_is_shown_where_it_differs(path):
    with recording(path) as trace:
        trace.tap("awg").call("write", ["a" * 5000 + "OLD" + "b" * 5000], lambda: None)
    with replaying(path) as trace, pytest.raises(Divergence, match=r"`\.\.\.a{80}OLDb+\.\.\.`.*aNEWb"):
        trace.tap("awg").call("write", ["a" * 5000 + "NEW" + "b" * 5000], never)


def test_a_failed_query_is_never_passed_over(path):
    def fail():
        raise TimeoutError("late")

    with recording(path) as trace:
        with pytest.raises(TimeoutError):
            trace.tap("card").call("busy", [], fail, is_query=True)
        trace.tap("card").call("start", [], lambda: 0)
    with (
        replaying(path) as trace,
        pytest.raises(Divergence, match="has `busy`, but the program sent `start`"),
    ):
        trace.tap("card").call("start", [], never)


def test_a_library_call_gives_its_code_and_fills_its_buffer(path):
    samples = np.arange(4096, dtype=np.uint16).reshape(2, -1)

    def wait(trace, buffer, perform):
        return trace.tap("card").call("Wait", [object(), np.uint32(5000)], perform, buffer=buffer.data)

    def fill():
        filled[:] = samples
        return 512

    filled = np.zeros_like(samples)
    with recording(path) as trace:
        assert wait(trace, filled, fill) == wait(trace, filled, fill) == 512
    filled[:] = 0
    with replaying(path) as trace:
        assert wait(trace, filled, never) == 512
        with pytest.raises(Divergence, match="Wait gave 8192 bytes, but the program wants 4096"):
            wait(trace, filled[0], never)
    assert np.array_equal(filled, samples)


def test_a_spectrum_is_replayed_without_the_console_or_its_files(path, tmp_path):
    def acquire(trace, folder):
        with opening_with(trace.tap("console")):
            return Avance("console", rack.addresses["console"]).acquire(
                experiment(turn(90)), tmp_path / folder
            )

    with MockRack({"instruments": {"console": "Avance"}, "nmr": SAMPLE}) as rack, recording(path) as trace:
        recorded = acquire(trace, "first")
    with replaying(path) as trace:
        found = acquire(trace, "second")
    assert abs(found.signal).max() > 0 and np.array_equal(found.signal, recorded.signal)
    assert (found.dwell_s, found.delay) == (1 / 2000, 67.5)
    assert not (tmp_path / "second").exists()


def test_a_trace_that_was_cut_off_is_replayed_as_far_as_it_goes(path):
    with recording(path) as trace:
        for number in range(2):
            trace.tap("card").call("start", [number], lambda: 7)
    path.write_bytes(path.read_bytes()[:-5])
    with replaying(path) as trace:
        assert trace.tap("card").call("start", [0], never) == 7
        with pytest.raises(Divergence, match=r"card diverged after its last message .* sent `start 1`"):
            trace.tap("card").call("start", [1], never)


@pytest.mark.parametrize(
    "entry",
    [
        [],
        {"call": "open"},
        {"time_s": 0, "instrument": "a", "call": "read", "result": ["1", 0]},
        {"base64": 3},
    ],
)
def test_a_damaged_line_is_named(path, entry):
    path.write_text(f"{HEADER.model_dump_json()}\n{json.dumps(entry)}\n")
    with pytest.raises(ValueError, match="is damaged at line 2"):
        TraceFile(path)


def test_a_full_disk_ends_the_trace_but_not_the_call(path):
    def refuse(line):
        raise OSError(28, "No space left on device")

    with recording(path) as trace:
        trace._file.write = refuse
        assert trace.tap("card").call("stop", [], lambda: 512) == 512
    assert trace.trouble == "No space left on device"


def test_a_block_is_told_from_text_and_a_query_from_a_command():
    text = scpi_text.text_of(b'DATA "#15",#14;?\n#;*OPC?\n')
    assert text.startswith('DATA "#15",<4 bytes, ') and text.endswith(">;*OPC?")
    assert text != scpi_text.text_of(b'DATA "#15",#14;?\n!;*OPC?\n')
    assert scpi_text.is_query('A?;:B:C? "x;y",2')
    assert not any(map(scpi_text.is_query, ["A 1;B?", 'NAME "why?"', text]))
