"""What the samples on an XY line do to one transmon: in the lab frame, with no rotating-wave approximation."""

import numpy as np

from tomolab.mock_instruments._transmon.chain import LOWER, Array

_CHARGE = LOWER + LOWER.T


def kick(angles: Array, phases: Array) -> Array:
    """The product of exp(-i angle (a + a+)) over samples, in the undriven transmon's interaction picture.

    `angles` is (samples,); `phases` is (3, samples), the phase that each level has gathered by then.
    """
    # The charge operator has eigenvalues 0 and +-sqrt(3), which gives the exponential in closed form.
    turn = np.sqrt(3) * angles
    steps = (
        np.eye(3)[:, :, None]
        - 1j * _CHARGE[:, :, None] * (np.sin(turn) / np.sqrt(3))
        + (_CHARGE @ _CHARGE)[:, :, None] * ((np.cos(turn) - 1) / 3)
    )
    rotation = np.exp(1j * phases)
    steps *= rotation[:, None] * rotation.conj()
    product = np.moveaxis(steps, 2, 0)
    while len(product) > 1:
        paired = product[1::2] @ product[: len(product) - 1 : 2]
        product = np.concatenate([paired, product[-1:]]) if len(product) % 2 else paired
    return np.asarray(product[0])
