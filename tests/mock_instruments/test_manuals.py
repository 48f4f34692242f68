"""Where the manuals differ from what a driver's author would guess."""

import numpy as np
import pytest

from tests.mock_instruments.test_scpi import send
from tomolab.mock_instruments._ats9360 import ATS9360
from tomolab.mock_instruments._awg import AWG
from tomolab.mock_instruments._awg_assets import Waveform
from tomolab.mock_instruments._awg_models import AWG5208, AWG70002A
from tomolab.mock_instruments._digitizer import TriggerInput
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._sgs100a import SGS100A
from tomolab.mock_instruments._undocumented import Undocumented, Unit


def waiting_awg(**details):
    """With one step that waits for a trigger, and whose marker 1 rises at sample 1000."""
    awg = AWG(AWG5208, "SIM", **details)
    awg.lists.waveforms["w"] = Waveform(np.zeros(2400, "f4"), (np.arange(2400) // 1000 == 1).astype("u1"))
    send(awg, 'SLIS:SEQ:NEW "s",1;STEP1:TASS1:WAV "s","w";:SLIS:SEQ:STEP1:WINP "s",ATR;GOTO "s",END')
    assert send(awg, 'SOUR1:CASS:SEQ "s",1;:SOUR1:DAC:RES 15;:OUTP1 1;:AWGC:RUN;RST?;:SOUR1:SCST?') == '1;"1"'
    return awg


@pytest.mark.parametrize(("behaviour", "state"), [("running", "2"), ("waiting", "1")])
def test_the_end_of_a_sequence_does_not_stop_the_awg(behaviour, state):
    awg = waiting_awg(undocumented=Undocumented(state_after_end=behaviour))
    assert send(awg, "*TRG;:AWGC:RST?;:SOUR1:SCST?") == f'{state};"END"'
    assert send(awg, "AWGC:RUN;:SOUR1:SCST?") == '"END"', "it is running already"
    assert send(awg, "AWGC:STOP;RST?;RUN;:SOUR1:SCST?") == '0;"1"'


@pytest.mark.parametrize(("firmware", "lag_s"), [("6.0.0242.0", 74e-9), ("6.1.0061.0", 2.2e-9)])
def test_a_marker_lags_its_channel(firmware, lag_s):
    awg = waiting_awg(unit=Unit(firmware=firmware), latency=True)
    (trigger_s,) = awg.triggers_s(awg.playback.next, 1, 1, TriggerInput(0.5, rising=True))
    assert trigger_s == pytest.approx(400e-9 + lag_s, abs=1e-12)


@pytest.mark.parametrize(
    ("instrument", "line"),
    [
        (AWG(AWG5208, "SIM", Unit(options="25,DC")), 'SLIS:SEQ:NEW "s",1'),
        (AWG(AWG5208, "SIM", Unit(options="25,SEQ")), "SOUR1:VOLT 1.5"),
        (AWG(AWG5208, "SIM"), "CLOC:SRAT 5E9"),
        (AWG(AWG5208, "SIM"), "OUTP1:PATH DCHV"),
        (AWG(AWG70002A, "SIM", Unit(options="216,SEQ")), "CLOC:SRAT 25E9"),
        (SGS100A("SIM", Unit(options="SGS-B106V")), "FREQ 7E9"),
        (SGS100A("SIM", Unit(options="SGS-B106V")), "POW -40"),
        (SGS100A("SIM", Unit(options="SGS-B106V")), "PULM:STAT?"),
        (SGS100A("SIM", Unit(options="SGS-B106")), "IQ:STAT 1"),
    ],
)
def test_a_unit_refuses_what_needs_an_option_that_it_lacks(instrument, line):
    assert send(instrument, line) == ""
    assert send(instrument, "SYST:ERR:COUN?") == "1"


def test_the_scopes_delay_places_the_middle_of_the_record():
    scope = LPD64("SIM")
    send(scope, "HOR:MOD MAN;SAMPLER 625E6;RECO 1000;POS 0;DEL:MOD ON;TIM 1E-6")
    assert send(scope, "HOR:POS?") == "50.0"
    assert scope.window().start_s == pytest.approx(0.2e-6)


def test_a_scope_channel_must_be_added_before_it_is_shown():
    scope = LPD64("SIM")
    send(scope, "DIS:GLO:CH3:STATE ON")
    assert send(scope, "DIS:GLO:CH3:STATE?") == "0"
    assert "has not been added" in send(scope, "*ESR?;ALLEV?")
    assert send(scope, "SEL:CH3 ON;:HEAD ON;:DIS:GLO:CH3:STATE?") == ":DIS:GLO:CH3:STATE 1"


@pytest.mark.parametrize(
    ("call", "code"),
    [
        ('AlazarSetRecordSize? "0 1000"', "574"),
        ('AlazarSetCaptureClock? "7 200000000 0 1"', "574"),
        ('AlazarBeforeAsyncRead? "1 0 1024 3 10 513"', "584"),
        ('AlazarBeforeAsyncRead? "1 0 1024 5 10 513";:AlazarPostAsyncBuffer? "10000"', "512;581"),
        ("AlazarWaitAsyncBufferComplete?", "573"),
    ],
)
def test_the_card_answers_with_the_librarys_codes(call, code):
    assert send(ATS9360("SIM"), call) == code
