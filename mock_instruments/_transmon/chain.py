"""The undriven chain: three-level transmons with exchange coupling between neighbours.

States are written in the eigenbasis at the idle bias, each labelled by the bare state it is nearest to.
So idling is diagonal and has the exact ZZ, and flux pulses mix states of equal excitation number.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from tomolab.mock_instruments._transmon.parameters import Transmon

Array = NDArray[Any]
LOWER = np.diag([1.0, np.sqrt(2)], 1)


def on_site(operator: Array, site: int, sites: int) -> Array:
    return np.kron(np.kron(np.eye(3**site), operator), np.eye(3 ** (sites - site - 1)))


class Chain:
    def __init__(
        self, transmons: list[Transmon], couplings_hz: list[float], idle_v: tuple[float, ...]
    ) -> None:
        self.transmons = transmons
        self.sites = sites = len(transmons)
        self._idle_v = np.array(idle_v)
        self.levels: Array = np.indices((3,) * sites).reshape(sites, -1)
        """(sites, states): the level of each transmon in each basis state."""
        anharmonicity_hz = np.array([transmon.anharmonicity_hz for transmon in transmons])
        fixed = np.diag(anharmonicity_hz @ (self.levels == 2))
        for site, coupling_hz in enumerate(couplings_hz):
            hop = on_site(LOWER.T, site, sites) @ on_site(LOWER, site + 1, sites)
            fixed += coupling_hz * (hop + hop.T)
        total = self.levels.sum(0)
        self._blocks = [np.flatnonzero(total == count) for count in range(2 * sites + 1)]
        self._fixed = [fixed[np.ix_(block, block)] for block in self._blocks]
        self._idle_hz = self._bare_hz(np.zeros((1, sites)))
        self.energies_hz: Array = np.zeros(3**sites)
        self._bases = []
        for index, block in enumerate(self._blocks):
            (values,), (vectors,) = self._eigensystem(index, self._idle_hz)
            order = linear_sum_assignment(-(vectors**2))[1]
            self.energies_hz[block] = values[order]
            self._bases.append(vectors[:, order] * np.where(np.diag(vectors[:, order]) < 0, -1, 1))

    def ladder_hz(self, site: int) -> Array:
        """The three energies of one transmon with the others in the ground state."""
        return np.asarray(self.energies_hz[np.arange(3) * 3 ** (self.sites - 1 - site)])

    def detuning_hz(self, pulse_v: Array) -> Array:
        """How far flux pulses, (ticks, sites), move the bare frequencies."""
        return np.asarray(self._bare_hz(pulse_v) - self._idle_hz)

    def propagator(self, pulse_v: Array, durations_s: Array) -> Array:
        """The exact unitary of flux levels, (ticks, sites), each held for its duration."""
        levels_v, which = np.unique(pulse_v, axis=0, return_inverse=True)
        frequencies_hz = self._bare_hz(levels_v)
        unitary = np.zeros((3**self.sites,) * 2, complex)
        for index, block in enumerate(self._blocks):
            values, vectors = self._eigensystem(index, frequencies_hz)
            moved = self._bases[index].astype(complex, order="C")
            for level, duration_s in zip(which.ravel(), durations_s, strict=True):
                # Real matrices act on the real and imaginary parts side by side, at half the cost.
                moved = (vectors[level].T @ moved.view(float)).view(complex)
                moved *= np.exp(-2j * np.pi * duration_s * values[level])[:, None]
                moved = (vectors[level] @ moved.view(float)).view(complex)
            unitary[np.ix_(block, block)] = self._bases[index].T @ moved
        return unitary

    def _bare_hz(self, pulse_v: Array) -> Array:
        volts = pulse_v + self._idle_v
        return np.stack([qubit.frequency_hz(volts[:, site]) for site, qubit in enumerate(self.transmons)], 1)

    def _eigensystem(self, index: int, frequencies_hz: Array) -> tuple[Array, Array]:
        diagonals = frequencies_hz @ self.levels[:, self._blocks[index]]
        values, vectors = np.linalg.eigh(
            self._fixed[index] + diagonals[:, :, None] * np.eye(diagonals.shape[1])
        )
        return values, vectors
