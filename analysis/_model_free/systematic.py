"""A bound on how far errors of the basis pulses and of the reference shots move a figure that is linear in the state.

Each error mixes a little of some Pauli coefficients into those that are measured. `PulseErrors` says how much, and the
measured coefficients say what that does to the figure, to first order. A map's rows are the letters that were to be
measured, and its columns those that are mixed in, both in the order I, X, Y, Z.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from tomolab.analysis._core import (
    PAULI,
    SIGMA,
    STANDARD_ERRORS_FIXED,
    TINY,
    Array,
    Measured,
    PulseErrors,
    pauli_index,
    pauli_sum,
    to_coefficients,
)
from tomolab.analysis._data import NEGLIGIBLE_WEIGHT, AnyEvidence, Evidence
from tomolab.analysis._model_free.linear_functionals import projector_weights

MAX_SYSTEMATIC_QUBITS = 7
_TIME_STEPS = 32
_DEPHASING = np.diag([0.0, -1, -1, 0])
_CONTRAST = np.diag([0.0, -1, -1, -1])
_OFFSET = np.outer([0, 1, 1, 1], [1, 0, 0, 0])
_RELAXATION = _CONTRAST + _OFFSET
_TILTS = np.array([np.outer(np.eye(4)[of], np.eye(4)[to]) for of, to in ((1, 2), (1, 3), (2, 1), (2, 3))])
_MAPS = np.array([_DEPHASING, _RELAXATION, _CONTRAST, _OFFSET, *_TILTS])
_TURN_ABOUT_Z = _TILTS[0] - _TILTS[2]
_LEAKAGE = np.outer([1, -1, -1, -1], [1, 0, 0, 0])
"""Level 2 is no part of the state, but it is counted, and reads -1 in every basis."""
_AXES = np.array([-SIGMA[2], SIGMA[1], np.zeros((2, 2))])
"""What the pulses for X and Y turn about. Z has no pulse."""


class Systematic:
    """The bounds for one state, of which some Pauli coefficients are known."""

    def __init__(self, errors: PulseErrors, coefficients: Array, is_known: Array) -> None:
        self._errors = errors
        self._coefficients = np.clip(coefficients, -1, 1) * is_known
        self._is_unknown = ~is_known
        pairs = (pair for pair in combinations(range(len(errors.zz_hz)), 2) if errors.zz_hz[pair])
        self._zz_maps = {pair: _zz_map(errors, pair) for pair in pairs}

    @classmethod
    def of(cls, errors: PulseErrors | None, evidence: AnyEvidence) -> "Systematic | None":
        if errors is None or not isinstance(evidence, Evidence):
            return None
        if evidence.tally.povm != PAULI or evidence.qubits > MAX_SYSTEMATIC_QUBITS:
            return None
        return cls(errors, evidence.averages.corrected(evidence.readout), evidence.averages.shots > 0)

    def added_to(self, measured: Measured | None, weights: Array) -> Measured | None:
        return None if measured is None else replace(measured, systematic=self.bound(weights))

    def bound(self, weights: Array) -> float:
        """For the sum of weights times Pauli coefficients.

        Decay and ZZ are known to be there, so they add up. Errors of unknown size and sign add in quadrature.
        """
        errors = self._errors
        decay = spectators = variance = leakage = 0.0
        for qubit in range(len(errors.pulse_s)):
            sizes = self._sizes(_mixed_in(weights, _MAPS, (qubit,)))
            dephasing, relaxation, contrast, offset, *tilts = sizes
            decay += errors.dephasing[qubit] * dephasing + errors.relaxation[qubit] * relaxation
            # A thermal population that is off by p changes the contrast by 2 p. If only one of the two prepared
            # bits is off by as much, it makes an offset of p.
            variance += (STANDARD_ERRORS_FIXED * errors.thermal_error[qubit]) ** 2 * (
                4 * contrast**2 + offset**2
            )
            variance += errors.tilt_rad[qubit] ** 2 * np.square(tilts).sum()
            if errors.spectator_rad[qubit]:
                spectators += errors.spectator_rad[qubit] * _norm(
                    _mixed_in(weights, _TURN_ABOUT_Z[None], (qubit,))[0]
                )
            if errors.leakage[qubit] > 0:
                leakage += errors.leakage[qubit] * _norm(_mixed_in(weights, _LEAKAGE[None], (qubit,))[0])
        changes = (_mixed_in(weights, each[None], pair) for pair, each in self._zz_maps.items())
        (zz,) = self._sizes(sum(changes, np.zeros((1, len(weights)))))
        return float(decay + zz + spectators + np.sqrt(variance + leakage**2))

    def of_string(self, pauli: str) -> float:
        weights = np.zeros(len(self._coefficients))
        weights[pauli_index(pauli)] = 1
        return self.bound(weights)

    def _sizes(self, changes: Array) -> Array:
        """The size of each row's sum over the coefficients. Those that weren't measured count at their worst."""
        unknown = [_norm(row) for row in changes * self._is_unknown] if self._is_unknown.any() else 0
        return np.asarray(np.abs(changes @ self._coefficients) + unknown)


def forecast_systematic(errors: PulseErrors, target: Array, certify: bool) -> float | None:
    """The fidelity's bound if the state is its pure target. A certificate measures the target's own strings only."""
    if len(errors.pulse_s) > MAX_SYSTEMATIC_QUBITS:
        return None
    weights = projector_weights(target)
    is_known = np.abs(weights) > NEGLIGIBLE_WEIGHT if certify else np.ones(len(weights), bool)
    return Systematic(errors, weights * len(target), is_known).bound(weights)


def _mixed_in(weights: Array, maps: Array, qubits: tuple[int, ...]) -> Array:
    """(maps, 4^N): the weights that each of some maps on some qubits adds to those of a figure."""
    width = len(qubits)
    tensor = weights.reshape((4,) * (len(weights).bit_length() // 2))
    in_front = np.moveaxis(tensor, qubits, range(width))
    mixed = (maps.mT @ in_front.reshape(4**width, -1)).reshape(len(maps), *tensor.shape)
    return np.moveaxis(mixed, range(1, width + 1), [qubit + 1 for qubit in qubits]).reshape(len(maps), -1)


def _norm(weights: Array) -> float:
    """The largest size that a sum of Pauli strings has in any state."""
    if np.count_nonzero(np.abs(weights) > NEGLIGIBLE_WEIGHT) <= 1:
        return float(np.abs(weights).max())
    return float(np.abs(np.linalg.eigvalsh(pauli_sum(weights))).max())


def _zz_map(errors: PulseErrors, pair: tuple[int, int]) -> Array:
    """(16, 16): what ZZ mixes in, by following two qubits through their pulses in all nine pairs of bases."""
    lengths_s, (first_share, second_share) = errors.pulse_s[list(pair)], errors.frame_share[list(pair)]
    step_s = lengths_s.max() / _TIME_STEPS
    energies_hz = errors.zz_hz[pair] * np.outer([0, 1] - first_share, [0, 1] - second_share).ravel()
    half_step = np.exp(-1j * np.pi * energies_hz * step_s)
    fractions = np.minimum(np.arange(_TIME_STEPS + 1)[:, None] * step_s / np.maximum(lengths_s, TINY), 1)
    turned_rad = np.pi / 2 * (fractions - np.sin(2 * np.pi * fractions) / (2 * np.pi))  # a Hann pulse's area
    unitaries = np.broadcast_to(np.eye(4, dtype=complex), (3, 3, 4, 4))
    for angles in np.diff(turned_rad, axis=0):
        first, second = (np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * _AXES for angle in angles)
        first[2] = second[2] = np.eye(2)
        both = np.einsum("aij,bkl->abikjl", first, second).reshape(3, 3, 4, 4)
        unitaries = (half_step[:, None] * both * half_step) @ unitaries
    rows = []
    for letters in np.ndindex(4, 4):
        # The letter I is averaged over all three bases.
        chosen = unitaries[tuple(letter - 1 if letter else slice(None) for letter in letters)].reshape(
            -1, 4, 4
        )
        signs = np.kron(*([1, -1] if letter else [1, 1] for letter in letters))
        rows.append(to_coefficients((chosen.conj().mT * signs @ chosen).mean(0)) / 4)
    return np.asarray(np.array(rows) - np.eye(16))
