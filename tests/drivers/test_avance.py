"""The spectrometer's driver against its mock, and the mock against closed forms."""

import numpy as np
import pytest
from nmrglue.fileio import bruker

from tomolab.drivers import Avance, GradientPulse, InstrumentError, NmrExperiment, ShapedPulse
from tomolab.drivers._topspin_link import MockLink
from tomolab.mock_instruments import MockRack
from tomolab.mock_instruments._nmr.program import Refusal, compile_program

SAMPLE = {
    "base_frequency_hz": 100e6,
    "nuclei": {"A": {"shift_hz": 1100.0, "t1_s": 2.0, "t2_s": 0.5}},
    "couplings_hz": {},
    "broadening_hz": 0.0,
    "rf_hz_per_root_w": 5000.0,
    "rf_spread": 0.0,
    "gradient_hz_per_percent": 250.0,
    "noise": 0.0,
    "receiver_phase_rad": 0.0,
    "dead_time_s": 0.0,
    "group_delay": 67.5,
}


def turn(degrees, axis=1j):
    return ShapedPulse(np.array([axis]), degrees / 360 / 25e3, 25.0)


def experiment(*steps, **changes):
    usual = {"scans": 1, "relaxation_s": 30.0, "carrier_hz": 1000.0, "width_hz": 2000.0, "points": 1000}
    return NmrExperiment(steps, **usual | {"receiver_gain": 10.0, "decoupling_w": 0.3} | changes)


@pytest.fixture
def mocks():
    with MockRack({"instruments": {"console": "Avance"}, "nmr": SAMPLE}) as rack:
        yield rack


@pytest.fixture
def console(mocks):
    driver = Avance("console", client=MockLink(mocks.addresses["console"]), timeout=1)
    yield driver
    driver.close()


def amplitude(fid):
    """Of exp(2 pi i 100 Hz t - t / T2), where the thermal signal is 1."""
    times_s = (np.arange(200, 1000) - fid.delay) * fid.dwell_s
    return np.mean(fid.signal[200:] / np.exp((2j * np.pi * 100 - 2) * times_s)) / 1000


def test_pulses_turn_the_spin_and_nmrglue_opens_the_folder(console, tmp_path):
    assert amplitude(console.acquire(experiment(turn(30), scans=4), tmp_path)) == pytest.approx(
        0.5, abs=0.005
    )
    assert amplitude(fid := console.acquire(experiment(turn(90, 1)), tmp_path)) == pytest.approx(
        -1j, abs=0.01
    )
    parameters, signal = bruker.read(str(tmp_path / "2"))
    assert (parameters["acqus"]["GRPDLY"], parameters["acqus"]["P"][2]) == (67.5, 10)
    assert signal[:1000] * 2.0 ** parameters["acqus"]["NC"] / 10 == pytest.approx(fid.signal, abs=1e-3)
    assert console.IDN()["serial"] == "SIM-console"


def test_a_gradient_crushes_and_its_opposite_refocuses(console, tmp_path):
    there, back = GradientPulse(40, 1e-3, 1e-4), GradientPulse(-40, 1e-3, 1e-4)
    assert abs(amplitude(console.acquire(experiment(turn(90), there), tmp_path))) < 1e-4
    echo = amplitude(console.acquire(experiment(turn(90), there, back), tmp_path))
    assert abs(echo) == pytest.approx(np.exp(-2 * there.duration_s / 0.5), abs=0.002)


def test_inversion_recovers_with_t1_and_quick_scans_saturate(console, tmp_path):
    wait = GradientPulse(40, 1e-3, 1.0)
    found = amplitude(console.acquire(experiment(turn(180), wait, turn(90)), tmp_path))
    assert found == pytest.approx(1 - 2 * np.exp(-wait.duration_s / 2), abs=0.005)
    assert (
        0.5 < abs(amplitude(console.acquire(experiment(turn(90), scans=4, relaxation_s=1.0), tmp_path))) < 0.7
    )


@pytest.mark.parametrize(
    ("forbidden", "name"),
    [
        (experiment(ShapedPulse(np.ones(1), 1e-5, 500.0)), "rf_power"),
        (experiment(ShapedPulse(np.ones(1), 0.5, 1.0), relaxation_s=2.0), "duty_cycle"),
        (experiment(GradientPulse(-95, 1e-3, 1e-4)), "gradient_strength"),
        (experiment(GradientPulse(10, 0.1, 1e-4)), "gradient_length"),
        (experiment(decoupling_w=5.0), "decoupling_power"),
        (experiment(relaxation_s=0.01), "decoupling_duty_cycle"),
    ],
)
def test_nothing_is_sent_past_a_limit(console, tmp_path, forbidden, name):
    with pytest.raises(InstrumentError, match=name):
        console.acquire(forbidden, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("kind", "details", "message"),
    [
        ("late_reply", {"on": "getPar", "seconds": 5}, "no answer within"),
        ("dropped_connection", {"on": "zg"}, "closed the connection"),
        ("restart", {"after": 6}, "failed at"),
        ("stale_reply", {"after": 3}, None),
    ],
)
def test_a_fault_of_the_link_spoils_no_later_experiment(mocks, console, tmp_path, kind, details, message):
    mocks.inject(kind, "console", **details)
    if message:
        with pytest.raises(InstrumentError, match=message):
            console.acquire(experiment(turn(90)), tmp_path)
    assert amplitude(console.acquire(experiment(turn(30)), tmp_path)) == pytest.approx(0.5, abs=0.005)


PROGRAM = '"p2=p1*2"\n1 ze\n4u pl12:f2\n2 d1 do:f2\n{}\ngo=2 ph31 cpd2:f2\n30m do:f2\nwr #0\nexit\nph1=1 3\nph31=0 2\n'
PARAMETERS = {"P 1": 10.0, "D 1": 1.0, "PLW 1": 25.0, "PLW 12": 0.3}


def test_a_program_written_by_hand():
    _, pulse, _ = compile_program(PROGRAM.format("(p2 ph1):f1 ; twice p1"), PARAMETERS)
    assert (pulse.duration_s, pulse.power_w, pulse.phases) == (pytest.approx(20e-6), 25, (1, 3))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lo to 2 times 4", "doesn't execute"),
        ("(p1 ph1):f2", "doesn't execute"),
        ("p1 ph7", "not defined"),
        ("p1:gp1", "blanked"),
        ("d9", "D 9 is not set"),
        ('"d2=p1**9"', "relation"),
    ],
)
def test_the_rest_is_refused_with_its_line(line, message):
    with pytest.raises(Refusal, match=f"line 5 .*{message}"):
        compile_program(PROGRAM.format(line), PARAMETERS)
