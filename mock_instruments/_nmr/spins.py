"""The sample's deviation matrix through a pulse program. Thermal equilibrium is the sum of Iz."""

from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._nmr.parameters import Sample

Array = NDArray[Any]
Pathways = dict[float, Array]
"""For each twist that gradients have left, in radians over one standard deviation of the sample: (members, d, d)."""

_MEMBERS = 5
_CHUNK_S = 2e-3
"""Relaxation acts between stretches of a pulse of this length."""
_LOST_TWIST = 6.0


class Spins:
    """The members of the ensemble feel different RF amplitudes."""

    def __init__(self, sample: Sample, carrier_hz: float) -> None:
        self._sample, nuclei = sample, list(sample.nuclei.values())
        count = len(nuclei)

        def on(spin: int, operator: Any) -> Array:
            return reduce(np.kron, [np.array(operator) if k == spin else np.eye(2) for k in range(count)])

        self._raising = np.array([on(spin, [[0, 1], [0, 0]]) for spin in range(count)])
        iz = {name: on(spin, np.diag([0.5, -0.5])).diagonal() for spin, name in enumerate(sample.nuclei)}
        self._iz = np.array(list(iz.values()))
        self._fz = self._iz.sum(0)
        self._levels_hz = np.array([nucleus.shift_hz - carrier_hz for nucleus in nuclei]) @ self._iz
        for pair, coupling_hz in sample.couplings_hz.items():
            self._levels_hz = self._levels_hz + coupling_hz * np.prod(
                [iz[name] for name in pair.split("-")], 0
            )
        flipped = self._iz[:, :, None] != self._iz[:, None]
        self._decay = np.tensordot([1 / nucleus.t2_s for nucleus in nuclei], flipped, 1)
        self._t1_s = [nucleus.t1_s for nucleus in nuclei]
        nodes, weights = np.polynomial.hermite_e.hermegauss(_MEMBERS)
        self._scales, self._weights = 1 + sample.rf_spread * nodes, weights / weights.sum()
        self._propagators = lru_cache(maxsize=16)(self._find_propagators)

    def equilibrium(self) -> Pathways:
        return {0.0: np.tile(np.diag(self._fz).astype(complex), (_MEMBERS, 1, 1))}

    def observed(self, state: Pathways) -> Array:
        """The mean over the sample."""
        visible = sum(np.exp(-(twist**2) / 2) * rho for twist, rho in state.items())
        return np.asarray(np.tensordot(self._weights, visible, 1))

    def wait(self, state: Pathways, duration_s: float) -> Pathways:
        turn = np.exp(-2j * np.pi * self._levels_hz * duration_s)
        return self._relaxed(
            {twist: rho * np.outer(turn, turn.conj()) for twist, rho in state.items()}, duration_s
        )

    def pulse(
        self, state: Pathways, shape: Array, power_w: float, duration_s: float, phase_rad: float
    ) -> Pathways:
        field_hz = shape.astype(complex) * self._sample.rf_hz_per_root_w * np.sqrt(power_w)
        turn = np.exp(-1j * phase_rad * self._fz)
        for unitary, length_s in self._propagators(field_hz.tobytes(), duration_s):
            unitary = turn[:, None] * unitary * turn.conj()
            state = self._relaxed(state, length_s / 2)
            state = self._relaxed(
                {k: unitary @ rho @ unitary.conj().mT for k, rho in state.items()}, length_s / 2
            )
        return state

    def gradient(
        self, state: Pathways, percent: float, duration_s: float, later_percent_s: float
    ) -> Pathways:
        """A pathway is dropped if the gradients that are still to come can't bring it back."""
        per_percent_s = 2 * np.pi * self._sample.gradient_hz_per_percent
        orders, count = np.rint(self._fz[:, None] - self._fz).astype(int), len(self._iz)
        twisted: Pathways = {}
        for twist, rho in self.wait(state, duration_s).items():
            for order in range(-count, count + 1):
                after = round(twist + order * per_percent_s * percent * duration_s, 6)
                if abs(after) <= _LOST_TWIST + count * per_percent_s * later_percent_s:
                    twisted[after] = twisted.get(after, 0) + rho * (orders == order)
        return twisted

    def lines(self, state: Pathways) -> tuple[Array, Array]:
        """Each line's complex amplitude, where a thermal spin's add up to 1, and its complex frequency."""
        _, upper, lower = np.nonzero(self._raising)
        rates = self._decay[upper, lower] + np.pi * self._sample.broadening_hz
        frequencies = 2j * np.pi * (self._levels_hz[upper] - self._levels_hz[lower]) - rates
        return self.observed(state)[lower, upper] * 4 / len(self._fz), frequencies

    def _find_propagators(self, field: bytes, duration_s: float) -> list[tuple[Array, float]]:
        field_hz = np.frombuffer(field, complex)
        step_s, fx = duration_s / len(field_hz), (self._raising + self._raising.mT).sum(0) / 2
        chunks = []
        for part in np.array_split(field_hz, min(len(field_hz), 1 + int(duration_s / _CHUNK_S))):
            strengths_hz = np.multiply.outer(abs(part), self._scales)[..., None, None]
            values, vectors = np.linalg.eigh(np.diag(self._levels_hz) + strengths_hz * fx)
            vectors = np.exp(-1j * np.angle(part)[:, None] * self._fz)[:, None, :, None] * vectors
            steps = vectors * np.exp(-2j * np.pi * values * step_s)[..., None, :] @ vectors.conj().mT
            chunks.append((reduce(lambda earlier, later: later @ earlier, steps), len(part) * step_s))
        return chunks

    def _relaxed(self, state: Pathways, duration_s: float) -> Pathways:
        relaxed = {twist: rho * np.exp(-self._decay * duration_s) for twist, rho in state.items()}
        for spin, t1_s in enumerate(self._t1_s):
            share = -np.expm1(-duration_s / t1_s)
            for twist, rho in relaxed.items():
                blocks = rho.reshape(_MEMBERS, *(2**spin, 2, len(self._fz) >> spin + 1) * 2)
                moved = share / 2 * (blocks[:, :, 0, :, :, 0] - blocks[:, :, 1, :, :, 1])
                blocks[:, :, 0, :, :, 0] -= moved
                blocks[:, :, 1, :, :, 1] += moved
                if twist == 0:
                    rho += np.diag(share * self._iz[spin])
        return relaxed
