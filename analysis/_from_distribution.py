"""From a model's distribution of outcomes to a state, by the route of Li et al.

"Experimental demonstration of reconstructing quantum states with generative models": Pauli-6 is reduced to
Pauli-4, readout is corrected by Bayes' rule, Eq. S3 gives a matrix and Eq. S4 the nearest physical state.
"""

import numpy as np

from tomolab.analysis._base import Array
from tomolab.analysis._metrics import nearest_state
from tomolab.analysis._minimise import Minimiser
from tomolab.analysis._paulis import apply_each, pauli_sum, qubits_of, to_coefficients, to_matrix
from tomolab.analysis._povm import PAULI4, PAULI4_FROM_PAULI6, PAULI6, Povm
from tomolab.analysis._readout import Readout


def coefficients_of(distribution: Array, povm: Povm, readout: Readout | None) -> Array:
    """Eq. S3, corrected. The inverse overlap matrix times the elements is the inverse of the POVM's rows."""
    qubits = qubits_of(len(distribution), povm.outcomes)
    if povm == PAULI6:
        distribution, povm = apply_each([PAULI4_FROM_PAULI6] * qubits, distribution), PAULI4
    coefficients = apply_each([np.linalg.pinv(povm.rows)] * qubits, distribution)
    return coefficients if readout is None else readout.correct(coefficients)


def closest_in_distribution(coefficients: Array, povm: Povm, steps: int, start: Array | None = None) -> Array:
    """Eq. S4: the state whose distribution has the least squared distance from that of the coefficients."""
    rows = PAULI4.rows if povm == PAULI6 else povm.rows
    overlap = [rows.T @ rows / (rows[:, 0] @ rows[:, 0])] * qubits_of(len(coefficients), 4)

    def objective(rho: Array) -> tuple[float, Array]:
        difference = to_coefficients(rho) - coefficients
        pulled = apply_each(overlap, difference)
        return float(difference @ pulled), pauli_sum(2 * pulled)

    search = Minimiser(objective, nearest_state(to_matrix(coefficients)) if start is None else start, 1e-7)
    search.run(steps)
    return search.rho
