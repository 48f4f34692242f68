"""The matrix of the simultaneous readout. It changes nothing, since each run measures its own."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._data import MIN_CONTRAST, digits_of, flat_index
from tomolab.lab._calibration import Data, Finding, Refused, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines.fits import heat_map, sweep
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper

_SHOTS = 24_000


def _patterns(qubits: int) -> Array:
    return digits_of(np.arange(2**qubits), 2, qubits)


def acquire(sweeper: Sweeper, target: Target) -> Data:
    patterns = _patterns(len(target))
    schedules = [sweeper.setup.pattern(dict(zip(target, bits, strict=True))) for bits in patterns.tolist()]
    levels = sweeper.read(schedules, _SHOTS // len(patterns)).levels
    counts = [np.bincount(flat_index(np.minimum(each, 1), 2), minlength=len(patterns)) for each in levels]
    return {"counts": sweep(patterns, counts)}


def fit(data: Data, setup: Setup, target: Target) -> Finding:
    counts = data["counts"].readings
    patterns = _patterns(len(target))
    one_hot = np.eye(2)[patterns]
    by_qubit = np.einsum("pqa,pr,rqb->qab", one_hot, counts, one_hot)  # (qubit, prepared bit, read bit)
    shots = by_qubit.sum(2)
    matrices = by_qubit / shots[..., None]
    if np.linalg.det(matrices).min() < MIN_CONTRAST:
        raise Refused(f"the readout of {target[int(np.linalg.det(matrices).argmin())]} has no contrast")
    values = {
        f"{qubit}_{label}": ValueWithError(matrix[bit, bit], np.sqrt(matrix[bit].prod() / shots[index, bit]))
        for index, (qubit, matrix) in enumerate(zip(target, matrices, strict=True))
        for bit, label in enumerate(("Fg", "Fe"))
    }
    joint = counts / counts.sum(1, keepdims=True)
    wrong = np.abs(joint @ patterns - patterns)
    # (other, qubit): how much more often a qubit is misread when the other is excited.
    shifts = (2 * patterns.T.astype(float) - 1) @ wrong / (len(patterns) / 2) * (1 - np.eye(len(target)))
    error = 2 * np.sqrt(wrong.mean() / counts.sum())
    values["largest_crosstalk"] = ValueWithError(np.abs(shifts).max(), error)
    labels = ["".join(map(str, bits)) for bits in patterns]
    caption = "The probability of each reading, from the thermal state."
    return Finding(values, [heat_map(labels, labels, joint, "read", "prepared", caption, type="category")])
