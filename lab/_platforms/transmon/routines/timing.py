"""When the readout reaches the digitizer: a short pulse, clear of the resonators, is found in the mean frame."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._report import BLUE, axis, line, numbers
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.controller import ProbeTone
from tomolab.lab._platforms.transmon.routines.fits import figure, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

TOLERANCE_S = 5e-9
"""A smaller error is left alone, since any change turns the tones' phases and so needs new discriminators."""
_SHOTS = 4000
_SHARE_OF_FRAME = 0.2
_CLEARANCE_HZ = 15e6
_SIDEBANDS_HZ = np.arange(160e6, 10e6, -5e6)
_MIN_SIGNAL_TO_NOISE = 8
_LEAST_NOISE_V = 1e-9
"""A channel with no cable may give one code all the time."""


def safe_amplitude_v(setup: Setup) -> float:
    """No more than the readout tones have together."""
    return float(np.linalg.norm([tuning.readout.amplitude_v for tuning in setup.calibration.qubits.values()]))


def _probe(setup: Setup) -> ProbeTone:
    calibration = setup.calibration
    taken_hz = [
        abs(each.readout.resonator_hz - calibration.readout.carrier_hz)
        for each in calibration.qubits.values()
    ]
    possible_hz = _SIDEBANDS_HZ * min(1.0, setup.wiring.digitizer.rate_hz / 3 / _SIDEBANDS_HZ[0])
    clearances_hz = np.abs(possible_hz[:, None] - taken_hz).min(1)
    sideband_hz = float(possible_hz[np.argmax(np.minimum(clearances_hz, _CLEARANCE_HZ))])
    frame_s = setup.wiring.frame_s
    duration_s = _SHARE_OF_FRAME * frame_s
    return ProbeTone((frame_s - duration_s) / 2, duration_s, safe_amplitude_v(setup), sideband_hz)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    trace = sweeper.without_pump().trace([_probe(sweeper.setup)], _SHOTS)
    return {"frame": sweep(np.arange(len(trace)) / sweeper.setup.wiring.digitizer.rate_hz, trace)}


def _matched(data: Data, probe: ProbeTone) -> tuple[Array, Array, float]:
    """For each start that the pulse may have: how late that is and the amplitude found there. Also their noise."""
    times_s = data["frame"].axes[:, 0]
    volts = data["frame"].readings - data["frame"].readings.mean()
    length = round(probe.duration_s / times_s[1])
    mixed = volts * np.exp(-2j * np.pi * probe.sideband_hz * times_s)
    amplitudes = 2 * np.abs(np.convolve(mixed, np.ones(length) / length, "valid"))
    start = int(np.argmax(amplitudes))
    noise = np.delete(volts, slice(start, start + length)).std() * np.sqrt(2 / length)
    return times_s[: len(amplitudes)] - probe.start_s, amplitudes, max(float(noise), _LEAST_NOISE_V)


def lateness_s(data: Data, setup: Setup) -> float:
    """How much later than the calibration expects the pulse came."""
    late_s, amplitudes, noise = _matched(data, _probe(setup))
    best = int(np.argmax(amplitudes))
    if amplitudes[best] < _MIN_SIGNAL_TO_NOISE * noise:
        raise Refused("no pulse from the readout line stands out of the digitizer's noise")
    if min(best, len(late_s) - 1 - best) < 0.02 * len(late_s):
        raise Refused(
            f"the readout pulse is over {late_s[-1] * 1e9:.0f} ns from where the trigger's delay_s puts it"
        )
    return float(late_s[best])


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    name = setup.wiring.readout.line
    off_s = lateness_s(data, setup)
    delay_s = setup.calibration.line(name).delay_s + off_s
    late_s, amplitudes, _ = _matched(data, _probe(setup))
    trace = line("", numbers(late_s * 1e9), amplitudes * 1e3, BLUE)
    caption = "The mean frame through a filter that matches the pulse."
    return Finding(
        {"delay_s": ValueWithError(delay_s)},
        [figure(caption, [trace], axis("lateness (ns)"), axis("amplitude (mV)"), showlegend=False)],
        {f"lines.{name}.delay_s": delay_s} if abs(off_s) > TOLERANCE_S else {},
    )
