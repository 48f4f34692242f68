"""An estimator's folder, opened as a distribution over outcomes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError
from safetensors import SafetensorError
from safetensors.numpy import load

from tomolab.analysis._core import NAMED_POVMS, Array, InputError, PovmName, Shots, read_bytes
from tomolab.analysis._data import AnyState, Measurement, Readout, compare_with_truth, true_measurement
from tomolab.analysis._estimators import LowRank, saved_form
from tomolab.analysis._saving.replacing import CHOI, DESCRIPTION, WEIGHTS
from tomolab.analysis._states import MatrixProduct, State


class _Description(BaseModel):
    format: Literal[1, 2]
    estimator: str
    qubits: int = Field(ge=1, le=10_000)
    povm: PovmName
    readout: dict[str, Any] | None
    family: bool = False


class SavedModel:
    """The outcomes that the apparatus would give, readout error included, as an estimator learned them."""

    def __init__(self, folder: str | Path, qubits: int | None = None) -> None:
        """A family's model scores rows of any size up to its largest, and draws them of `qubits`."""
        folder = Path(folder)
        if not (folder / DESCRIPTION).is_file():
            inside = ", ".join(str(path.parent) for path in sorted(folder.glob(f"*/{DESCRIPTION}")))
            raise InputError(
                f"{folder} is not a model's folder. "
                + (f"Choose among {inside}." if inside else "`fit --out DIR` writes them.")
            )
        self._log_probabilities: Callable[[Array], Array]
        self._sample: Callable[[int, int], Array]
        try:
            content = json.loads(read_bytes(folder / DESCRIPTION))
            if isinstance(content, dict) and content.get("qubits", 0) is None:
                raise InputError(f"{folder} holds a state of light, which has no outcomes. Use its rho.npy.")
            if (folder / CHOI).exists():
                raise InputError(
                    f"{folder} holds a process, which has no outcomes of its own. Use its {CHOI}."
                )
            description = _Description.model_validate(content)
            self.qubits = qubits or description.qubits
            self.povm, self.family = description.povm, description.family
            self._most_qubits = description.qubits
            self._require(self.qubits)
            weights = load(read_bytes(folder / WEIGHTS))
            match saved_form(description.estimator):
                case "density matrix":
                    self._open_state(weights["real"] + 1j * weights["imag"], description.readout)
                case "matrix product":
                    self._open_state(MatrixProduct.unpack(weights["tensors"]), description.readout)
                case "low rank":
                    self._open_state(LowRank.from_weights(weights).state(), description.readout)
                case "network":  # a family's transformer is the paper's, which takes rows of any length
                    self._open_network("transformer-paper" if self.family else description.estimator, weights)
        except InputError:
            raise
        except (ValidationError, SafetensorError, LookupError, ValueError, RuntimeError) as error:
            raise InputError(f"The model in {folder} is damaged or of a newer format: {error}") from None

    def log_probabilities(self, outcomes: Any) -> Array:
        """The natural log of each row's probability."""
        self._require(Shots.from_outcomes(outcomes, self.povm).qubits)
        return self._log_probabilities(np.asarray(outcomes).astype(np.uint8))

    def sample(self, shots: int, seed: int = 0) -> Array:
        """Outcomes, (shots, qubits)."""
        return self._sample(shots, seed)

    def compare(
        self, state: State | str | Array, noise: str | None = None, seed: int = 0, samples: int = 5000
    ) -> dict[str, float]:
        """F_C with its error, the KL divergence and the perplexity, against what `simulate` would draw from."""
        if (qubits := State.parse(state).qubits) != self.qubits:
            raise InputError(f"The model has {self.qubits} qubits, and the state {qubits}.")
        return compare_with_truth(self, true_measurement(state, self.povm, noise, seed), samples, seed)

    def _require(self, qubits: int) -> None:
        if qubits != self._most_qubits and not (self.family and 0 < qubits < self._most_qubits):
            size = f"up to {self._most_qubits}" if self.family else self._most_qubits
            raise InputError(f"The model has {size} qubits, but the outcomes have {qubits}.")

    def _open_state(self, state: AnyState, readout: dict[str, Any] | None) -> None:
        errors = readout and Readout.from_errors(
            *(1 - np.array(readout[f"fidelity_{bit}"]) for bit in (0, 1))
        )
        outcomes = Measurement(
            state, NAMED_POVMS[self.povm].effects(self.qubits, errors.affine if errors else None)
        )
        self._log_probabilities, self._sample = outcomes.log_probabilities, outcomes.sample

    def _open_network(self, estimator: str, weights: dict[str, Array]) -> None:
        from tomolab.analysis._estimators import NetworkDistribution, network_from

        outcomes = NetworkDistribution(network_from(estimator, weights), self.qubits, NAMED_POVMS[self.povm])
        self._log_probabilities, self._sample = outcomes.log_probabilities, outcomes.sample
