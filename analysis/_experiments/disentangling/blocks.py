"""The paper's blocks: the gate of its Eq. 7 on each qubit, then a ladder of CNOTs. Angles are (blocks, qubits, 3)."""

from functools import cache, reduce

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._states import Circuit, applied, cnot, rotation, u3


def block_gates(angles: Array) -> Circuit:
    ladder = [cnot(qubit, qubit + 1) for qubit in range(angles.shape[1] - 1)]
    return [gate for block in angles.tolist() for gate in (*map(rotation, range(len(block)), block), *ladder)]


@cache
def _layout(qubits: int) -> tuple[Array, Array, Array, Array]:
    """The ladder's permutation and its inverse; each qubit's flipped index and its sign."""
    index, ladder = np.arange(2**qubits), block_gates(np.zeros((1, qubits, 3)))[qubits:]
    order, bits = applied(ladder, index).real.astype(int), 1 << np.arange(qubits)[::-1, None]
    return order, np.argsort(order), index ^ bits, np.where(index & bits, -1.0, 1.0)


def _product(matrices: Array) -> Array:
    """For each block, the tensor product of some qubits' gates."""

    def kron(left: Array, right: Array) -> Array:
        return (left[:, :, None, :, None] * right[:, None, :, None]).reshape(len(left), 2 * left.shape[1], -1)

    return reduce(kron, matrices.swapaxes(0, 1), np.ones((len(matrices), 1, 1), complex))


def loss_and_gradient(angles: Array, state: Array, penalty: Array) -> tuple[float, Array, Array]:
    """The mean of a diagonal `penalty` after the blocks, its gradient by the adjoint method, and the state there.

    `state` is (others, 2^qubits): a row for each value of the qubits that earlier stages have freed.
    """
    blocks, qubits, _ = angles.shape
    order, back, flipped, signs = _layout(qubits)
    gates = u3(*angles.transpose(2, 0, 1))
    # A block acts on the state as a matrix, with one half of the qubits from the left and the other from the right.
    left, right = _product(gates[:, : qubits // 2]), _product(gates[:, qubits // 2 :])
    square = len(state), left.shape[1], right.shape[1]
    forward = np.empty((blocks, *state.shape), complex)
    for block in range(blocks):
        forward[block] = (left[block] @ state.reshape(square) @ right[block].T).reshape(state.shape)
        state = forward[block][:, order]
    backward, adjoint = np.empty_like(forward), penalty * state
    loss = float(np.vdot(state, adjoint).real)
    for block in reversed(range(blocks)):
        backward[block] = adjoint[:, back]
        adjoint = (left[block].conj().T @ backward[block].reshape(square) @ right[block].conj()).reshape(
            state.shape
        )
    # Each angle turns its qubit about some axis, so its slope is Im <adjoint| axis . sigma |state> just after the gate.
    crossed = np.einsum("boi,boqi->bqi", backward.conj(), forward[..., flipped])
    x, y = crossed.sum(-1).imag, -(crossed * signs).sum(-1).real
    z = (backward.conj() * forward).sum(1).imag @ signs.T
    theta, phi, _ = angles.transpose(2, 0, 1)
    slopes = [
        y * np.cos(phi) - x * np.sin(phi),
        z,
        np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)) + np.cos(theta) * z,
    ]
    return loss, np.stack(slopes, -1), state
