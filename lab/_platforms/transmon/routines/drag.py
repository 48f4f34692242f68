"""The DRAG weight at which a pi/2 pulse and its reverse, repeated, leave the qubit where it was."""

import numpy as np

from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import fit_shape, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_PAIRS = 10


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    expected_s = -1 / (4 * np.pi * tuning.anharmonicity_hz)
    # A pulse's phase error is about 1.85 (weight - best) / duration, so this range is about pi each way.
    weights_s = expected_s + tuning.pulse_s * np.linspace(-0.6, 0.6, 17) / _PAIRS
    scripts = []
    for weight_s in weights_s:
        script = sweeper.script
        for axis_rad in (0, np.pi) * _PAIRS:
            script = script.half_pi(qubit, axis_rad=axis_rad, drag_s=weight_s)
        scripts.append(script)
    return {"weight": sweep(weights_s, sweeper.excitation(scripts, 300, qubit))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    weights_s = data["weight"].axes[:, 0]
    dip = fit_shape(
        "minimum",
        lambda x, centre, period: np.sin(np.pi * (x - centre) / period) ** 2,
        weights_s,
        data["weight"].readings,
        centre=weights_s[3:-3],
        period=np.ptp(weights_s) * np.geomspace(0.4, 4, 10),
    )
    return Finding(
        {"drag_s": dip.values["centre"]},
        [plot(dip, "DRAG weight (ns)", "excitation", 1e-9, caption=f"After {_PAIRS} pairs of pulses.")],
        {f"qubits.{target[0]}.drag_s": dip["centre"]},
    )
