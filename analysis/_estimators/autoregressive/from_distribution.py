"""From a model's distribution of outcomes to a state: by maximum likelihood, or by the route of Li et al.

In "Experimental demonstration of reconstructing quantum states with generative models", Pauli-6 is reduced to
Pauli-4, readout is corrected by Bayes' rule, Eq. S3 gives a matrix and Eq. S4 the nearest physical state.
"""

import numpy as np

from tomolab.analysis._core import (
    LETTERS,
    PAULI4,
    PAULI4_FROM_PAULI6,
    PAULI6,
    Array,
    Minimiser,
    Povm,
    apply_each,
    correlation_table,
    nearest_state,
    pauli_sum,
    qubits_of,
    to_coefficients,
    to_matrix,
)
from tomolab.analysis._data import SMALLEST_PROBABILITY, Readout

_TOLERANCE_NATS = 1e-5
_DISTANCE_TOLERANCE = 1e-7


def coefficients_of(distribution: Array, povm: Povm, readout: Readout | None) -> Array:
    """Pauli coefficients by Eq. S3, corrected for readout. That equation inverts the POVM's rows."""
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

    start = nearest_state(to_matrix(coefficients)) if start is None else start
    search = Minimiser(objective, start, _DISTANCE_TOLERANCE)
    search.run(steps)
    return search.rho


def most_likely_state(
    distribution: Array, povm: Povm, readout: Readout | None, steps: int, start: Array | None = None
) -> Array:
    """The state that maximum likelihood would find from endless samples of the model."""
    qubits = qubits_of(len(distribution), povm.outcomes)
    effects = povm.effects(qubits, readout.affine if readout else None)

    def objective(rho: Array) -> tuple[float, Array]:
        probabilities = np.maximum(apply_each(effects, to_coefficients(rho)), SMALLEST_PROBABILITY)
        slopes = apply_each([each.T for each in effects], distribution / probabilities)
        return -float(distribution @ np.log(probabilities)), pauli_sum(-slopes)

    if start is None:
        start = nearest_state(to_matrix(coefficients_of(distribution, povm, readout)))
    search = Minimiser(objective, start, _TOLERANCE_NATS)
    search.run(steps)
    return search.rho


def sampled_correlations(outcomes: Array, povm: Povm, readout: Readout | None) -> dict[str, dict[str, float]]:
    """XX and ZZ from a model's samples, (samples, qubits): Eq. S3 as an average over outcomes."""
    qubits = outcomes.shape[1]
    duals = np.broadcast_to(np.linalg.pinv(povm.rows), (qubits, 4, povm.outcomes))
    if readout is not None:
        duals = np.linalg.inv(readout.affine) @ duals
    means = {}
    for letter in "XZ":
        values = duals[np.arange(qubits), LETTERS.index(letter), outcomes]
        means[letter] = values.T @ values / len(values)
    return correlation_table(qubits, lambda letter, a, b: means[letter][a, b])
