"""Synthetic outcomes of a POVM on a state, and how close a model comes to their exact distribution."""

from typing import Protocol

import numpy as np

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._chain import Chain
from tomolab.analysis._metrics import as_matrix, reduced
from tomolab.analysis._noise import survival
from tomolab.analysis._paulis import apply_each, to_coefficients
from tomolab.analysis._povm import outcome_povm
from tomolab.analysis._states import State
from tomolab.analysis._tally import digits_of, flat_index


class Distribution(Protocol):
    """Over rows of outcomes, (shots, qubits)."""

    def log_probabilities(self, outcomes: Array) -> Array: ...

    def sample(self, shots: int, seed: int) -> Array: ...


class Measurement:
    """The outcomes of each qubit's POVM, (outcomes, 4), on a density matrix or a chain."""

    def __init__(self, state: Array | Chain, effects: list[Array]) -> None:
        self.effects, self._state = effects, state
        if not isinstance(state, Chain):
            self._odds = np.maximum(apply_each(effects, to_coefficients(state)), 1e-300)

    def log_probabilities(self, outcomes: Array) -> Array:
        if isinstance(self._state, Chain):
            return self._state.log_probabilities(self.effects, outcomes)
        return np.log(self._odds[flat_index(outcomes, len(self.effects[0]))])

    def sample(self, shots: int, seed: int) -> Array:
        rng = np.random.default_rng(seed)
        if isinstance(self._state, Chain):
            return self._state.sample(self.effects, shots, rng)
        cumulative = np.cumsum(self._odds)
        index = np.searchsorted(cumulative, rng.random(shots) * cumulative[-1], side="right")
        return digits_of(index, len(self.effects[0]), len(self.effects))

    def independent(self) -> "Measurement":
        """Qubits that have the same marginals and no correlations."""
        state, qubits = self._state, range(len(self.effects))
        parts = [state.matrix([q]) if isinstance(state, Chain) else reduced(state, [q]) for q in qubits]
        return Measurement(Chain([to_coefficients(part)[:, None, None] for part in parts]), self.effects)


def measurement(
    state: State | str | Array, povm: str = "pauli4", noise: str | None = None, seed: int = 0
) -> Measurement:
    state, table = State.parse(state), outcome_povm(povm)
    if povm == "tetra" and "readout" in (noise or "").lower():
        raise InputError("Readout noise flips bits, and tetra outcomes have none. Use pauli4 or pauli6.")
    effects = [table.rows * left for left in survival(noise, state.qubits, seed)]
    if state.qubits <= MAX_DENSE_QUBITS:
        return Measurement(as_matrix(state.array()), effects)
    if (chain := state.chain()) is None:
        raise InputError(
            f"{state.name} has {state.qubits} qubits. Beyond {MAX_DENSE_QUBITS}, only ghz, ghz-alt, w and tfim can be simulated."
        )
    return Measurement(chain, effects)


def simulate(
    state: State | str | Array, shots: int, povm: str = "pauli4", noise: str | None = None, seed: int = 0
) -> Array:
    """Outcomes, (shots, qubits). The noise acts on each qubit, as in "depolarizing:0.2" or "bitflip:0.1"."""
    return measurement(state, povm, noise, seed).sample(shots, seed)


def compare(model: Distribution, truth: Measurement, samples: int, seed: int) -> dict[str, float]:
    """From fresh samples of both. F_C is the mean of 2 sqrt(PQ) / (P + Q) over them, which lies in [0, 1].

    The paper's mean of sqrt(Q / P) over the model's samples has the same expectation, and ten times the error.
    """
    seeds = np.random.default_rng([seed, samples]).integers(2**62, size=2).tolist()

    def against(other: Distribution) -> tuple[float, float, Array, Array]:
        rows = np.vstack([truth.sample(samples, seeds[0]), other.sample(samples, seeds[1])])
        own = other.log_probabilities(rows)
        excess = truth.log_probabilities(rows) - own
        terms = 1 / np.cosh(np.clip(excess, -200, 200) / 2)
        return float(terms.mean()), float(terms.std() / np.sqrt(len(terms))), excess[:samples], own[:samples]

    value, error, excess, own = against(model)
    return {
        "classical_fidelity": value,
        "error": error,
        "baseline_classical_fidelity": against(truth.independent())[0],
        "kl_divergence": float(excess.mean()),
        "perplexity": float(np.exp(-own.mean() / len(truth.effects))),
    }
