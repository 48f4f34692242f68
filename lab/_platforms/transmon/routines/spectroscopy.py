"""Qubit spectroscopy: a wide scan with a short pulse, then a narrow one with a long pulse."""

import numpy as np

from tomolab.analysis._core import Sweep
from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_peak, plot, sweep
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_WIDE_REACH_HZ = 220e6
_NARROW_REACH_HZ = 14e6
GUARD_NS = 1500
"""The wait before the readout, for a drive line whose delay is not known yet."""
SHORT_NS = 40
LONG_NS = 200
_LINE_WIDTH = 1.6
"""A Hann pulse of duration T excites a line that is 1.6 / T wide."""
_POINTS_PER_LINE = 5
_CHECK_SHOTS = 300


def scan(
    sweeper: Sweeper,
    before: Script,
    qubit: str,
    centre_hz: float,
    reach_hz: float,
    pulse_ns: int,
    area: float = 0.85,
    shots: int = 80,
    wait_ns: int = 0,
) -> Sweep:
    """The mean IQ after a pulse at each frequency, up to `reach_hz` on either side of the centre.

    `area` counts pi pulses. It is somewhat under 1, so that the line keeps one peak if the pulse is too strong.
    """
    points = max(15, round(2 * reach_hz * pulse_ns * 1e-9 / (_LINE_WIDTH / _POINTS_PER_LINE)))
    frequencies_hz = centre_hz + np.linspace(-reach_hz, reach_hz, points)
    frame_hz = sweeper.setup.calibration.qubits[qubit].frequency_hz
    scripts = [before.tone(qubit, pulse_ns, hz - frame_hz, area).wait(wait_ns) for hz in frequencies_hz]
    return sweep(frequencies_hz, sweeper.iq(scripts, shots, qubit).mean(1))


def fit_line(data: Sweep) -> FittedCurve:
    """The response is taken along the direction in which it is largest."""
    iq = data.readings.astype(complex)
    baseline = (iq[:2].sum() + iq[-2:].sum()) / 4  # the two points at each end
    response = iq - baseline
    farthest = response[np.argmax(np.abs(response))]
    return fit_peak("line", data.axes[:, 0], (response * np.exp(-1j * np.angle(farthest))).real)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    expected_hz = sweeper.setup.calibration.qubits[qubit].frequency_hz
    wide = scan(sweeper, sweeper.script, qubit, expected_hz, _WIDE_REACH_HZ, SHORT_NS, wait_ns=GUARD_NS)
    centre_hz = fit_line(wide)["centre"]
    narrow = scan(sweeper, sweeper.script, qubit, centre_hz, _NARROW_REACH_HZ, LONG_NS, wait_ns=GUARD_NS)
    return {"wide": wide, "narrow": narrow}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    lines = {name: fit_line(each) for name, each in data.items()}
    return Finding(
        {"frequency_hz": lines["narrow"].values["centre"]},
        [plot(lines, "drive (GHz)", "response (mV)", 1e9, 1e-3)],
        {f"qubits.{target[0]}.frequency_hz": lines["narrow"].values["centre"].value},
    )


def check(sweeper: Sweeper, target: Target) -> str | None:
    (excited,) = sweeper.excitation([sweeper.script.tone(target[0], LONG_NS)], _CHECK_SHOTS, target[0])
    return None if excited > 0.5 else "the qubit is off its line"
