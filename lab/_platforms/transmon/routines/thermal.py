"""The thermal population, from two readouts in a row. One alone can't tell it from the readout's own error."""

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import REFERENCE
from tomolab.analysis._data import Heralds
from tomolab.analysis._report import BLUE, Figure, axis, points
from tomolab.lab._calibration import DAY_S, Changes, Data, Finding, Refused, Routine, Target
from tomolab.lab._platforms.transmon.routines import targets
from tomolab.lab._platforms.transmon.routines.fits import sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_SHOTS = 8000
_PREPARED = (0, 0, 0, 0, 1)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    flipped = sweeper.script
    for qubit in target:
        flipped = flipped.flip(qubit)
    levels = sweeper.read(
        [flipped if bit else sweeper.script for bit in _PREPARED], _SHOTS, herald=True
    ).levels
    return {"readings": sweep(_PREPARED, np.minimum(levels, 1).reshape(len(_PREPARED), _SHOTS, 2, -1))}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    heralds = Heralds(len(target))
    for (bit,), readings in zip(data["readings"].axes, data["readings"].readings, strict=True):
        first, second = readings.swapaxes(0, 1)
        role, prepared = np.full(len(first), REFERENCE), np.full(first.shape, bit)
        heralds.add(Shots(np.zeros_like(first), second, role=role, prepared=prepared, herald=first))
    if (removed := heralds.removed()) is None:
        raise Refused("some qubit's readout has no contrast")
    gone = np.array([1 - setup.reheating(qubit) for qubit in target])
    return Finding(
        dict(zip(target, zip(np.maximum(removed[0], 0) / gone, removed[1] / gone, strict=True), strict=True))
    )


def report(finding: Finding) -> list[Figure]:
    values, errors = 100 * np.array(list(finding.values.values())).T
    layout = {
        "xaxis": axis("qubit", type="category"),
        "yaxis": axis("excited population (%)", rangemode="tozero"),
    }
    return [
        Figure(
            "", "", "Bars are standard errors.", [points("", finding.values, values, BLUE, errors)], layout
        )
    ]


def update(finding: Finding, target: Target) -> Changes:
    return {f"qubits.{qubit}.thermal_population": finding[qubit] for qubit in target}


ROUTINE = Routine(
    "thermal",
    "Thermal population",
    targets.all_qubits,
    ("readout", "t1"),
    DAY_S,
    acquire,
    fit,
    report,
    update,
    station_wide=True,
)
