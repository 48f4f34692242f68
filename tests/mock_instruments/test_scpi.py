import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._awg_models import AWG5208, AWG70002A
from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._scpi import Command, Parser, block
from tomolab.mock_instruments._sgs100a import SGS100A


def send(instrument, line):
    content = line if isinstance(line, bytes) else line.encode()
    replies = [instrument.respond(message) for message in Parser().feed(content + b"\n")]
    return b"".join(reply or b"" for reply in replies).decode("latin-1").strip()


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=60), st.integers(1, 20))
def test_a_block_survives_any_content_and_any_cut(payload, size):
    stream = b':A:B "x;#y", ' + block(payload) + b";*OPC?\n"
    parser = Parser()
    messages = [m for start in range(0, len(stream), size) for m in parser.feed(stream[start : start + size])]
    assert messages == [[Command(":A:B", ['"x;#y"', payload]), Command("*OPC?", [])]]


@pytest.mark.parametrize("header", ["SOUR:FREQ", ":source:frequency:cw", "FREQ", "SOURce:POW -3;FREQuency"])
def test_spellings_of_one_command(header):
    generator = SGS100A("SIM")
    assert send(generator, f"{header} 6.5 GHz;:FREQ?;:SYST:ERR?") == '6500000000.0;0,"No error"'


@pytest.mark.parametrize(
    ("instrument", "line", "code"),
    [
        (SGS100A("SIM"), "FREQ 13e9", -222),
        (SGS100A("SIM"), "FREQU 1e9", -113),
        (SGS100A("SIM"), "FREQ", -109),
        (GS200("SIM"), "SOUR:LEV nan", -104),
        (GS200("SIM"), "SOUR:RANG 1;:SOUR:LEV 1.3", -222),
        (AWG(AWG70002A, "SIM"), "SOUR1:VOLT 0.6", -222),
        (AWG(AWG70002A, "SIM"), "OUTP3 1", -114),
        (AWG(AWG5208, "SIM"), "AWGC:RUN", -221),
        (AWG(AWG5208, "SIM"), 'SLIS:SEQ:NEW "s",16384', -222),
        (AWG(AWG5208, "SIM"), 'MMEM:DEL "absent"', -256),
        (AWG(AWG5208, "SIM"), 'MMEM:DATA "f",#13abc*OPC?', -103),
        (AWG(AWG5208, "SIM"), 'WLIS:WAV:NEW "w",2399;:SOUR1:CASS:WAV "w";:AWGC:RUN', -221),
    ],
)
def test_refusals_go_to_the_error_queue(instrument, line, code):
    assert send(instrument, line) == ""
    assert send(instrument, "SYST:ERR?").startswith(f"{code},")
    assert send(instrument, "SYST:ERR?") == '0,"No error"'


def test_the_queue_overflows():
    generator = SGS100A("SIM")
    send(generator, ";".join([":NONSENSE"] * 40))
    assert send(generator, "SYST:ERR:CODE:ALL?").split(",")[-2:] == ["-113", "-350"]


def test_deleting_a_loaded_waveform_stops_play_and_switches_off():
    awg = AWG(AWG5208, "SIM")
    samples = np.linspace(-1, 1, 2400, dtype="<f4").tobytes()
    send(
        awg, b'WLIS:WAV:NEW "w",2400;DATA "w",' + block(samples) + b';:SOUR2:CASS:WAV "w";:OUTP2 1;:AWGC:RUN'
    )
    assert awg.lists.waveforms["w"].samples.tobytes() == samples
    assert send(awg, 'AWGC:RST?;:WLIS:WAV:DEL "w";:AWGC:RST?;:OUTP2?') == "2;0;0"


def test_a_paced_source_slopes():
    now = [0.0]
    source = GS200("SIM", lambda: now[0])
    send(source, "OUTP 1;:PROG:INT 2;SLOP 2;EDIT:STAR;:SOUR:LEV 1;:PROG:EDIT:END;:PROG:RUN")
    now[0] = 0.5
    assert (source.volts, send(source, "STAT:EVEN?")) == (0.25, "0")
    now[0] = 2.1
    assert (source.volts, send(source, "STAT:EVEN?")) == (1.0, "128")


def test_the_digitizer_rounds_its_rate_and_reports_positive_codes():
    scope = LPD64("SIM")
    assert send(scope, "HOR:SAMPLER 1e9;SAMPLER?") == "1250000000.0"
    assert send(scope, "NONSENSE;*ESR?;:ALLEV?").startswith("32;113,")
