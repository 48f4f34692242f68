"""The spectrometer's driver against its mock, and the mock against closed forms."""

import contextlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from nmrglue.fileio import bruker

from tomolab.drivers import Avance, GradientPulse, InstrumentError, NmrExperiment, ShapedPulse
from tomolab.drivers._topspin_link import MockLink
from tomolab.mock_instruments import MockRack
from tomolab.mock_instruments._nmr.parameters import Sample
from tomolab.mock_instruments._nmr.program import Refusal, compile_program
from tomolab.mock_instruments._nmr.spectrometer import Spectrometer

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


class DirectLink(MockLink):
    """To a spectrometer in this thread. Commands that start with one of `dropped` are lost without a word."""

    def __init__(self, spectrometer):
        self.spectrometer = spectrometer
        self.commands = []
        self.dropped = ()
        self.before_zg = []
        """What somebody types at the console just before each acquisition."""

    def call(self, name, **arguments):
        if name == "launch":
            self.commands.append(arguments["command"])
            if arguments["command"].startswith(self.dropped):
                return None
            for command in self.before_zg if arguments["command"] == "zg" else ():
                self.call(name, identifier=arguments["identifier"], command=command)
        reply = json.loads(self.spectrometer.respond(json.dumps({"call": name, **arguments}).encode()))
        if "error" in reply:
            raise InstrumentError(reply["error"])
        return reply["result"]


@pytest.fixture
def link():
    with contextlib.closing(
        Spectrometer("SIM-direct", Sample(**SAMPLE), seed=0, paced=False)
    ) as spectrometer:
        yield DirectLink(spectrometer)


@pytest.fixture
def direct(link):
    with contextlib.closing(Avance("direct", client=link)) as driver:
        yield driver


@pytest.mark.parametrize("seed", range(24))
def test_what_the_last_user_left_changes_no_spectrum(link, direct, tmp_path, seed):
    wanted = experiment(turn(40), GradientPulse(0, 1e-5, 1e-5), turn(20), scans=2, relaxation_s=3.0)
    expected = direct.acquire(wanted, tmp_path)
    link.spectrometer.leave_used(np.random.default_rng(seed))
    found = direct.acquire(wanted, tmp_path)
    assert (found.delay, found.dwell_s) == (67.5, 1 / 2000)
    assert np.array_equal(found.signal, expected.signal)


def test_leave_used_reaches_every_mode(link, tmp_path):
    seen = set()
    for seed in range(24):
        link.spectrometer.leave_used(np.random.default_rng(seed))
        link.createNMRData(str(tmp_path), "series", 1, 1, "C13CPD")
        acqu = bruker.read_jcamp(str(tmp_path / "series" / "1" / "acqu"))
        assert (acqu["DIGMOD"] == 3) == (acqu["DSPFIRM"] == 4)
        seen |= {(key, acqu[key]) for key in ("DIGMOD", "DSPFIRM", "AQ_mod")}
    assert len(seen) == 4 + 5 + 4


def test_a_parameter_set_that_is_right_is_left_alone(link, direct, tmp_path):
    direct.acquire(experiment(turn(30)), tmp_path)
    assert not {command.split()[0] for command in link.commands} & {
        "digmod",
        "dspfirm",
        "aq_mod",
        "de",
        "spoffs",
    }


@pytest.mark.parametrize("key", ["DIGMOD", "DSPFIRM", "AQ_mod", "DE", "PH_ref", "SPOFFS 2"])
def test_a_setting_that_does_not_arrive_is_named_and_nothing_is_played(link, direct, tmp_path, key):
    for command in ("digmod analog", "dspfirm smooth", "aq_mod qf", "de 50", "ph_ref 90", "spoffs 2 100"):
        link.spectrometer._parameter_set.change(command)
    link.dropped = (f"{key.lower()} ",)
    with pytest.raises(InstrumentError, match=f"has {key} = "):
        direct.acquire(experiment(turn(30)), tmp_path)
    assert "zg" not in link.commands


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("digmod analog", "acquired with DIGMOD = 0"),
        ("aq_mod qseq", "AQ_mod = 2"),
        ("digmod baseopt", "acqt0"),
    ],
)
def test_a_mode_that_is_changed_at_the_console_gives_no_data(link, direct, tmp_path, command, message):
    link.before_zg = [command]
    with pytest.raises(InstrumentError, match=message):
        direct.acquire(experiment(turn(30)), tmp_path)


def test_the_pre_scan_delay_is_the_users_choice(link, tmp_path):
    with contextlib.closing(Avance("cold", client=link, pre_scan_delay_s=1006.5e-6)) as driver:
        found = amplitude(driver.acquire(experiment(turn(90)), tmp_path))
    assert found == pytest.approx(np.exp((2j * np.pi * 100 - 2) * 1e-3), abs=0.01)
    with pytest.raises(ValueError, match="in seconds"):
        Avance("cold", client=link, pre_scan_delay_s=6.5)


def acquired_again(link, fid, *commands):
    """The status and the points of a data set that is run again by hand, where the thermal signal is 1."""
    data_set = link.getNMRData(str(fid.folder / "pdata" / "1"))
    for command in (*commands, "zg"):
        data_set.launch(command)
    parameters, signal = bruker.read(str(fid.folder))
    acqus = parameters["acqus"]
    return acqus, signal[:1000] * 2.0 ** acqus["NC"] / (1000 * acqus["RG"])


def line(times_s, offset_hz=100):
    return np.exp((2j * np.pi * offset_hz - 2) * times_s)


def test_the_mocks_analog_mode_has_no_delay_and_folds_lines_in(link, direct, tmp_path):
    fid = direct.acquire(experiment(turn(90), carrier_hz=-400.0), tmp_path)
    assert abs(fid.signal).max() == 0
    acqus, signal = acquired_again(link, fid, "digmod analog")
    assert (acqus["GRPDLY"], acqus["DECIM"], acqus["AQ_mod"]) == (0, 1, 1)
    assert signal / signal[0] == pytest.approx(line(np.arange(1000) / 2000, 1500 - 2000), abs=1e-4)


def test_the_mocks_real_modes_take_their_points_in_turn(link, direct, tmp_path):
    fid = direct.acquire(experiment(turn(90)), tmp_path)
    signal = line(np.arange(1000) / 4000)
    in_turn = np.where(np.arange(1000) % 2, signal.imag, signal.real)
    for mode, expected in (("qseq", in_turn), ("qf", signal.real)):
        _, found = acquired_again(link, fid, "digmod analog", f"aq_mod {mode}")
        assert found == pytest.approx(expected, abs=0.01)


def test_the_mocks_baseopt_starts_at_acqt0_whatever_de_is(link, direct, tmp_path):
    fid = direct.acquire(experiment(ShapedPulse(np.array([1j]), 1e-4, 0.25)), tmp_path)
    assert np.angle(amplitude(fid)) == pytest.approx(2 * np.pi * 100 * 1e-4 * 2 / np.pi, abs=0.002)
    program = '"acqt0=-p2*2/3.1416"\n' + (fid.folder / "pulseprogram").read_text()
    (Path(link.call("home")) / "exp/stan/nmr/lists/pp/user/own").write_text(program)
    acqus, signal = acquired_again(link, fid, "pulprog own", "de 500", "dspfirm rectangle")
    assert (acqus["DIGMOD"], acqus["DSPFIRM"]) == (3, 4)
    assert amplitude(replace(fid, signal=1000 * signal, delay=acqus["GRPDLY"])) == pytest.approx(1, abs=0.002)


def test_the_mock_turns_the_phase_shifts_a_pulse_and_softens_the_band(link, direct, tmp_path):
    def again(fid, *commands):
        return amplitude(replace(fid, signal=1000 * acquired_again(link, fid, *commands)[1]))

    hard = direct.acquire(experiment(turn(90)), tmp_path)
    assert again(hard, "ph_ref 90") == pytest.approx(1j, abs=0.01)
    assert abs(again(hard, "dspfirm smooth")) < abs(again(hard, "dspfirm medium")) < abs(amplitude(hard))
    # A field of 25 Hz hardly reaches the line at 100 Hz, until the pulse is shifted there.
    soft = direct.acquire(experiment(ShapedPulse(np.array([1j]), 0.01, 25e-6)), tmp_path)
    assert abs(amplitude(soft)) < 0.1
    assert abs(again(soft, "spoffs 2 100")) == pytest.approx(1, abs=0.02)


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
