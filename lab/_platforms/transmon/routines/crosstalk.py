"""The share of each other flux line's pulses that a qubit feels.

The other qubit is sent to the two sides of its sweet spot, where its frequency, and so its repulsion, is the
same. The qubit itself is held on a slope, since at a sweet spot it would feel nothing.
"""

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import fit_phase_slope, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_LENGTHS_NS = np.array([4, 20, 64, 200])
_SHOTS = 120
_OWN_DETUNING_HZ = -60e6
_OTHER_BELOW_SWEET_SPOT_HZ = 70e6
_SETTLING_NS = 16


def targets(setup: Setup) -> list[Target]:
    lines = setup.wiring.flux_lines
    return [(name,) for name in lines] if len(lines) > 1 else []


def _both_sides_v(setup: Setup, qubit: str) -> tuple[float, float]:
    tuning = setup.calibration.qubits[qubit]
    middle_v = tuning.flux.sweet_spot_v - tuning.bias_v
    below_hz = tuning.flux.sweet_spot_hz - _OTHER_BELOW_SWEET_SPOT_HZ - tuning.frequency_at(tuning.bias_v)
    away_v = abs(float(tuning.pulse_for(below_hz)) - middle_v)
    return middle_v - away_v, middle_v + away_v


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    names = list(sweeper.setup.wiring.flux_lines)
    bare = sweeper.changed({f"qubits.{name}.line.crosstalk": {} for name in names})
    own_v = float(bare.setup.calibration.qubits[qubit].pulse_for(_OWN_DETUNING_HZ))
    data = {}
    for other in (name for name in names if name != qubit):
        scripts = [
            bare.script.superpose(qubit).flux_pulse({qubit: own_v, other: volts}, ns).wait(_SETTLING_NS)
            for ns in _LENGTHS_NS.tolist()
            for volts in _both_sides_v(bare.setup, other)
        ]
        data[other] = sweep(_LENGTHS_NS * 1e-9, bare.phasors(scripts, _SHOTS, qubit).reshape(-1, 2))
    return data


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    tuning = setup.calibration.qubits[target[0]]
    held_v = tuning.bias_v + tuning.pulse_for(_OWN_DETUNING_HZ)
    hz_per_v = float(tuning.frequency_at(held_v + 5e-4) - tuning.frequency_at(held_v - 5e-4)) / 1e-3
    lines = {other: fit_phase_slope(each, _SHOTS) for other, each in data.items()}
    # The divisor is the slope that the phase would have if the qubit felt all of the other's pulse.
    shares = {
        other: line.values["slope"] / (2 * np.pi * hz_per_v * float(np.ptp(_both_sides_v(setup, other))))
        for other, line in lines.items()
    }
    return Finding(
        shares,
        [plot(lines, "length of the pulses (ns)", "phase between the two sides (rad)", 1e-9)],
        {f"qubits.{target[0]}.line.crosstalk": {other: share.value for other, share in shares.items()}},
    )
