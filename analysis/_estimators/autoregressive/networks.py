"""The kinds of network, and any of them as a distribution over rows of outcomes."""

from functools import cached_property

import numpy as np
import torch

from tomolab.analysis._core import PAULI4_FROM_PAULI6, Array, Povm, apply_each
from tomolab.analysis._data import flat_index
from tomolab.analysis._estimators.autoregressive.multiplicative import Multiplicative
from tomolab.analysis._estimators.autoregressive.rnn import Recurrent
from tomolab.analysis._estimators.autoregressive.training import log_probabilities
from tomolab.analysis._estimators.autoregressive.transformer import ProductTransformer, Transformer

Network = Multiplicative | Recurrent | Transformer

_BY_OWN_WEIGHT: dict[str, type[Network]] = {
    "shared": Multiplicative,
    "head.weight": Recurrent,
    "factors": ProductTransformer,
    "embedding": Transformer,
}
"""A weight that none of the later kinds has."""
_SAMPLES_AT_ONCE = 50_000


def network_from(weights: dict[str, Array]) -> Network:
    for name, kind in _BY_OWN_WEIGHT.items():
        if name in weights:
            return kind.from_weights(weights)
    raise ValueError("its weights are those of no known network")


class NetworkDistribution:
    """If the network has learned Pauli-6 outcomes and Pauli-4 ones are asked for, it sums over each group."""

    def __init__(self, network: Network, qubits: int, povm: Povm) -> None:
        self._network, self._qubits, self._povm = network, qubits, povm
        self._is_finer = network.outcomes != povm.outcomes

    @cached_property
    def as_learned(self) -> Array:
        """The probabilities of all rows of the network's own outcomes, with qubit 0 slowest."""
        return self._network.distribution(self._qubits).numpy()

    @cached_property
    def table(self) -> Array:
        """The same for the POVM's outcomes."""
        return (
            apply_each([PAULI4_FROM_PAULI6] * self._qubits, self.as_learned)
            if self._is_finer
            else self.as_learned
        )

    def log_probabilities(self, outcomes: Array) -> Array:
        if self._is_finer:
            return np.log(np.maximum(self.table[flat_index(outcomes, self._povm.outcomes)], 1e-300))
        return log_probabilities(self._network, outcomes)

    def sample(self, shots: int, seed: int) -> Array:
        generator = torch.Generator().manual_seed(seed)
        parts = [
            self._network.sample(min(_SAMPLES_AT_ONCE, shots - done), self._qubits, generator).to(torch.uint8)
            for done in range(0, shots, _SAMPLES_AT_ONCE)
        ]
        return torch.cat(parts).clamp(max=self._povm.outcomes - 1).numpy()
