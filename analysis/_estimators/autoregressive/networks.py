"""Loads a network from its weights, and offers any network as a distribution over rows of outcomes."""

from functools import cached_property

import numpy as np
import torch

from tomolab.analysis._core import PAULI4_FROM_PAULI6, TINY, Array, Povm, apply_each
from tomolab.analysis._data import flat_index
from tomolab.analysis._estimators.autoregressive.multiplicative import Multiplicative
from tomolab.analysis._estimators.autoregressive.rnn import Recurrent
from tomolab.analysis._estimators.autoregressive.training import log_probabilities
from tomolab.analysis._estimators.autoregressive.transformer import ProductTransformer, Transformer

Network = Multiplicative | Recurrent | Transformer

_ARCHITECTURES: dict[str, type[Network]] = {
    "rnn": Multiplicative,
    "rnn-paper": Recurrent,
    "transformer": ProductTransformer,
    "transformer-paper": Transformer,
}
_MEANT_IN_FORMAT_1 = {"rnn": "rnn-paper", "transformer": "transformer-paper"}
_SAMPLES_AT_ONCE = 50_000


def network_from(estimator: str, weights: dict[str, Array]) -> Network:
    """The network of an estimator, by that estimator's name."""
    try:
        return _ARCHITECTURES[estimator].from_weights(weights)
    except KeyError:
        # Migration from format 1, in which two of the names meant the papers' networks. No format number can decide
        # this: a run's checkpoint has none, and a report of an old run writes its weights into a new folder.
        if estimator in _MEANT_IN_FORMAT_1:
            return network_from(_MEANT_IN_FORMAT_1[estimator], weights)
        raise ValueError("its weights are those of no known network") from None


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
        if not self._is_finer:
            return self.as_learned
        return apply_each([PAULI4_FROM_PAULI6] * self._qubits, self.as_learned)

    def log_probabilities(self, outcomes: Array) -> Array:
        if self._is_finer:
            return np.log(np.maximum(self.table[flat_index(outcomes, self._povm.outcomes)], TINY))
        return log_probabilities(self._network, outcomes)

    def sample(self, shots: int, seed: int) -> Array:
        generator = torch.Generator().manual_seed(seed)
        parts = [
            self._network.sample(min(_SAMPLES_AT_ONCE, shots - done), self._qubits, generator).to(torch.uint8)
            for done in range(0, shots, _SAMPLES_AT_ONCE)
        ]
        return torch.cat(parts).clamp(max=self._povm.outcomes - 1).numpy()
