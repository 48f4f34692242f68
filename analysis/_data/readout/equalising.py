"""Makes epochs with different readouts look as if they had one, since that is all that an estimator takes.

Each epoch's bits get further random flips, until they are as noisy as the worst epoch's. That loses a little
information and adds no bias, whereas the mean of the readouts would bias every correlation.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._data.readout.matrix import Readout


def equalised(readouts: Sequence[Readout], shots: Sequence[int]) -> tuple[Readout, Array]:
    """The best readout that flips can make of them all; and (epochs, qubits, 2), the chances to flip a 0 and a 1."""
    matrices = np.array([readout.matrices for readout in readouts])
    errors = matrices[..., [1, 0], [0, 1]]
    contrasts = 1 - errors.sum(-1, keepdims=True)
    # Flips can only raise the ratio of either error to the contrast.
    ratios = (errors / contrasts).max(0)
    contrast = 1 / (1 + ratios.sum(-1, keepdims=True))
    flips = np.clip(contrast * (ratios - errors / contrasts), 0, 1)
    # The calibrations count by their shares of the data, so together they are worth this many shots of each bit.
    shares = np.array(shots) / sum(shots)
    references = 1 / np.tensordot(shares**2, [1 / readout.counts.sum(1) for readout in readouts], 1)
    counts = _confusion(contrast * ratios) * references[:, None]
    joints = [readout.joint for readout in readouts if readout.joint is not None]
    if len(joints) < len(readouts):
        return Readout(counts), flips
    after_flips = [reduce(np.kron, _confusion(own)) @ joint for own, joint in zip(flips, joints, strict=True)]
    for_each_pattern = references[0].sum() / len(joints[0])
    return Readout(counts, None, np.tensordot(shares, after_flips, 1) * for_each_pattern), flips


def _confusion(errors: Array) -> Array:
    """(qubits, read, true), from each qubit's chances to misread a 0 and a 1."""
    up, down = errors.T
    return np.array([[1 - up, down], [up, 1 - down]]).transpose(2, 0, 1)
