"""What the calibration says of the errors between a prepared state and its readout."""

from collections.abc import Sequence

import numpy as np

from tomolab.analysis._core import Array, PulseErrors
from tomolab.lab._platforms.transmon.calibration import QubitCalibration
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup

_TILT_RAD = 0.02
"""Assumed of a tuned pulse, for what the routines `rabi`, `drag` and `ramsey` leave."""
_STARK_SHARE = 0.5
"""Assumed: a pulse for another qubit tilts this one by this share of the Stark phase that the frame follows."""
_THERMAL_ERROR = 0.0015
"""Assumed where the calibration has none. It is about what the routine `thermal` reaches."""
_PULSE_LEAKAGE = 0.001
"""Assumed of a basis pulse. The references have as much, so the shots can't show it."""
_FLAGGED_SHARE = 0.5
"""About half of level 2 is read as such, since its cloud overlaps that of level 1."""


def pulse_errors(setup: Setup, measured: Sequence[str], prepared: Schedule) -> PulseErrors | None:
    """None if a qubit's T1 or T2* has not been measured. The circuit's leakage is left for the shots to show."""
    tunings = [setup.calibration.qubits[name] for name in measured]
    if any(tuning.t1_s is None or tuning.t2_star_s is None for tuning in tunings):
        return None
    pulse_s, t1_s, t2_s = np.array([(each.pulse_s, each.t1_s, each.t2_star_s) for each in tunings]).T
    # Dephasing counts for half of the pulse. Slow noise gives exp(-(t / T2*)^2), whose rate grows with the time.
    dephasing = pulse_s / 2 / t2_s * np.maximum(1, 2 * prepared.duration_ns * 1e-9 / t2_s)
    # Data wait for the longest pulse. A reference's 1 decays for one pulse's length, which the correction takes off.
    relaxation = np.maximum(pulse_s.max() - pulse_s, pulse_s / 2) / t1_s
    # The average gate error that decay explains. What benchmarking finds beyond it may be of any kind.
    explained = pulse_s / 6 * (1 / t1_s + 2 / t2_s)
    unexplained = np.maximum(np.array([each.error_per_pulse or 0 for each in tunings]) - explained, 0)
    crosstalk_rad = _STARK_SHARE * np.array([_stark_phase_rad(setup, each, measured) for each in tunings])
    zz_hz = np.zeros((len(measured), len(measured)))
    for pair in setup.wiring.pairs:
        if set(pair) <= set(measured):
            first, second = map(measured.index, pair)
            zz_hz[first, second] = zz_hz[second, first] = setup.calibration.zz_of(pair)
    excited = {pulse.qubit for pulse in prepared.pulses}
    return PulseErrors(
        pulse_s=pulse_s,
        frame_share=np.array([0.5 if name in excited else 0.0 for name in measured]),
        # A gate error r shrinks the Bloch vector by 2 r, or turns it by sqrt(6 r). A reference has two pulses.
        dephasing=dephasing + 2 * unexplained,
        relaxation=relaxation + 6 * unexplained,
        tilt_rad=np.sqrt(_TILT_RAD**2 + crosstalk_rad**2 + 6 * unexplained),
        spectator_rad=np.zeros(len(measured)),  # those outside the run stay in the ground state
        thermal_error=np.array([each.thermal_error or _THERMAL_ERROR for each in tunings]),
        leakage=np.full(len(measured), _PULSE_LEAKAGE),
        zz_hz=zz_hz,
    )


def _stark_phase_rad(setup: Setup, tuning: QubitCalibration, measured: Sequence[str]) -> float:
    """What the other qubits' basis pulses add to this qubit's phase."""
    cycles = 0.0
    for other in measured:
        (pulse,) = setup.timeline().pulses(other, 0, np.pi / 2, 0.0)
        cycles += abs(tuning.stark_hz_per_v2.get(other, 0.0)) * pulse.whole_energy
    return 2 * np.pi * cycles


def leakage(levels: Array, is_reference: Array) -> Array:
    """Each qubit's population of level 2 in a burst's data. The references show how often a 1 is mistaken for a 2."""
    references, data = levels[is_reference], levels[~is_reference]
    mistaken = (references == 2).sum(0) / np.maximum((references > 0).sum(0), 1)
    flagged = (data == 2).sum(0) - mistaken * (data > 0).sum(0)
    return np.asarray(flagged / max(len(data), 1) / _FLAGGED_SHARE)
