"""The circuit that prepares a matrix-product state exactly: one gate for each qubit, each a step further along."""

import numpy as np
import scipy  # Its submodules load on first use, so `off` doesn't wait for them.

from tomolab.analysis._core import Array
from tomolab.analysis._states import Circuit, matrix_gate


def staircase(matrices: list[Array]) -> Circuit:
    """The circuit for a matrix product that is given as (2, left, right) for each qubit.

    A gate finds the left bond's index on its first qubits. It leaves its own qubit final, and the right bond on the rest.
    """
    gates = []
    carried = np.ones((1, 1))
    for first in reversed(range(len(matrices))):
        site = matrices[first] @ carried
        isometry, rest = np.linalg.qr(site.swapaxes(1, 2).reshape(-1, site.shape[1]))
        carried = rest.T / np.linalg.norm(rest)
        left, right = isometry.shape[1], site.shape[2]
        width = 1 + (right - 1).bit_length()
        size = 2**width
        padded = np.pad(isometry.reshape(2, right, left), ((0, 0), (0, size // 2 - right), (0, 0)))
        columns = padded.reshape(size, left)
        # The isometry fills the columns of the inputs that occur, and any orthogonal vectors fill the others.
        used = np.isin(np.arange(size), np.arange(left) * (size >> (left - 1).bit_length()))
        unitary = np.empty((size, size), complex)
        unitary[:, used] = columns
        unitary[:, ~used] = scipy.linalg.null_space(columns.conj().T)
        gates.append(matrix_gate(range(first, first + width), unitary))
    return gates[::-1]
