"""A locally purified matrix product for uniform chains, and its likelihood.

All sites share one tensor and one noise channel. Each may also have depolarizing of its own strength.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from scipy.optimize import minimize
from torch import Tensor

from tomolab.analysis._core import SIGMA, Array
from tomolab.analysis._data import Evidence, ShotCounts
from tomolab.analysis._states import MatrixProduct, fold_to_real

_PARAMETERS = ("bulk", "ends", "noise", "depolarizing", "spread")
_ROWS_AT_ONCE = 8192
_RESCALE_EVERY = 8
_PENALTIES = {"spread": 5.0, "noise": 10.0}
"""In nats for each unit of their squares. Of two models that fit alike, the one with less noise wins."""
_LEAST_NOISE = 1e-7
"""So that no outcome is impossible."""
# What X, Y and Z errors and decay do to the Pauli coefficients.
_ERRORS = np.array(
    [np.diag(signs) for signs in ([1.0, 1, -1, -1], [1.0, -1, 1, -1], [1.0, -1, -1, 1], [1.0, 0, 0, 0])]
)
_ERRORS[3, 3, 0] = 1


@dataclass(frozen=True, eq=False)
class Purified:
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
    def from_weights(cls, weights: dict[str, Array]) -> "Purified":
        """A checkpoint of format 1 may also hold each site's departure from the shared tensor, which is learned anew."""
        parameters = {name: np.array(weights[name]) for name in _PARAMETERS if name in weights}
        return cls(len(weights["tensors"]), parameters)

    def weights(self) -> dict[str, Array]:
        return self.parameters

    def log_probabilities(self, evidence: Evidence) -> Array:
        return self.chain().log_probabilities(evidence.effects(), evidence.tally.elements)

    def changed(self, **parameters: Array) -> "Purified":
        return replace(self, parameters=self.parameters | parameters)

    def chain(self) -> MatrixProduct:
        parameters = {name: torch.from_numpy(value) for name, value in self.parameters.items()}
        tensors, left, right = (part.numpy() for part in _transfers(parameters, self.qubits))
        sites = list(tensors)
        sites[0] = (left @ sites[0])[:, None]
        sites[-1] = (sites[-1] @ right)[:, :, None]
        return MatrixProduct(sites)


def _transfers(parameters: dict[str, Tensor], qubits: int) -> tuple[Tensor, Tensor, Tensor]:
    """The Pauli tensors, (qubits, 4, bond^2, bond^2), and the two ends."""
    bulk = parameters["bulk"]
    sites = torch.view_as_complex(bulk[None] * (bulk.shape[2] ** 0.5 / bulk.norm()))
    doubled = torch.einsum("nsklr,ntkmq->nstlmrq", sites, sites.conj())
    pure = fold_to_real(torch.einsum("pts,nstlmrq->nplmrq", torch.from_numpy(SIGMA), doubled))
    odds = parameters["noise"] ** 2 + _LEAST_NOISE
    channels = (torch.eye(4) + torch.einsum("e,epq->pq", odds, torch.from_numpy(_ERRORS)))[None] / (
        1 + odds.sum()
    )
    if "spread" in parameters:
        lost = torch.sin(parameters["depolarizing"] + parameters["spread"]) ** 2
        channels = (1 - torch.outer(lost, torch.tensor([0, 1, 1, 1])))[:, :, None] * channels
    tensors = (channels @ pure.flatten(2)).unflatten(2, pure.shape[2:])
    left, right = (torch.outer(end, end.conj()) for end in torch.view_as_complex(parameters["ends"]))
    return (
        tensors.expand(qubits, -1, -1, -1),
        fold_to_real(left[None, None])[0],
        fold_to_real(right[:, :, None, None])[:, 0],
    )


class Likelihood:
    """Of some shots, with any effects: any bases, and readout error inside them."""

    def __init__(self, tally: ShotCounts, effects: Sequence[Array]) -> None:
        self.shots, self._tally, self._effects = tally.shots, tally, np.array(effects)
        self._kept: dict[int, tuple[Array, Array]] = {}

    def _part(self, first: int, rows: int) -> tuple[Array, Array]:
        """Effects, (qubits, 4, rows), and weights. The last row is the identity, whose probability is the trace."""
        if (part := self._kept.get(first)) is None:
            elements, counts = (
                self._tally.elements[first : first + rows],
                self._tally.counts[first : first + rows],
            )
            effects = np.zeros((self._tally.qubits, 4, len(counts) + 1))
            effects[:, :, :-1] = self._effects[np.arange(len(effects))[:, None], elements.T].swapaxes(1, 2)
            effects[:, 0, -1] = 1
            part = effects, np.append(counts, -counts.sum()) / self.shots
            if (first + rows) * self._tally.qubits < 4_000_000:
                self._kept[first] = part
        return part

    def __call__(self, tensors: Array, left: Array, right: Array) -> tuple[float, list[Array]]:
        """The mean negative log-likelihood, and its gradient with respect to each argument."""
        qubits, _, bond, _ = tensors.shape
        matrices = np.ascontiguousarray(tensors).reshape(qubits, 4 * bond, bond)
        value, gradients = 0.0, [np.zeros(matrices.shape), np.zeros(bond), np.zeros(bond)]
        rows = _ROWS_AT_ONCE // 4
        for first in range(0, len(self._tally.counts), rows):
            effects, weights = self._part(first, rows)
            states, scales = np.empty((qubits + 1, bond, len(weights))), {}
            states[0], joined = left[:, None], np.empty((4, bond, len(weights)))
            flat = joined.reshape(4 * bond, -1)
            for site in range(qubits):
                np.multiply(effects[site][:, None], states[site], out=joined)
                np.matmul(matrices[site].T, flat, out=states[site + 1])
                if site % _RESCALE_EVERY == _RESCALE_EVERY - 1:
                    scales[site] = np.abs(states[site + 1]).max(0) + 1e-300
                    states[site + 1] /= scales[site]
            odds = np.maximum(right @ states[-1], 1e-100)
            value -= float(weights @ sum(map(np.log, scales.values()), np.log(odds)))
            gradients[2] -= states[-1] @ (weights / odds)
            back = -np.outer(right, weights / odds)
            for site in reversed(range(qubits)):
                if site in scales:
                    back /= scales[site]
                np.multiply(effects[site][:, None], back, out=joined)
                gradients[0][site] += (
                    (flat @ states[site].T).reshape(4, bond, bond).swapaxes(1, 2).reshape(-1, bond)
                )
                back = tensors[site].swapaxes(0, 1).reshape(bond, -1) @ flat
            gradients[1] += back.sum(1)
        gradients[0] = gradients[0].reshape(tensors.shape)
        return value, gradients


def fitted(
    model: Purified, likelihood: Likelihood, steps: int, hold_noise: bool = False
) -> tuple[Purified, float]:
    """After some steps of L-BFGS, with its penalised negative log-likelihood for each shot."""
    shapes = {name: value.shape for name, value in model.parameters.items()}
    # What all sites share acts N times over, so it takes shorter steps.
    units = {
        name: model.qubits**-0.5 if name in ("bulk", "noise", "depolarizing") else 1.0 for name in shapes
    }
    sizes = [value.size for value in model.parameters.values()]

    def unpack(flat: Tensor) -> dict[str, Tensor]:
        return {
            name: units[name] * part.reshape(shapes[name])
            for name, part in zip(shapes, torch.split(flat, sizes), strict=True)
        }

    def objective(point: Array) -> tuple[float, Array]:
        flat = torch.tensor(point, requires_grad=True)
        parameters = unpack(flat)
        if hold_noise:
            parameters["noise"] = parameters["noise"].detach()
        parts = _transfers(parameters, model.qubits)
        with np.errstate(all="ignore"):
            value, gradients = likelihood(*(part.detach().numpy() for part in parts))
        penalty = (
            sum(
                (_PENALTIES[n] * parameters[n].square().sum() for n in _PENALTIES if n in shapes),
                flat.sum() * 0,
            )
            / likelihood.shots
        )
        pulled = sum(
            (
                (part * torch.from_numpy(gradient)).sum()
                for part, gradient in zip(parts, gradients, strict=True)
            ),
            penalty,
        )
        slope = torch.autograd.grad(pulled, flat)[0].numpy()
        return (
            (value + penalty.item(), slope) if np.isfinite([value, slope.sum()]).all() else (1e6, 0 * point)
        )

    start = np.concatenate([value.ravel() / units[name] for name, value in model.parameters.items()])
    options = {
        "maxiter": steps,
        "maxfun": 2 * steps,
        "maxcor": 30,
        "ftol": 1e-4 / likelihood.shots / model.qubits,
        "gtol": 1e-6,
    }
    found = minimize(objective, start, jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    return model.changed(
        **{name: part.numpy() for name, part in unpack(torch.from_numpy(found.x)).items()}
    ), float(found.fun)
