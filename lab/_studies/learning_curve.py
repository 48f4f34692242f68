"""How an RNN's fidelities grow while it trains, as in Fig. 3 of Li et al."""

from typing import NamedTuple

import numpy as np
import torch

from tomolab.analysis import Evidence, classical_fidelity, fidelity
from tomolab.analysis._core import Array
from tomolab.analysis._estimators import (
    Recipe,
    Recurrent,
    Trainer,
    closest_in_distribution,
    coefficients_of,
    sequences_of,
)

_HIDDEN_UNITS = 32
_LEARNING_RATE = 0.01
_CHECKS = 80


class LearningCurve(NamedTuple):
    steps: list[int]
    classical_fidelity: list[float]
    """F_C, against the Pauli-4 histogram."""
    root_fidelity: list[float]
    """F_Q, with the state from standard tomography, after the paper's Eqs. S3 and S4."""


def learning_curve(evidence: Evidence, standard: Array, seed: int) -> LearningCurve:
    torch.set_num_threads(1)
    shots = sequences_of(evidence.tally, evidence.tally, "pauli4")
    model = Recurrent(shots.povm.outcomes, _HIDDEN_UNITS, torch.Generator().manual_seed(seed))
    trainer = Trainer(model, Recipe(_LEARNING_RATE), np.random.default_rng(seed))
    trainer.use(shots, shots)
    curve = LearningCurve([], [], [])
    for _ in range(_CHECKS + 1):
        distribution = model.distribution(evidence.qubits).numpy()
        coefficients = coefficients_of(distribution, shots.povm, evidence.readout)
        rho = closest_in_distribution(coefficients, shots.povm, 300)
        curve.steps.append(trainer.steps)
        curve.classical_fidelity.append(classical_fidelity(distribution, shots.histogram()))
        curve.root_fidelity.append(float(np.sqrt(fidelity(rho, standard))))
        trainer.train(trainer.recipe.steps_per_check)
    return curve
