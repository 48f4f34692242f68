"""The undriven device: three-level transmons with exchange coupling between some pairs.

States are written in the eigenbasis at the idle bias, each labelled by the bare state it is nearest to.
So idling is diagonal and has the exact ZZ, and flux pulses mix states of equal excitation number.
"""

from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from tomolab.mock_instruments._transmon.parameters import Transmon

Array = NDArray[Any]
LOWER = np.diag([1.0, np.sqrt(2)], 1)
STEP_HZ = 4e6
"""The unit of the detunings for which the chain is diagonalised."""
_EMPTY = 1e-6


class Tone(NamedTuple):
    """A steady drive, far enough from a transmon only to shift it and warm it."""

    frequency_hz: float
    volts: float


def _under(tone: Tone | None, transmon: Transmon, idle_v: float) -> tuple[Transmon, float]:
    """The transmon with the population at which the Bloch equations settle, and its Stark shift."""
    if tone is None:
        return transmon, 0.0
    rabi_hz = transmon.rabi_hz_per_v * tone.volts
    away_hz = float(transmon.frequency_hz(np.array(idle_v))) - tone.frequency_hz

    def repulsion_hz(gap_hz: float, coupling_hz: float) -> float:
        return float(np.copysign(np.hypot(gap_hz, coupling_hz), gap_hz) - gap_hz) / 2

    shift_hz = 2 * repulsion_hz(away_hz, rabi_hz)
    shift_hz -= repulsion_hz(away_hz + transmon.anharmonicity_hz, np.sqrt(2) * rabi_hz)
    saturation = (2 * np.pi * rabi_hz) ** 2 * transmon.t1_s * transmon.t2_star_s
    share = saturation / (1 + saturation + (2 * np.pi * away_hz * transmon.t2_star_s) ** 2)
    population = transmon.thermal_population + share * (0.5 - transmon.thermal_population)
    return transmon.model_copy(update={"thermal_population": population}), shift_hz


class Chain:
    def __init__(
        self,
        transmons: list[Transmon],
        couplings_hz: dict[tuple[int, int], float],
        idle_v: tuple[float, ...],
        tones: tuple[Tone | None, ...],
    ) -> None:
        driven = list(map(_under, tones, transmons, idle_v))
        self.transmons = [transmon for transmon, _ in driven]
        self._stark_hz = np.array([shift_hz for _, shift_hz in driven])
        self.sites = sites = len(transmons)
        self._idle_v = np.array(idle_v)
        self.levels: Array = np.indices((3,) * sites).reshape(sites, -1)
        """(sites, states): the level of each transmon in each basis state."""
        anharmonicity_hz = np.array([transmon.anharmonicity_hz for transmon in transmons])
        fixed = np.diag(anharmonicity_hz @ (self.levels == 2))
        for (raised, lowered), coupling_hz in couplings_hz.items():
            factors = [{raised: LOWER.T, lowered: LOWER}.get(site, np.eye(3)) for site in range(sites)]
            hop = reduce(np.kron, factors)
            fixed += coupling_hz * (hop + hop.T)
        self._totals = self.levels.sum(0)
        self._blocks = [np.flatnonzero(self._totals == count) for count in range(2 * sites + 1)]
        self._fixed = [fixed[np.ix_(block, block)] for block in self._blocks]
        self._idle_hz = self._bare_hz(np.zeros((1, sites)))
        self._eigensystem = lru_cache(maxsize=8192)(self._make_eigensystem)
        self._propagator = lru_cache(maxsize=8192)(self._make_propagator)
        self.energies_hz: Array = np.zeros(3**sites)
        self.occupations: Array = np.zeros(self.levels.shape)
        """(sites, states): how each state's energy follows each bare frequency."""
        self._bases = []
        for index, block in enumerate(self._blocks):
            values, vectors = self._eigensystem(index, (0,) * sites)
            order = linear_sum_assignment(-(vectors**2))[1]
            self.energies_hz[block] = values[order]
            self._bases.append(vectors[:, order] * np.where(np.diag(vectors[:, order]) < 0, -1, 1))
            self.occupations[:, block] = self.levels[:, block] @ self._bases[-1] ** 2

    def ladder_hz(self, site: int) -> Array:
        """The three energies of one transmon with the others in the ground state."""
        return np.asarray(self.energies_hz[np.arange(3) * 3 ** (self.sites - 1 - site)])

    def detuning_hz(self, pulse_v: Array) -> Array:
        """How far flux pulses, (ticks, sites), move the bare frequencies."""
        return np.asarray(self._bare_hz(pulse_v) - self._idle_hz)

    def defect_decay_hz(self, detunings_hz: Array) -> Array:
        """What the defects add to the idle decay rates, (ticks, sites)."""
        rates_hz = np.zeros((len(detunings_hz) + 1, self.sites))
        frequencies_hz = np.vstack([self._idle_hz, self._idle_hz + detunings_hz])
        for site, transmon in enumerate(self.transmons):
            for defect in transmon.defects:
                away = 2 * (frequencies_hz[:, site] - defect.frequency_hz) / defect.linewidth_hz
                rates_hz[:, site] += defect.decay_hz / (1 + away**2)
        return np.asarray(np.maximum(rates_hz[1:] - rates_hz[0], 0))

    def propagate(self, vectors: Array, steps: bytes, durations_ps: bytes) -> None:
        """Evolve (states, members) in place under detunings, each held for its duration. See `flux.Stretch`."""
        parts = vectors.view(np.float32)
        weights = np.bincount(self._totals, np.einsum("sm,sm->s", parts, parts))
        for index in np.flatnonzero(weights > _EMPTY * weights.sum()).tolist():
            block = self._blocks[index]
            vectors[block] = self._propagator(index, steps, durations_ps) @ vectors[block]

    def _make_propagator(self, index: int, steps: bytes, durations_ps: bytes) -> Array:
        moved = self._bases[index].astype(complex, order="C")
        levels = np.frombuffer(steps, np.int16).reshape(-1, self.sites).tolist()
        for level, duration_ps in zip(levels, np.frombuffer(durations_ps), strict=True):
            values, vectors = self._eigensystem(index, tuple(level))
            # Real matrices act on the real and imaginary parts side by side, at half the cost.
            moved = (vectors.T @ moved.view(float)).view(complex)
            moved *= np.exp(-2e-12j * np.pi * duration_ps * values)[:, None]
            moved = (vectors @ moved.view(float)).view(complex)
        return np.asarray(self._bases[index].T @ moved, np.complex64)

    def _bare_hz(self, pulse_v: Array) -> Array:
        volts = pulse_v + self._idle_v
        bare_hz = np.stack(
            [qubit.frequency_hz(volts[:, site]) for site, qubit in enumerate(self.transmons)], 1
        )
        return np.asarray(bare_hz + self._stark_hz)

    def _make_eigensystem(self, index: int, steps: tuple[int, ...]) -> tuple[Array, Array]:
        diagonal = (self._idle_hz[0] + STEP_HZ * np.array(steps)) @ self.levels[:, self._blocks[index]]
        values, vectors = np.linalg.eigh(self._fixed[index] + np.diag(diagonal))
        return values, vectors
