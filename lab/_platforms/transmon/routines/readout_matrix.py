"""The matrix of the simultaneous readout. It changes nothing, since each run measures its own."""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._data import MIN_CONTRAST, digits_of, flat_index
from tomolab.analysis._report import Figure
from tomolab.lab._calibration import DAY_S, Data, Finding, Refused, Routine, Target, ValueWithError
from tomolab.lab._platforms.transmon.routines import targets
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
    counts, bits = data["counts"].readings, np.eye(2)[_patterns(len(target))]
    own = np.einsum("pqa,pr,rqb->qab", bits, counts, bits)
    shots, matrices = own.sum(2), own / own.sum(2, keepdims=True)
    if np.linalg.det(matrices).min() < MIN_CONTRAST:
        raise Refused(f"the readout of {target[int(np.linalg.det(matrices).argmin())]} has no contrast")
    values: dict[str, ValueWithError] = {
        f"{qubit}_{label}": (matrix[bit, bit], np.sqrt(matrix[bit].prod() / shots[index, bit]))
        for index, (qubit, matrix) in enumerate(zip(target, matrices, strict=True))
        for bit, label in enumerate(("Fg", "Fe"))
    }
    joint, patterns = counts / counts.sum(1, keepdims=True), _patterns(len(target))
    wrong = np.abs(joint @ patterns - patterns)
    # (other, qubit): how much more often a qubit is misread when the other is excited.
    shifts = (2 * patterns.T.astype(float) - 1) @ wrong / (len(patterns) / 2) * (1 - np.eye(len(target)))
    values["largest_crosstalk"] = np.abs(shifts).max(), 2 * np.sqrt(wrong.mean() / counts.sum())
    return Finding(values, {"joint": joint, "qubits": len(target)})


def report(finding: Finding) -> list[Figure]:
    labels = ["".join(map(str, bits)) for bits in _patterns(finding.details["qubits"])]
    caption = "The probability of each reading, from the thermal state."
    return [heat_map(labels, labels, finding.details["joint"], "read", "prepared", caption, type="category")]


ROUTINE = Routine(
    "readout-matrix",
    "Readout matrix",
    targets.all_qubits,
    ("readout",),
    DAY_S,
    acquire,
    fit,
    report,
    station_wide=True,
)
