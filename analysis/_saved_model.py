"""An estimator's folder, opened as a distribution over outcomes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError
from safetensors.numpy import load

from tomolab.analysis._base import Array, InputError
from tomolab.analysis._paulis import apply_each, to_coefficients
from tomolab.analysis._povm import NAMED, PovmName
from tomolab.analysis._readout import Readout
from tomolab.analysis._records import Shots
from tomolab.analysis._saving import DESCRIPTION, WEIGHTS
from tomolab.analysis._simulate import draw
from tomolab.analysis._tally import flat_index
from tomolab.analysis._text import read_bytes


class _Description(BaseModel):
    format: Literal[1]
    estimator: str
    qubits: int = Field(ge=1, le=10_000)
    povm: PovmName
    readout: dict[str, Any] | None


class SavedModel:
    """The outcomes that the apparatus would give, readout error included, as an estimator learned them."""

    def __init__(self, folder: str | Path) -> None:
        folder = Path(folder)
        if not (folder / DESCRIPTION).is_file():
            inside = ", ".join(str(path.parent) for path in sorted(folder.glob(f"*/{DESCRIPTION}")))
            raise InputError(
                f"{folder} is not a model's folder. "
                + (f"Choose among {inside}." if inside else "`fit --out DIR` writes them.")
            )
        self._log_odds: Callable[[Array], Array]
        self._sample: Callable[[int, int], Array]
        try:
            description = _Description.model_validate_json(read_bytes(folder / DESCRIPTION))
            self.qubits, self.povm = description.qubits, description.povm
            weights = load(read_bytes(folder / WEIGHTS))
            if "real" in weights:
                self._open_state(weights["real"] + 1j * weights["imag"], description.readout)
            else:
                self._open_network(weights)
        except InputError:
            raise
        except (ValidationError, SafetensorError, LookupError, ValueError, RuntimeError) as error:
            raise InputError(f"The model in {folder} is damaged or of a newer format: {error}") from None

    def log_probabilities(self, outcomes: Any) -> Array:
        """The natural log of each row's probability."""
        if (qubits := Shots.from_outcomes(outcomes, self.povm).qubits) != self.qubits:
            raise InputError(f"The model has {self.qubits} qubits, but the outcomes have {qubits}.")
        return self._log_odds(np.asarray(outcomes).astype(np.uint8))

    def sample(self, shots: int, seed: int = 0) -> Array:
        """Outcomes, (shots, qubits)."""
        return self._sample(shots, seed)

    def _open_state(self, rho: Array, readout: dict[str, Any] | None) -> None:
        povm = NAMED[self.povm]
        effects = [povm.rows] * self.qubits
        if readout is not None:
            errors = Readout.from_errors(*(1 - np.array(readout[f"fidelity_{bit}"]) for bit in (0, 1)))
            effects = [povm.rows @ affine for affine in errors.affine]
        odds = np.maximum(apply_each(effects, to_coefficients(rho)), 1e-300)
        self._log_odds = lambda outcomes: np.log(odds[flat_index(outcomes, povm.outcomes)])
        self._sample = lambda shots, seed: draw(
            odds, povm.outcomes, self.qubits, shots, np.random.default_rng(seed)
        )

    def _open_network(self, weights: dict[str, Array]) -> None:
        import torch

        from tomolab.analysis._models.rnn import Recurrent
        from tomolab.analysis._models.training import log_probabilities

        model = Recurrent.from_weights(weights)

        def sample(shots: int, seed: int) -> Array:
            generator = torch.Generator().manual_seed(seed)
            parts = [
                model.sample(min(50_000, shots - done), self.qubits, generator)
                for done in range(0, shots, 50_000)
            ]
            return torch.cat(parts).to(torch.uint8).numpy()

        self._log_odds, self._sample = lambda outcomes: log_probabilities(model, outcomes), sample
