"""A wrong pulse or setting spoils the result, through drivers and sockets, by as much as physics says."""

from dataclasses import replace

import numpy as np
import pytest

from tomolab.analysis import State, fidelity
from tomolab.drivers import InstrumentError, MissedTrigger

HEADER = 'OPENQASM 3.0; include "stdgates.inc"; qubit[1] q;'
FLIP, PLUS = (State(name="test", qasm=HEADER + gates) for gates in ("x q[0];", "h q[0]; delay[200ns] q[0];"))
THERMAL = 0.009


def test_a_pi_amplitude_20_percent_off(bench):
    amplitude = 0.8 * bench.calibration["qubits"]["Q4"]["pi_amplitude_v"]
    good = bench.analyse(bench.start(FLIP, ("Q4",)), 6).summary
    plan = bench.start(FLIP, ("Q4",), {"qubits.Q4.pi_amplitude_v": amplitude})
    expected = 0.5 + (0.5 - THERMAL) * np.cos(0.2 * np.pi)
    assert bench.true_state(plan)[1, 1].real == pytest.approx(expected, abs=0.005)
    spoiled = bench.analyse(plan, 6).summary
    assert good["raw_fidelity"]["value"] - spoiled["raw_fidelity"]["value"] == pytest.approx(
        0.91 * (1 - THERMAL - expected), abs=0.025
    )


def test_a_detuned_drive_turns_the_phase(bench):
    frequency_hz = bench.calibration["qubits"]["Q4"]["frequency_hz"] + 1e6
    rho = bench.analyse(bench.start(PLUS, ("Q4",), {"qubits.Q4.frequency_hz": frequency_hz}), 6).rho
    # The delay, and about 0.6 of each of the two 24 ns pulses.
    assert np.angle(rho[1, 0]) == pytest.approx(2 * np.pi * 1e6 * 228e-9, abs=0.08)


def test_an_xy_output_left_off_leaves_the_ground_state(bench):
    plan = bench.start("bell")
    bench.rack.set("xy_awg.ch2.state", 0)
    truth = bench.true_state(plan)
    assert truth[0, 0].real + truth[2, 2].real == pytest.approx(1 - THERMAL, abs=0.01)
    result = bench.analyse(plan, 2)
    assert result.summary["fidelity"]["high"] < 0.5
    assert "qubit 1 has a contrast of only" in result.warnings[0]


def test_a_pump_switched_off_loses_the_jpas_gain(bench):
    plan = bench.start(FLIP, ("Q4",), keep_iq=True)

    def separation_and_noise():
        (shots,) = bench.take(plan, 1)
        zero, one = (shots.iq[(shots.role == 1) & (shots.prepared[:, 0] == bit), 0] for bit in (0, 1))
        return abs(one.mean() - zero.mean()), zero.std()

    signal_on, noise_on = separation_and_noise()
    bench.rack.set("pump.status", False)
    signal_off, noise_off = separation_and_noise()
    assert signal_on / noise_on > 2.5 * signal_off / noise_off
    assert 20 * np.log10(signal_on / signal_off) == pytest.approx(21, abs=2.5)
    result = bench.analyse(plan, 2)
    assert result.summary["raw_fidelity"]["high"] < 0.85
    assert "has a contrast of only" in result.warnings[0]


def test_the_cz_needs_its_flux_pulse(bench):
    bell = State.parse("bell").array()
    assert fidelity(bench.true_state(bench.start("bell")), bell) > 0.93
    plan = bench.start("bell", calibration={"cz.Q3-Q4.peak_angle_rad": 0.2})
    assert fidelity(bench.true_state(plan), bell) < 0.55


def test_the_raw_readout_matches_table_ii(bench):
    plan = bench.start("ghz:5")
    program = plan.program(0, 1000)[0]
    references = program.order[program.is_reference]
    burst = replace(program, order=np.tile(references, 30), is_reference=np.ones(30 * len(references), bool))
    shots = bench.platform.execute(burst)
    right = [
        [(shots.outcomes[shots.prepared[:, q] == bit, q] == bit).mean() for q in range(5)] for bit in (0, 1)
    ]
    assert right[0] == pytest.approx([0.990, 0.985, 0.973, 0.988, 0.985], abs=0.012)
    assert right[1] == pytest.approx([0.899, 0.933, 0.922, 0.917, 0.918], abs=0.02)


@pytest.mark.parametrize("instrument", ["xy_awg", "digitizer"])
def test_a_missed_trigger_spoils_only_its_burst(bench, instrument):
    plan = bench.start("bell")
    bench.mocks.control("miss_trigger", instrument=instrument, after=300)
    with pytest.raises(MissedTrigger, match=instrument):
        bench.take(plan, 1)
    assert bench.take(plan, 1)[0].size == 1000


@pytest.mark.parametrize("shift", [1, -1, 3])
def test_references_show_records_that_slipped(bench, shift):
    program = bench.start("bell").program(0, 1000)[0]
    readings = program.plan.setup.classified(bench.platform.controller.play(program))
    readings.levels[500:] = np.roll(readings.levels[500:], shift, axis=0)
    with pytest.raises(MissedTrigger, match=f"slipped by {shift}"):
        program.record(readings)


def test_a_clipped_burst_is_refused(bench):
    plan = bench.start("bell")
    bench.rack.set("digitizer.ch1_scale", 0.01)
    with pytest.raises(InstrumentError, match="clipped"):
        bench.take(plan, 1)


def test_making_safe_turns_drives_off_and_keeps_the_bias(bench):
    bench.take(bench.start("bell"), 1)
    bench.platform.make_safe(bench.rack)
    drives = [
        "xy_awg.ch1.state",
        "xy_awg.ch2.state",
        "control_awg.ch5.state",
        "carrier.status",
        "pump.status",
    ]
    assert not any(map(bench.rack.get, drives))
    assert (bench.rack.get("control_awg.ch1.state"), bench.rack.get("q3_bias.output")) == (1, "on")
    assert bench.rack.get("control_awg.ch1.offset") == bench.calibration["qubits"]["Q1"]["bias_v"]
