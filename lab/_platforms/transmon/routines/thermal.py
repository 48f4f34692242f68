"""The thermal population, from two readouts in a row. One alone can't tell it from the readout's own error."""

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import REFERENCE
from tomolab.analysis._data import Heralds
from tomolab.analysis._report import BLUE, axis, points
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import figure, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_SHOTS = 8000
_PREPARED = (0, 0, 0, 0, 1)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    flipped = sweeper.script
    for qubit in target:
        flipped = flipped.flip(qubit)
    scripts = [flipped if bit else sweeper.script for bit in _PREPARED]
    levels = sweeper.read(scripts, _SHOTS, herald=True).levels
    return {"readings": sweep(_PREPARED, np.minimum(levels, 1).reshape(len(_PREPARED), _SHOTS, 2, -1))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    heralds = Heralds(len(target))
    for (bit,), readings in zip(data["readings"].axes, data["readings"].readings, strict=True):
        first, second = readings.swapaxes(0, 1)
        role = np.full(len(first), REFERENCE)
        prepared = np.full(first.shape, bit)
        heralds.add(Shots(np.zeros_like(first), second, role=role, prepared=prepared, herald=first))
    if (removed := heralds.removed()) is None:
        raise Refused("some qubit's readout has no contrast")
    # The herald removes only that share of the population which does not return before the second readout.
    removable = np.array([1 - setup.reheating(qubit) for qubit in target])
    populations = np.maximum(removed[0], 0) / removable
    errors = removed[1] / removable
    bars = points("", target, 100 * populations, BLUE, 100 * errors)
    axes = axis("qubit", type="category"), axis("excited population (%)", rangemode="tozero")
    values = dict(zip(target, map(ValueWithError, populations, errors), strict=True))
    changes = {f"qubits.{qubit}.thermal_population": found.value for qubit, found in values.items()}
    changes |= {
        f"qubits.{qubit}.thermal_error": float(error) for qubit, error in zip(target, errors, strict=True)
    }
    return Finding(values, [figure("Bars are standard errors.", [bars], *axes)], changes)
