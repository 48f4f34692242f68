"""A locally purified matrix product for uniform chains, its likelihood, and its fit by L-BFGS.

All sites share one tensor and one noise channel. Each may also have depolarizing of its own strength.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from tomolab.analysis._core import SIGMA, TINY, Array, slices
from tomolab.analysis._data import Evidence, ShotCounts
from tomolab.analysis._estimators.mpo.sitewise import CHANNELS
from tomolab.analysis._states import MatrixProduct, fold_to_real, with_ends

_PARAMETERS = ("bulk", "ends", "noise", "depolarizing", "spread")
_SHARED_BY_SITES = ("bulk", "noise", "depolarizing")
_ROWS_AT_ONCE = 2048
_MOST_KEPT_EFFECTS = 4_000_000
_RESCALE_EVERY = 8  # sites, so that a product of probabilities doesn't underflow
_SMALLEST_PROBABILITY = 1e-100
_FAILED_NLL = 1e6  # given where the numbers aren't finite, so that the line search steps back
_ENOUGH_NATS = 1e-4  # a fit ends when a step gains about so little over all the shots
_PENALTIES = {"spread": 5.0, "noise": 10.0}
"""In nats for each unit of their squares. Of two models that fit alike, the one with less noise wins."""
_LEAST_NOISE = 1e-7
"""So that no outcome is impossible."""
_ERRORS = torch.from_numpy(CHANNELS[1:].astype(float))


@dataclass(frozen=True, eq=False)
class SharedTensor:
    qubits: int
    parameters: dict[str, Array]
    """Real arrays; a last axis of two is a complex number's parts.

    bulk (2, kraus, bond, bond, 2); ends (2, bond, 2); noise (4,), the roots of the errors' odds;
    and optionally depolarizing (1,) and spread (qubits,), whose sum is the angle of each site's own depolarizing.
    """

    @property
    def bond(self) -> int:
        return int(self.parameters["bulk"].shape[2])

    @property
    def kraus(self) -> int:
        return int(self.parameters["bulk"].shape[1])

    @property
    def per_site(self) -> list[str]:
        return ["noise"] if "spread" in self.parameters else []

    @property
    def size(self) -> int:
        """The number of real parameters."""
        return sum(array.size for array in self.parameters.values())

    @classmethod
    def from_weights(cls, weights: dict[str, Array]) -> "SharedTensor":
        """A checkpoint of format 1 may also hold each site's departure from the shared tensor, which is learned anew."""
        parameters = {name: np.array(weights[name]) for name in _PARAMETERS if name in weights}
        return cls(len(weights["tensors"]), parameters)

    def weights(self) -> dict[str, Array]:
        return self.parameters

    def log_probabilities(self, evidence: Evidence) -> Array:
        return self.chain().log_probabilities(evidence.effects(), evidence.tally.elements)

    def changed(self, **parameters: Array) -> "SharedTensor":
        return replace(self, parameters=self.parameters | parameters)

    def chain(self) -> MatrixProduct:
        parameters = {name: torch.from_numpy(value) for name, value in self.parameters.items()}
        tensors, left, right = (part.numpy() for part in _transfers(parameters, self.qubits))
        return MatrixProduct(with_ends(tensors, left, right))


def _transfers(parameters: dict[str, Tensor], qubits: int) -> tuple[Tensor, Tensor, Tensor]:
    """The Pauli tensors, (qubits, 4, bond^2, bond^2), and the two ends."""
    bulk = parameters["bulk"]
    sites = torch.view_as_complex(bulk[None] * (bulk.shape[2] ** 0.5 / bulk.norm()))
    doubled = torch.einsum("nsklr,ntkmq->nstlmrq", sites, sites.conj())
    pure = fold_to_real(torch.einsum("pts,nstlmrq->nplmrq", torch.from_numpy(SIGMA), doubled))
    odds = parameters["noise"] ** 2 + _LEAST_NOISE
    channels = (torch.eye(4) + torch.einsum("e,epq->pq", odds, _ERRORS))[None] / (1 + odds.sum())
    if "spread" in parameters:
        lost = torch.sin(parameters["depolarizing"] + parameters["spread"]) ** 2
        channels = (1 - torch.outer(lost, torch.tensor([0, 1, 1, 1])))[:, :, None] * channels
    tensors = (channels @ pure.flatten(2)).unflatten(2, pure.shape[2:])
    left, right = (torch.outer(end, end.conj()) for end in torch.view_as_complex(parameters["ends"]))
    left, right = fold_to_real(left[None, None])[0], fold_to_real(right[:, :, None, None])[:, 0]
    return tensors.expand(qubits, -1, -1, -1), left, right


class Likelihood:
    """The likelihood of some shots, in any bases and with readout error inside their effects."""

    def __init__(self, tally: ShotCounts, effects: Sequence[Array]) -> None:
        self.shots = tally.shots
        self._tally = tally
        self._effects = np.array(effects)
        self._kept: dict[int, tuple[Array, Array]] = {}

    def _part(self, rows: slice) -> tuple[Array, Array]:
        """Effects, (qubits, 4, rows), and weights. The last row is the identity, whose probability is the trace."""
        if (part := self._kept.get(rows.start)) is None:
            elements, counts = self._tally.elements[rows], self._tally.counts[rows]
            effects = np.zeros((self._tally.qubits, 4, len(counts) + 1))
            effects[:, :, :-1] = self._effects[np.arange(len(effects))[:, None], elements.T].swapaxes(1, 2)
            effects[:, 0, -1] = 1
            part = effects, np.append(counts, -counts.sum()) / self.shots
            if rows.stop * self._tally.qubits < _MOST_KEPT_EFFECTS:
                self._kept[rows.start] = part
        return part

    def __call__(self, tensors: Array, left: Array, right: Array) -> tuple[float, list[Array]]:
        """The mean negative log-likelihood, and its gradient with respect to each argument."""
        qubits, _, bond, _ = tensors.shape
        matrices = np.ascontiguousarray(tensors).reshape(qubits, 4 * bond, bond)
        value = 0.0
        by_matrices, by_left, by_right = np.zeros(matrices.shape), np.zeros(bond), np.zeros(bond)
        for rows in slices(len(self._tally.counts), _ROWS_AT_ONCE):
            effects, weights = self._part(rows)
            lefts = np.empty((qubits + 1, bond, len(weights)))
            lefts[0] = left[:, None]
            by_letter = np.empty((4, bond, len(weights)))
            stacked = by_letter.reshape(4 * bond, -1)
            scales = {}
            for site in range(qubits):
                np.multiply(effects[site][:, None], lefts[site], out=by_letter)
                np.matmul(matrices[site].T, stacked, out=lefts[site + 1])
                if site % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                    scales[site] = np.abs(lefts[site + 1]).max(0) + TINY
                    lefts[site + 1] /= scales[site]
            probabilities = np.maximum(right @ lefts[-1], _SMALLEST_PROBABILITY)
            value -= float(weights @ sum(map(np.log, scales.values()), np.log(probabilities)))
            by_right -= lefts[-1] @ (weights / probabilities)
            rights = -np.outer(right, weights / probabilities)
            for site in reversed(range(qubits)):
                if site in scales:
                    rights /= scales[site]
                np.multiply(effects[site][:, None], rights, out=by_letter)
                by_site = (stacked @ lefts[site].T).reshape(4, bond, bond)
                by_matrices[site] += by_site.swapaxes(1, 2).reshape(-1, bond)
                rights = tensors[site].swapaxes(0, 1).reshape(bond, -1) @ stacked
            by_left += rights.sum(1)
        return value, [by_matrices.reshape(tensors.shape), by_left, by_right]


def fitted(
    model: SharedTensor, likelihood: Likelihood, steps: int, hold_noise: bool = False
) -> tuple[SharedTensor, float]:
    """After some steps of L-BFGS, with its penalised negative log-likelihood for each shot."""
    shapes = {name: value.shape for name, value in model.parameters.items()}
    # What all sites share acts N times over, so it takes shorter steps.
    units = {name: model.qubits**-0.5 if name in _SHARED_BY_SITES else 1.0 for name in shapes}
    sizes = [value.size for value in model.parameters.values()]

    def unpack(flat: Tensor) -> dict[str, Tensor]:
        parts = zip(shapes, torch.split(flat, sizes), strict=True)
        return {name: units[name] * part.reshape(shapes[name]) for name, part in parts}

    def objective(point: Array) -> tuple[float, Array]:
        flat = torch.tensor(point, requires_grad=True)
        parameters = unpack(flat)
        if hold_noise:
            parameters["noise"] = parameters["noise"].detach()
        parts = _transfers(parameters, model.qubits)
        with np.errstate(all="ignore"):
            value, gradients = likelihood(*(part.detach().numpy() for part in parts))
        penalised = [name for name in _PENALTIES if name in shapes]
        penalties = (_PENALTIES[name] * parameters[name].square().sum() for name in penalised)
        penalty = sum(penalties, flat.sum() * 0) / likelihood.shots
        # NumPy gave the gradient by the tensors. torch carries it back to the parameters, as that of this sum.
        linearised = penalty
        for part, gradient in zip(parts, gradients, strict=True):
            linearised = linearised + (part * torch.from_numpy(gradient)).sum()
        slope = torch.autograd.grad(linearised, flat)[0].numpy()
        if not np.isfinite([value, slope.sum()]).all():
            return _FAILED_NLL, 0 * point
        return value + penalty.item(), slope

    start = np.concatenate([value.ravel() / units[name] for name, value in model.parameters.items()])
    enough = _ENOUGH_NATS / likelihood.shots / model.qubits
    options = {"maxiter": steps, "maxfun": 2 * steps, "maxcor": 30, "ftol": enough, "gtol": 1e-6}
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    parameters = {name: part.numpy() for name, part in unpack(torch.from_numpy(found.x)).items()}
    return model.changed(**parameters), float(found.fun)
