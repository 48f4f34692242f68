"""The experimenter's model of the molecule, with the propagator of a shaped pulse and its gradient.

H / 2 pi = sum offset Iz + sum J Iz Iz + Re(u) Fx + Im(u) Fy, in the carrier's frame, with u in hertz.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tomolab.analysis._core import SIGMA, Array

Pullback = Callable[[Array], Array]
"""From G, where a cost changes by Re Tr(G+ dU) summed over the ensemble, to its slope along Re u + i Im u."""


@dataclass(frozen=True)
class Spins:
    offsets_hz: tuple[float, ...]
    couplings_hz: tuple[tuple[float, ...], ...]
    ensemble: tuple[tuple[float, float], ...]
    """The RF scales and offset errors in hertz for which a pulse must work."""

    @property
    def count(self) -> int:
        return len(self.offsets_hz)

    @cached_property
    def z(self) -> Array:
        """(states, spins): each spin's Iz."""
        return 0.5 - (np.arange(2**self.count)[:, None] >> np.arange(self.count)[::-1] & 1)

    def coupled(self, time_s: float) -> Array:
        """The diagonal of the evolution under the couplings alone."""
        energies_hz = ((self.z @ np.array(self.couplings_hz)) * self.z).sum(1)
        return np.asarray(np.exp(-1j * np.pi * time_s * energies_hz))  # pi, since each pair is counted twice

    def free(self, time_s: float) -> Array:
        """(members, states): the diagonal of the evolution without RF."""
        return np.asarray(self.coupled(time_s) * np.exp(-2j * np.pi * time_s * self._offsets_hz @ self.z.T))

    @cached_property
    def _offsets_hz(self) -> Array:
        return np.asarray(np.array(self.offsets_hz) + np.array(self.ensemble)[:, 1:])

    @cached_property
    def _partial_traces(self) -> Array:
        """(states^2, spins * 3): takes a flat matrix M to Tr(M sigma) for each spin's x, y and z."""
        operators = [
            np.kron(np.kron(np.eye(2**spin), pauli), np.eye(2 ** (self.count - spin - 1))).T.ravel()
            for spin in range(self.count)
            for pauli in SIGMA[1:]
        ]
        return np.array(operators, np.complex64).T

    def propagate(self, pulse: Array, step_s: float) -> tuple[Array, Pullback]:
        """The unitaries, (members, states, states). Each spin's own step is exact, with the couplings between."""
        scales = np.pi * step_s * np.array(self.ensemble)[:, :1]
        drive = pulse[:, None, None] * scales
        x, y, z = np.broadcast_arrays(drive.real, drive.imag, np.pi * step_s * self._offsets_hz)
        angle = np.sqrt(x**2 + y**2 + z**2) + 1e-9  # a spin's step is exp(-i (x, y, z) . sigma)
        cosine = np.cos(angle)
        sinc = np.sin(angle) / angle
        own = np.stack(
            [cosine - 1j * sinc * z, -sinc * (y + 1j * x), sinc * (y - 1j * x), cosine + 1j * sinc * z]
        )
        own = own.astype(np.complex64).reshape(2, 2, -1, self.count)
        joint = own[..., -1]
        for spin in reversed(range(self.count - 1)):  # the long axis is last, where NumPy is quick
            size = 2 * len(joint)
            joint = (own[:, None, :, None, :, spin] * joint[None, :, None]).reshape(size, size, -1)
        joint *= self.coupled(step_s).astype(np.complex64)[:, None, None]
        shape = len(pulse), len(scales), *joint.shape[:2]
        steps = np.ascontiguousarray(joint.transpose(2, 0, 1)).reshape(shape)
        before = np.empty((len(pulse) + 1, *steps.shape[1:]), np.complex64)
        before[0] = np.diag(self.coupled(step_s / 2))
        for step, earlier, later in zip(steps, before, before[1:], strict=False):
            np.matmul(step, earlier, out=later)
        unitaries = self.coupled(-step_s / 2)[:, None] * before[-1]

        def pullback(slope: Array) -> Array:
            carried = (slope.conj().mT @ unitaries).astype(np.complex64)
            seen = before[:-1] @ carried @ before[:-1].conj().mT
            traces = (seen.reshape(-1, seen[0, 0].size) @ self._partial_traces).imag.reshape(*x.shape, 3)
            # u+ du = -i (J d(x, y, z)) . sigma, with J the right Jacobian of the rotation.
            axis = np.stack([x, y, z], -1)
            along = (sinc * cosine)[..., None]
            pulled = along * traces + (sinc**2)[..., None] * np.cross(axis, traces)
            pulled += (1 - along) / angle[..., None] ** 2 * axis * (axis * traces).sum(-1, keepdims=True)
            return np.asarray(((pulled[..., 0] + 1j * pulled[..., 1]) * scales).sum((1, 2)))

        return unitaries, pullback
