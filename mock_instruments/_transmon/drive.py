"""What the samples on an XY line do to one transmon: in the lab frame, with no rotating-wave approximation."""

import numpy as np

from tomolab.mock_instruments._transmon.chain import Array

_ROOT2, _ROOT3 = np.float32(np.sqrt(2)), np.float32(np.sqrt(3))


def kicks(angles: Array, rotations: Array) -> Array:
    """Products of exp(-i angle (a + a+)) over samples, in the undriven transmon's interaction picture.

    `angles` is (samples, pieces). `rotations` is (2, samples, pieces): exp(i phase) of the transitions 0-1 and
    1-2 at each sample. Gives (pieces, 3, 3).
    """
    # The charge operator has eigenvalues 0 and +-sqrt(3), which gives the exponential in closed form.
    half = _ROOT3 / 2 * angles.astype(np.float32)
    sine, fall = np.complex64(-1j) / _ROOT3 * np.sin(2 * half), np.sin(half) ** 2 * np.float32(-2 / 3)
    lower, upper = rotations
    steps = np.empty((3, 3, *angles.shape), np.complex64)
    steps[0, 0], steps[1, 1], steps[2, 2] = 1 + fall, 1 + 3 * fall, 1 + 2 * fall
    steps[1, 0], steps[2, 1], steps[2, 0] = sine * lower, _ROOT2 * sine * upper, _ROOT2 * fall * lower * upper
    steps[0, 1], steps[1, 2], steps[0, 2] = -steps[1, 0].conj(), -steps[2, 1].conj(), steps[2, 0].conj()
    while (count := steps.shape[2]) > 1:
        later, earlier = steps[:, :, 1::2], steps[:, :, : count - 1 : 2]
        paired = later[:, :1] * earlier[:1]
        paired += later[:, 1:2] * earlier[1:2]
        paired += later[:, 2:] * earlier[2:]
        steps = np.concatenate([paired, steps[:, :, -1:]], 2) if count % 2 else paired
    return np.moveaxis(steps[:, :, 0], 2, 0)
