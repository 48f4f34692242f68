"""A drive mixer's imbalance and skew. A tone is sent on the other sideband, so that only its image turns the qubit."""

from itertools import product

import numpy as np

from tomolab.analysis._core import Array, Sweep
from tomolab.analysis._report import numbers
from tomolab.lab._calibration import Data, Finding, Target
from tomolab.lab._platforms.transmon.routines.fits import FittedCurve, fit_shape, heat_map, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_ROUNDS = {"coarse": (0.16, 200), "fine": (0.04, 800)}
"""How far the gain and the skew go on either side, and the tone's length in nanoseconds."""
_STEPS = np.linspace(-1, 1, 5)
_SHOTS = 300


def _area(reach: float) -> float:
    """In pi pulses. The image has half of the error, so that at the reach it turns the qubit by pi/2."""
    return 1 / reach


def _null(data: Sweep, reach: float) -> FittedCurve:
    def excited(axes: Array, gain: float, skew_rad: float, rate: float) -> Array:
        return np.asarray(np.sin(rate * np.hypot(axes[:, 0] - gain, axes[:, 1] - skew_rad)) ** 2)

    gain, skew_rad = data.axes.mean(0)
    around = 1.2 * reach * np.linspace(-1, 1, 13)
    rates = _area(reach) * np.pi / 4 * np.linspace(0.05, 2, 9)
    return fit_shape(
        "null of the image",
        excited,
        data.axes,
        data.readings,
        gain=gain + around,
        skew_rad=skew_rad + around,
        rate=rates,
    )


def acquire(sweeper: Sweeper, target: Target) -> Data:
    (qubit,) = target
    name = sweeper.setup.wiring.qubits[qubit].drive
    mirror_hz = 2 * (sweeper.setup.oscillator_hz(name) - sweeper.setup.calibration.qubits[qubit].frequency_hz)
    stored = sweeper.setup.calibration.line(name)
    middle = np.array([stored.gain, stored.skew_rad])
    sweeper = sweeper.with_references(qubit)
    data = {}
    for label, (reach, length_ns) in _ROUNDS.items():
        script = sweeper.script.tone(qubit, length_ns, mirror_hz, _area(reach))
        grid = middle + reach * np.array(list(product(_STEPS, _STEPS)))
        trials = [
            sweeper.changed({f"lines.{name}.gain": g, f"lines.{name}.skew_rad": rad}) for g, rad in grid
        ]
        data[label] = sweep(grid, [trial.excitation([script], _SHOTS, qubit)[0] for trial in trials])
        null = _null(data[label], reach)
        middle = np.array([null["gain"], null["skew_rad"]])
    return data


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    null = _null(data["fine"], _ROUNDS["fine"][0])
    gains, skews_rad = (numbers(np.unique(column), 3) for column in data["fine"].axes.T)
    excitation = data["fine"].readings.reshape(len(_STEPS), -1)
    name = setup.wiring.qubits[target[0]].drive
    return Finding(
        {field: null.values[field] for field in ("gain", "skew_rad")},
        [heat_map(skews_rad, gains, excitation, "skew (rad)", "gain of Q", "What the image excites.")],
        {f"lines.{name}.{field}": null[field] for field in ("gain", "skew_rad")},
    )
