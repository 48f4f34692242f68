"""The readout's tone and integration weights for the most contrast, and a discriminator of three levels."""

from typing import Any

import numpy as np

from tomolab.analysis import Discriminator
from tomolab.analysis._core import Array
from tomolab.analysis._report import SERIES, Figure, axis, numbers, points
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.anharmonicity import AREA, PULSE_NS
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, figure, fit_peak, plot, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_OFFSETS_HZ = np.linspace(-2.5e6, 2.5e6, 21)
_KNOTS = 9
_SHOTS_PER_CLOUD = 2500
_SHOTS_SHOWN = 400
_MIN_FIDELITY = 0.7


def _tone(data: Data) -> FittedCurve:
    contrast = np.abs(data["tone"].readings).astype(float)
    return fit_peak("peak of the contrast", data["tone"].axes[:, 0], contrast)


def _weights(data: Data) -> Array:
    """A matched filter: each time counts by how far apart 0 and 1 are then."""
    apart = data["weights"].readings.astype(complex)
    along = np.maximum((apart * np.exp(-1j * np.angle(apart.sum()))).real, 0)
    return np.asarray((along / along.max()).round(2))


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    tuning = sweeper.setup.calibration.qubits[qubit]
    levels = [sweeper.script, sweeper.script.flip(qubit)]
    levels.append(levels[1].tone(qubit, PULSE_NS, tuning.anharmonicity_hz, AREA))

    def apart(frequency_hz: float, weights: Any, shots: int) -> Any:
        return np.diff(sweeper.with_tone(qubit, frequency_hz, weights).iq(levels[:2], shots, qubit).mean(1))[
            0
        ]

    frequencies_hz = tuning.readout.frequency_hz + _OFFSETS_HZ
    data = {"tone": sweep(frequencies_hz, [apart(hz, [1.0], 250) for hz in frequencies_hz])}
    best_hz = _tone(data)["centre"]
    times_s = np.linspace(0, sweeper.setup.wiring.frame_s, _KNOTS)
    data["weights"] = sweep(times_s, [apart(best_hz, knot, 500) for knot in np.eye(_KNOTS)])
    clouds = sweeper.with_tone(qubit, best_hz, _weights(data)).iq(levels, _SHOTS_PER_CLOUD, qubit)
    return data | {"clouds": sweep(range(3), clouds)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    tone = _tone(data)
    clouds = list(data["clouds"].readings)
    discriminator = Discriminator.fit(clouds)
    assigned = discriminator.assignment(clouds)
    right = {"fidelity_0": assigned[0, 0], "fidelity_1": 1 - assigned[1, 0], "fidelity_2": assigned[2, 2]}
    if (mean := (right["fidelity_0"] + right["fidelity_1"]) / 2) < _MIN_FIDELITY:
        raise Refused(f"0 and 1 are told apart only {mean:.0%} of the time")
    values = {"tone_hz": tone.values["centre"]}
    for name, share in right.items():
        values[name] = ValueWithError(share, np.sqrt(share * (1 - share) / _SHOTS_PER_CLOUD))
    path = f"qubits.{target[0]}.readout"
    changes = {
        f"{path}.frequency_hz": tone["centre"],
        f"{path}.weights": _weights(data),
        f"{path}.centres_v": discriminator.centres,
        f"{path}.covariance_v2": discriminator.covariance,
    }
    return Finding(values, _figures(data, tone), changes)


def _figures(data: Data, tone: FittedCurve) -> list[Figure]:
    clouds = [
        points(f"prepared {level}", numbers(1e3 * cloud.real, 2), 1e3 * cloud.imag, SERIES[level], size=3)
        for level, cloud in enumerate(data["clouds"].readings[:, :_SHOTS_SHOWN])
    ]
    caption = "Thermal population and decay put some points in the wrong cloud."
    times_s = data["weights"].axes[:, 0]
    weights = FittedCurve(times_s, _weights(data), {}, lambda at: np.interp(at, times_s, _weights(data)))
    return [
        figure(caption, clouds, axis("I (mV)"), axis("Q (mV)", scaleanchor="x")),
        plot(tone, "tone (MHz)", "distance of 0 and 1 (mV)", 1e6, 1e-3),
        plot(weights, "time in the frame (\u00b5s)", "weight", 1e-6),
    ]


def check(sweeper: Sweeper, target: Target) -> str | None:
    (qubit,) = target
    stored = sweeper.setup.calibration.qubits[qubit].readout.discriminator().centres[:2] @ [1, 1j]
    found = sweeper.iq([sweeper.script, sweeper.script.flip(qubit)], 1000, qubit).mean(1)
    moved = np.abs(found - stored).max() / abs(stored[1] - stored[0])
    return f"a cloud has moved by {moved:.0%} of their distance" if moved > 0.08 else None
