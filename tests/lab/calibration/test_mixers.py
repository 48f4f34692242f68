"""Delays and mixers that the calibration has never seen, against the twin's truth."""

import numpy as np
import pytest

from tests.bench import Bench
from tomolab.analysis import State, fidelity
from tomolab.lab._platforms.transmon.routines import ROUTINES

LINES = "simulation.transmon.lines"


def leakage_v(truth, found):
    """What is left of the oscillator, as volts at the mixer's input."""
    q_axis = 1j * truth["gain"] * np.exp(1j * truth["skew_rad"])
    return abs(complex(*truth["leakage_v"]) + found["offset_i_v"] + q_axis * found["offset_q_v"])


@pytest.mark.slow
def test_a_drive_mixer_and_a_late_line_are_found(tmp_path):
    truth = {"delay_s": 871e-9, "leakage_v": [-0.021, 0.013], "gain": 0.89, "skew_rad": 0.12}
    with Bench({f"{LINES}.xy3": truth, "calibration.lines.xy3": None}, "transmon3") as bench:
        bench.calibrate(tmp_path, "drive-delay", "mixer-leakage", "mixer-image", qubits=["Q3"])
    found = bench.calibration["lines"]["xy3"]
    assert found["delay_s"] == pytest.approx(truth["delay_s"], abs=1e-9)
    assert leakage_v(truth, found) < 1.5e-3
    assert (found["gain"], found["skew_rad"]) == pytest.approx((truth["gain"], truth["skew_rad"]), abs=0.005)


def test_the_readouts_delay_and_mixer_are_found(tmp_path):
    truth = {"delay_s": 412e-9, "leakage_v": [0.015, -0.004], "gain": 1.1, "skew_rad": -0.13}
    with Bench({f"{LINES}.readout": truth}, "transmon3") as bench:
        bench.calibrate(tmp_path, "timing", "readout-mixer")
    found = bench.calibration["lines"]["readout"]
    assert found["delay_s"] == pytest.approx(truth["delay_s"], abs=3e-9)
    assert leakage_v(truth, found) < 1.5e-3
    assert (found["gain"], found["skew_rad"]) == pytest.approx((truth["gain"], truth["skew_rad"]), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("routine", ["readout-mixer", "mixer-leakage", "mixer-image"])
def test_a_mixer_that_passes_nothing_is_refused(tmp_path, routine):
    line = "readout" if routine == "readout-mixer" else "xy1"
    with Bench({f"{LINES}.{line}.conversion": 1e-9}, "transmon3") as bench:
        assert [step.status for step in bench.calibrate(tmp_path, routine, qubits=["Q1"]).values()] == [
            "refused"
        ]


@pytest.mark.slow
def test_transmon3_comes_up_from_cold(tmp_path):
    cold = {"simulation.device_seed": 1, "simulation.last_user": 1, "calibration.lines": None}
    ghz = State.parse("ghz:3").array()
    with Bench(cold, "transmon3") as bench:
        assert fidelity(bench.true_state(bench.start("ghz:3")), ghz) < 0.6
        steps = bench.calibrate(tmp_path, *(each.name for each in ROUTINES if not each.is_benchmark))
        assert {step.status for step in steps.values()} == {"measured"}
        assert fidelity(bench.true_state(bench.start("ghz:3")), ghz) > 0.9


@pytest.mark.slow
def test_calibrated_czs_hold_with_their_spectators_excited(tmp_path):
    pairs = ("Q1-Q2", "Q2-Q3", "Q3-Q4", "Q4-Q5")
    with Bench({f"calibration.cz.{pair}.spectator_phases_rad": {} for pair in pairs}) as bench:
        bench.calibrate(tmp_path, "cz-phases")
        plain, alternating = (
            fidelity(bench.true_state(bench.start(name)), State.parse(name).array())
            for name in ("ghz:5", "ghz-alt:5")
        )
    assert plain > alternating - 0.03 > 0.77
