"""What the studies of LM-QST share. They train its model on synthetic shots, whose distribution is known."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
import torch

from tomolab.analysis._core import Array
from tomolab.analysis._estimators import Transformer, log_probabilities
from tomolab.lab._studies.study import Settings

Case = TypeVar("Case")
POVM = "pauli4"
"""The paper doesn't name its four-outcome POVM."""


class Trained:
    """A transformer as the distribution over rows of one size."""

    def __init__(self, model: Transformer, qubits: int) -> None:
        self._model = model
        self._qubits = qubits

    def log_probabilities(self, outcomes: Array) -> Array:
        return log_probabilities(self._model, outcomes)

    def sample(self, shots: int, seed: int) -> Array:
        return self._model.sample(shots, self._qubits, torch.Generator().manual_seed(seed)).numpy()


def seed_of(*entropy: int) -> int:
    return int(np.random.default_rng(list(entropy)).integers(2**31))


def seeded(cases: Iterable[Case], repeats: int, seed: int) -> list[tuple[Case, int]]:
    """Each case so many times, and each time with a seed of its own."""
    return [
        (case, seed_of(seed, index, repeat)) for index, case in enumerate(cases) for repeat in range(repeats)
    ]


def settings_text(settings: Settings, ours: str) -> str:
    if settings.paper:
        return "These are the paper's settings."
    return f"To fit two cores this has {ours}; --paper gives the paper's settings."
