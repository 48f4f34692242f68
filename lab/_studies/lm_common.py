"""What the studies of LM-QST share: the paper's model, trained on synthetic shots and set against their exact distribution."""

import numpy as np
import torch

from tomolab.analysis._core import Array
from tomolab.analysis._estimators import Transformer, log_probabilities
from tomolab.lab._studies.study import Settings

POVM = "pauli4"
"""The paper doesn't name its four-outcome POVM."""


class Trained:
    """A transformer as the distribution over rows of one size."""

    def __init__(self, model: Transformer, qubits: int) -> None:
        self._model, self._qubits = model, qubits

    def log_probabilities(self, outcomes: Array) -> Array:
        return log_probabilities(self._model, outcomes)

    def sample(self, shots: int, seed: int) -> Array:
        return self._model.sample(shots, self._qubits, torch.Generator().manual_seed(seed)).numpy()


def seed_of(*entropy: int) -> int:
    return int(np.random.default_rng(list(entropy)).integers(2**31))


def settings_text(settings: Settings, ours: str) -> str:
    return (
        "These are the paper's settings."
        if settings.paper
        else f"To fit two cores this has {ours}; --paper gives the paper's settings."
    )
