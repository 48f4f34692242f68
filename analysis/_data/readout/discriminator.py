"""Classifies the IQ points of a dispersive readout as the levels 0, 1 and 2, by linear discriminant analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tomolab.analysis._core import REFERENCE, Array, InputError, Shots

_FEWEST_POINTS = 10


def _as_pairs(iq: Any) -> Array:
    iq = np.asarray(iq)
    if np.iscomplexobj(iq):
        return np.stack([iq.real, iq.imag], -1)
    if iq.shape[-1:] != (2,):
        raise InputError(f"IQ points must be complex numbers or pairs, not an array of shape {iq.shape}.")
    return np.asarray(iq)


@dataclass(frozen=True, eq=False)
class Discriminator:
    """A linear discriminant: each level is a Gaussian cloud, and all have one covariance."""

    centres: Array
    """(levels, 2)"""
    covariance: Array
    priors: Array | None = None
    """How likely each level is beforehand; all alike if absent."""

    @classmethod
    def fit(cls, clouds: Sequence[Any]) -> "Discriminator":
        """From the points read after preparing each level, as complex numbers or as pairs."""
        points = [_as_pairs(cloud).reshape(-1, 2).astype(float) for cloud in clouds]
        if len(points) < 2 or min(map(len, points)) < _FEWEST_POINTS:
            raise InputError(f"A discriminator needs {_FEWEST_POINTS} points or more of at least two levels.")
        residuals = np.concatenate([cloud - cloud.mean(0) for cloud in points])
        covariance = residuals.T @ residuals / (len(residuals) - len(points))
        if not np.isfinite(covariance).all() or np.linalg.matrix_rank(covariance) < 2:
            raise InputError("A discriminator needs finite points that scatter in both I and Q.")
        return cls(np.array([cloud.mean(0) for cloud in points]), covariance)

    def classify(self, iq: Any) -> Array:
        slopes = np.linalg.solve(self.covariance, self.centres.T)
        log_priors = 0 if self.priors is None else np.log(self.priors)
        offsets = log_priors - (self.centres.T * slopes).sum(0) / 2
        return np.asarray(np.argmax(_as_pairs(iq) @ slopes + offsets, -1), np.uint8)

    def assignment(self, clouds: Sequence[Any]) -> Array:
        """(prepared, read): the share of each cloud that goes to each level."""
        levels = len(self.centres)
        counts = np.array([np.bincount(self.classify(each).ravel(), minlength=levels) for each in clouds])
        return np.asarray(counts / counts.sum(1, keepdims=True))


def fit_discriminators(records: Sequence[Shots]) -> list[Discriminator]:
    """A discriminator of 0 and 1 for each qubit, from the reference shots."""
    references = [record.with_role(REFERENCE) for record in records]
    points = [part.iq for part in references if part.iq is not None]
    bits = [part.prepared for part in references if part.prepared is not None]
    if not len(points) == len(bits) == len(records):
        raise InputError(
            "Only shots with references and IQ points can be classified again. Take them with --keep-iq."
        )
    return [
        Discriminator.fit([iq[prepared == 0], iq[prepared == 1]])
        for iq, prepared in zip(np.concatenate(points).T, np.concatenate(bits).T, strict=True)
    ]


def reclassified(shots: Shots, discriminators: Sequence[Discriminator]) -> Shots:
    """Heralds keep their first reading, since their IQ points aren't stored."""
    if shots.iq is None or len(discriminators) != shots.qubits:
        raise InputError(
            "To be classified again, shots need their IQ points and a discriminator for each qubit."
        )
    levels = np.column_stack([each.classify(iq) for each, iq in zip(discriminators, shots.iq.T, strict=True)])
    return replace(shots, outcomes=np.minimum(levels, 1), leaked=levels == 2 if (levels == 2).any() else None)
