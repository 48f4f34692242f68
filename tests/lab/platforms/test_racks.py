"""Transmon racks other than the paper's, and racks as somebody else has left them."""

from pathlib import Path

import numpy as np
import pytest

from tests.bench import Bench, station_text
from tomolab.analysis import InputError, State, fidelity
from tomolab.drivers import InstrumentError
from tomolab.lab._platforms.transmon import TransmonPlatform
from tomolab.lab._station.station_file import Station

STAR = Path(__file__).parents[3] / "examples" / "star4.yaml"
THE_OTHER_WAY = {
    "state_after_end": "stopped",
    "offset_when_stopped": False,
    "edits_while_playing": False,
    "granularity": 8,
    "curve_blocks": "one",
    "gs200_terminator": "CRLF",
}


def outcomes_of_two_bursts(station, changes):
    with Bench(changes | {"simulation.transmon.trajectories": 64}, station) as bench:
        plan = bench.start("bell", shots=300)
        first, second = (plan.program(batch, 300)[0] for batch in (0, 1))
        records = [bench.platform.execute(first, second), bench.platform.execute(second)]
        assert bench.rack.snapshot()[1] == []
    return np.concatenate([record.outcomes for record in records])


@pytest.mark.parametrize("station", ["transmon5", "transmon3"])
def test_neither_the_last_user_nor_what_the_manuals_leave_open_changes_a_shot(station):
    clean = outcomes_of_two_bursts(station, {})
    for seed, undocumented in enumerate([THE_OTHER_WAY, {"state_after_end": "waiting"}]):
        used = outcomes_of_two_bursts(
            station, {"simulation.last_user": seed, "simulation.undocumented": undocumented}
        )
        assert (used == clean).mean() > 0.995


def test_a_star_runs_from_its_file_alone():
    with Bench(station=STAR) as bench:
        plan = bench.start("ghz-alt:4")
        assert sum(gate.name == "cz" for gate in plan.circuit) == 3
        truth = fidelity(bench.true_state(plan), State.parse("ghz-alt:4").array())
        assert truth > 0.85
        assert bench.analyse(plan, 6).summary["fidelity"]["value"] == pytest.approx(truth, abs=0.06)


def test_first_light_times_the_readout_and_touches_no_bias():
    with Bench({"calibration.lines.readout.delay_s": 0.0}, "transmon3") as bench:
        assert "card 183 ns late" in bench.platform.first_light(bench.calibration)[-1]
        untouched = ("jpa_bias.output", "pump.status", "lo1.status", "control_awg.ch1.state")
        assert [bench.rack.get(path) for path in untouched] == ["off", False, False, 0]
        bench.mocks.inject("no_reference", "card")
        with pytest.raises(InstrumentError, match="card is not locked"):
            bench.platform.first_light(bench.calibration)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"cables.players.xy_awg.trigger.marker": 3},
            "xy_awg was still waiting.*marker 1 of control_awg.ch5",
        ),
        ({"cables.digitizer.trigger.channel": 6}, "digitizer caught 0.*marker 2 of control_awg.ch5"),
        ({"cables.digitizer.channel": 2}, "triggers arrive, but no pulse"),
    ],
)
def test_first_light_names_the_cable_that_is_wrong(changes, message):
    miswired = {f"simulation.transmon.{path}": value for path, value in changes.items()}
    with Bench(miswired) as bench, pytest.raises(InstrumentError, match=message):
        bench.platform.first_light(bench.calibration)


def test_a_run_needs_the_options_and_the_locks():
    units = {"xy_awg": {"options": "216"}, "pump": {"options": "SGS-B106,SGS-B26"}}
    with Bench({"simulation.units": units}) as bench:
        assert bench.platform.objections(bench.calibration) == [
            "xy_awg: the rate of 2.5e+10 Hz is outside its range, 1490 to 1.6e+10.",
            "xy_awg: it lacks the option for sequences.",
            "pump: the frequency of 6.94e+09 Hz is outside its range, 1e+06 to 6e+09.",
        ]
    with Bench() as bench:
        for name in ("digitizer", "carrier", "xy_awg"):
            bench.mocks.inject("no_reference", name)
            with pytest.raises(InstrumentError, match=f"{name}.* not locked"):
                bench.start("bell")
            assert not bench.rack.get("pump.status")
            bench.mocks.mend()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"wiring.lines.xy1.channel": 7}, "lines.xy1: .*either a channel, or i, q"),
        ({"wiring.lines.xy1.q": 3}, "two lines share channel 3 of drive_awg"),
        ({"wiring.lines.xy1.q": 9}, "players.drive_awg: it has 8 channels"),
        ({"wiring.qubits.Q1.drive": "xy9"}, "qubits.Q1 names xy9, which is not among the lines"),
        ({"wiring.qubits.Q1.flux": "z2"}, "the line z1 must have one use"),
        ({"wiring.players.drive_awg.trigger": None}, "exactly one of the players leads"),
        ({"wiring.digitizer.points": 1600}, "multiple of 128"),
        ({"wiring.digitizer.instrument": "pump"}, "methods of tomolab.drivers.Digitizer"),
        ({"wiring.couplings": [["Q1", "Q4"]]}, "couplings names Q4"),
        ({"wiring.couplings": [["Q2", "Q1"], ["Q2", "Q3"]]}, "Q1-Q3 is not one of Q1-Q2, Q2-Q3"),
        ({"calibration.oscillators.lo2": None}, "lo2 is missing"),
        ({"calibration.readout.pump_hz": None}, "pump_hz is missing"),
        ({"format": 1}, "write `format: 2`"),
    ],
)
def test_an_impossible_rack_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        TransmonPlatform(Station(station_text(changes, "transmon3"), "lab.yaml"))
