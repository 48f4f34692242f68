"""How an RNN's fidelities grow while it trains, as in Fig. 3 of Li et al."""

from typing import Any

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

_HIDDEN, _LEARNING_RATE, _CHECKS = 32, 0.01, 80


def learning_curve(evidence: Evidence, standard: Array, seed: int) -> dict[str, Any]:
    """F_C is against the Pauli-4 histogram. F_Q is the root fidelity with `standard`, after Eqs. S3 and S4."""
    torch.set_num_threads(1)
    shots = sequences_of(evidence.tally, evidence.tally, "pauli4")
    model = Recurrent(shots.povm.outcomes, _HIDDEN, torch.Generator().manual_seed(seed))
    trainer = Trainer(model, Recipe(_LEARNING_RATE), np.random.default_rng(seed))
    trainer.use(shots, shots)
    curve: dict[str, Any] = {"steps": [], "classical_fidelity": [], "root_fidelity": []}
    for _ in range(_CHECKS + 1):
        distribution = model.distribution(evidence.qubits).numpy()
        rho = closest_in_distribution(
            coefficients_of(distribution, shots.povm, evidence.readout), shots.povm, 300
        )
        curve["steps"].append(trainer.steps)
        curve["classical_fidelity"].append(classical_fidelity(distribution, shots.histogram()))
        curve["root_fidelity"].append(float(np.sqrt(fidelity(rho, standard))))
        trainer.train(trainer.recipe.steps_per_check)
    return curve
