"""Quadratures in the form that estimators take, and their likelihood with the detector's loss inside."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from tomolab.analysis._core import Array, InputError, slices
from tomolab.analysis._data.shot_data import HELD_OUT_SHARE
from tomolab.analysis._states import State, after_loss, before_loss, wavefunctions

_CHUNK_ENTRIES = 2**15
_CACHED_ENTRIES = 2**24  # of 16 bytes each; beyond them the wavefunctions are computed again at each step
_LEAST_DENSITY = 1e-30


def require_light(target: State) -> None:
    if not target.is_light and target.real is None:
        raise InputError(
            f"{target.name} is a state of qubits, and quadratures need one of light, such as cat:1.85."
        )


@dataclass(frozen=True, eq=False)
class Samples:
    phases_rad: Array
    values: Array
    levels: int
    """The cutoff plus one."""
    efficiency: float = 1.0
    seed: int = 0
    scale_error: float = 0.0
    """The relative standard error of the vacuum's spread, by which all values were divided."""
    qubits: ClassVar[None] = None

    @property
    def shots(self) -> int:
        return len(self.values)

    def rows(self, which: Array | slice) -> "Samples":
        return replace(self, phases_rad=self.phases_rad[which], values=self.values[which])

    def at_most(self, count: int) -> "Samples":
        """A random part, since files are often sorted by phase."""
        if self.shots <= count:
            return self
        return self.rows(np.random.default_rng(self.seed).choice(self.shots, count, replace=False))

    @cached_property
    def split(self) -> "tuple[Samples, Samples]":
        """Those to train on, and those held out. None changes sides as more arrive."""
        held_out = np.random.default_rng([self.seed, 1]).random(self.shots) < HELD_OUT_SHARE
        return self.rows(~held_out), self.rows(held_out)

    def negative_log_likelihood(self, rho: Array) -> tuple[float, Array]:
        """Minus the mean log-likelihood of a state before the loss, and its gradient."""
        detected = after_loss(rho, self.efficiency)
        total = 0.0
        gradient = np.zeros_like(detected)
        for rows in self.bras():
            densities = _densities(rows, detected)
            total += float(np.log(densities).sum())
            gradient += rows.T @ (rows.conj() * (1 / densities)[:, None])
        return -total / self.shots, before_loss(gradient.T, self.efficiency) / -self.shots

    surprise = negative_log_likelihood
    """Its earlier name, which labs' own estimators may use."""

    def densities(self, rho: Array) -> Array:
        """The probability density of each sample, for a state before the loss."""
        detected = after_loss(rho, self.efficiency)
        return np.concatenate([_densities(rows, detected) for rows in self.bras()])

    def bras(self) -> Iterator[Array]:
        """<theta, x|n>, (samples, levels), in parts that fit the processor's cache."""
        step = max(256, _CHUNK_ENTRIES // self.levels)
        for part in slices(self.shots, step):
            if (rows := self._cache.get(part.start)) is None:
                harmonics = np.vander(np.exp(-1j * self.phases_rad[part]), self.levels, increasing=True)
                rows = np.ascontiguousarray(harmonics * wavefunctions(self.values[part], self.levels).T)
                if part.start * self.levels < _CACHED_ENTRIES:
                    self._cache[part.start] = rows
            yield rows

    @cached_property
    def _cache(self) -> dict[int, Array]:
        return {}


def _densities(rows: Array, detected: Array) -> Array:
    """<theta, x| rho |theta, x> for each bra. Viewed as floats, a dot product is the complex one's real part."""
    densities = np.einsum("ij,ij->i", (rows @ detected).view(float), rows.view(float))
    return np.asarray(densities.clip(_LEAST_DENSITY))
