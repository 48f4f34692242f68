"""The circuit that prepares a matrix-product state exactly: one gate for each qubit, each a step further along."""

import numpy as np
from scipy.linalg import null_space

from tomolab.analysis._core import Array


def staircase(matrices: list[Array]) -> list[tuple[int, Array]]:
    """From (2, left, right) for each qubit, to each gate's first qubit and unitary, with that qubit as the highest bit.

    A gate finds the left bond's index on its first qubits. It leaves its own qubit final, and the right bond on the rest.
    """
    gates, carried = [], np.ones((1, 1))
    for first in reversed(range(len(matrices))):
        site = matrices[first] @ carried
        isometry, rest = np.linalg.qr(site.swapaxes(1, 2).reshape(-1, site.shape[1]))
        carried = rest.T / np.linalg.norm(rest)
        left, right = isometry.shape[1], site.shape[2]
        size = 2 << (right - 1).bit_length()
        columns = np.pad(isometry.reshape(2, right, left), ((0, 0), (0, size // 2 - right), (0, 0))).reshape(
            size, left
        )
        used = np.isin(np.arange(size), np.arange(left) * (size >> (left - 1).bit_length()))
        unitary = np.empty((size, size), complex)
        unitary[:, used], unitary[:, ~used] = columns, null_space(columns.conj().T)
        gates.append((first, unitary))
    return gates[::-1]
