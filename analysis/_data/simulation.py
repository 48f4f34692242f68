"""Synthetic outcomes of a POVM on a state, and how close a model comes to their exact distribution."""

from typing import Protocol

import numpy as np

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    MAX_FACTOR_QUBITS,
    TINY,
    Array,
    InputError,
    apply_each,
    as_matrix,
    outcome_povm,
    reduced_state,
    tensor_product,
    to_coefficients,
    to_matrix,
)
from tomolab.analysis._data.shot_counts import digits_of, flat_index
from tomolab.analysis._states import (
    MAX_PURE_BOND,
    MAX_VECTOR_QUBITS,
    MatrixProduct,
    NoisyFactor,
    State,
    parse_noise,
)


class Distribution(Protocol):
    """A probability distribution over rows of outcomes, (shots, qubits)."""

    def log_probabilities(self, outcomes: Array) -> Array: ...

    def sample(self, shots: int, seed: int) -> Array: ...


AnyState = Array | MatrixProduct | NoisyFactor
"""A density matrix, or one of the forms that reach more qubits."""


class Measurement:
    """The outcomes of each qubit's POVM, (outcomes, 4), on a state."""

    def __init__(self, state: AnyState, effects: list[Array]) -> None:
        self.effects, self._state = effects, state
        if isinstance(state, np.ndarray):
            self._probabilities = np.maximum(apply_each(effects, to_coefficients(state)), TINY)

    def log_probabilities(self, outcomes: Array) -> Array:
        if not isinstance(self._state, np.ndarray):
            return self._state.log_probabilities(self.effects, outcomes)
        return np.log(self._probabilities[flat_index(outcomes, len(self.effects[0]))])

    def sample(self, shots: int, seed: int) -> Array:
        rng = np.random.default_rng(seed)
        if not isinstance(self._state, np.ndarray):
            return self._state.sample(self.effects, shots, rng)
        cumulative = np.cumsum(self._probabilities)
        index = np.searchsorted(cumulative, rng.random(shots) * cumulative[-1], side="right")
        return digits_of(index, len(self.effects[0]), len(self.effects))

    def independent(self) -> "Measurement":
        """Qubits that have the same marginals and no correlations."""
        state = self._state
        parts = [
            reduced_state(state, [qubit]) if isinstance(state, np.ndarray) else state.matrix([qubit])
            for qubit in range(len(self.effects))
        ]
        product_state = MatrixProduct([to_coefficients(part)[:, None, None] for part in parts])
        return Measurement(product_state, self.effects)


def _prepared(state: State, after_each_layer: Array) -> AnyState:
    """The state before the noise that acts at the end."""
    if (after_each_layer != 1).any():
        if state.brickwork is None:
            raise InputError(
                f"The noise `layer` is for brickwork, and {state.name} has no layers. Use depolarizing."
            )
        chain = state.brickwork.noisy(after_each_layer)
        return chain.matrix() if state.qubits <= MAX_DENSE_QUBITS else chain
    if state.qubits <= MAX_DENSE_QUBITS:
        return as_matrix(state.array())
    if (matrices := state.matrices()) is None:
        raise InputError(
            f"{state.name} has {state.qubits} qubits. Beyond {MAX_FACTOR_QUBITS}, only ghz, w, tfim and their variants, brickwork and circuits can be simulated."
        )
    if max(site.shape[2] for site in matrices) <= MAX_PURE_BOND:
        return MatrixProduct.pure(matrices)
    if state.qubits > MAX_VECTOR_QUBITS:
        raise InputError(
            f"{state.name} is too entangled to be simulated: beyond {MAX_VECTOR_QUBITS} qubits the bond is limited to {MAX_PURE_BOND}."
        )
    return NoisyFactor.pure(state.array())


def true_state(state: State | str | Array, noise: str | None = None, seed: int = 0) -> AnyState:
    """What `simulate` draws from, with all its noise inside. Benchmarks compare estimates with it."""
    state = State.parse(state)
    left = parse_noise(noise, state.qubits, seed)
    before = _prepared(state, left.after_each_layer)
    shares = left.at_the_end
    if isinstance(before, MatrixProduct):
        return before.after([np.diag(each) for each in shares])
    if isinstance(before, np.ndarray):
        return to_matrix(to_coefficients(before) * tensor_product(shares))
    if np.ptp(shares[:, 1:], axis=1).any():
        raise InputError(f"With {state.name}, a true state is known for depolarizing noise only.")
    return NoisyFactor(before.factor, shares[:, 1])


def true_measurement(
    state: State | str | Array, povm: str = "pauli4", noise: str | None = None, seed: int = 0
) -> Measurement:
    """The exact distribution of outcomes. The noise at the end is put into the effects."""
    state = State.parse(state)
    table = outcome_povm(povm)
    if povm == "tetra" and "readout" in (noise or "").lower():
        raise InputError("Readout noise flips bits, and tetra outcomes have none. Use pauli4 or pauli6.")
    left = parse_noise(noise, state.qubits, seed)
    effects = [table.rows * shares for shares in left.at_the_end]
    return Measurement(_prepared(state, left.after_each_layer), effects)


def simulate(
    state: State | str | Array, shots: int, povm: str = "pauli4", noise: str | None = None, seed: int = 0
) -> Array:
    """Outcomes, (shots, qubits). The noise acts on each qubit, as in "depolarizing:0.2" or "bitflip:0.1"."""
    return true_measurement(state, povm, noise, seed).sample(shots, seed)


def compare_with_truth(model: Distribution, truth: Measurement, samples: int, seed: int) -> dict[str, float]:
    """The classical fidelity F_C and the KL divergence between a model P and the truth Q, from samples of both.

    F_C is the mean of 2 sqrt(PQ) / (P + Q) over them, which lies in [0, 1]. The LM-QST paper's mean of
    sqrt(Q / P) over the model's samples has the same expectation, and ten times the error.
    """
    seeds = np.random.default_rng([seed, samples]).integers(2**62, size=2).tolist()

    def against(other: Distribution) -> tuple[float, float, Array, Array]:
        """F_C and its error; and, on the true samples, log(Q / P) and log P."""
        rows = np.vstack([truth.sample(samples, seeds[0]), other.sample(samples, seeds[1])])
        logs = other.log_probabilities(rows)
        log_ratios = truth.log_probabilities(rows) - logs
        terms = 1 / np.cosh(np.clip(log_ratios, -200, 200) / 2)  # the clip avoids overflow
        error = terms.std() / np.sqrt(len(terms))
        return float(terms.mean()), float(error), log_ratios[:samples], logs[:samples]

    value, error, log_ratios, logs = against(model)
    return {
        "classical_fidelity": value,
        "error": error,
        "baseline_classical_fidelity": against(truth.independent())[0],
        "kl_divergence": float(log_ratios.mean()),
        "perplexity": float(np.exp(-logs.mean() / len(truth.effects))),
    }
