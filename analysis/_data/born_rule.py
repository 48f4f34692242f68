"""The Born rule as a linear map from Pauli coefficients to the probabilities of what was measured.

The coefficients are Tr(rho P) for each Pauli string P. The `Evidence` is the measured shots: its `tally` has each distinct
row of settings and outcomes, with its count.
"""

from typing import Protocol

import numpy as np

from tomolab.analysis._core import Array, apply_each, apply_to_rows, slices, to_coefficients
from tomolab.analysis._data.readout.matrix import mix_outcomes
from tomolab.analysis._data.shot_counts import flat_index
from tomolab.analysis._data.shot_data import Evidence

SMALLEST_PROBABILITY = 1e-15
COEFFICIENTS_AT_ONCE = 2**22


class BornMap(Protocol):
    cells: Array
    """Where each row of the tally lies in the result of `forward`."""

    def forward(self, coefficients: Array) -> Array:
        """Each outcome's probability, given its setting, readout error included."""

    def adjoint(self, weights: Array) -> Array:
        """The transpose of `forward`, which carries a gradient back to the coefficients."""


def born_map(evidence: Evidence) -> BornMap:
    return _AllSettings(evidence) if evidence.tabulated else _BySetting(evidence)


def born_log_probabilities(rho: Array, evidence: Evidence) -> Array:
    """The log-probability of each row of the tally, given its setting."""
    rule = born_map(evidence)
    return np.log(np.maximum(rule.forward(to_coefficients(rho))[rule.cells], SMALLEST_PROBABILITY))


def log_likelihood(rho: Array, evidence: Evidence) -> float:
    return float(evidence.tally.counts @ born_log_probabilities(rho, evidence))


class _AllSettings:
    """All combinations of settings, for Pauli bases or one POVM. Two qubits at a time is quicker than one."""

    def __init__(self, evidence: Evidence) -> None:
        effects = evidence.effects()
        self._factors = [np.kron(a, b) for a, b in zip(effects[::2], effects[1::2], strict=False)]
        if len(effects) % 2:
            self._factors.append(effects[-1])
        self._joint = None if evidence.readout is None else evidence.readout.joint
        self.cells = evidence.tally.index

    def forward(self, coefficients: Array) -> Array:
        table = apply_each(self._factors, coefficients)
        return table if self._joint is None else mix_outcomes(self._joint, table)

    def adjoint(self, weights: Array) -> Array:
        if self._joint is not None:
            weights = mix_outcomes(self._joint.T, weights)
        return apply_each([factor.T for factor in self._factors], weights)


class _BySetting:
    """Only the settings that were measured, for tables such as random unitaries."""

    def __init__(self, evidence: Evidence) -> None:
        tally, povm = evidence.tally, evidence.tally.povm
        settings, setting_of_row, _ = tally.by_setting
        effects = [rows.reshape(povm.bloch.shape) for rows in evidence.effects()]
        self._factors = [table[column] for table, column in zip(effects, settings.T, strict=True)]
        self._outcomes = povm.outcomes**tally.qubits
        self._parts = slices(len(settings), max(1, COEFFICIENTS_AT_ONCE // 4**tally.qubits))
        self.cells = setting_of_row * self._outcomes + flat_index(tally.outcomes, povm.outcomes)

    def forward(self, coefficients: Array) -> Array:
        parts = [apply_to_rows([f[part] for f in self._factors], coefficients[None]) for part in self._parts]
        return np.concatenate(parts).ravel()

    def adjoint(self, weights: Array) -> Array:
        rows = weights.reshape(-1, self._outcomes)
        transposed = [factor.transpose(0, 2, 1) for factor in self._factors]
        sums = [apply_to_rows([f[part] for f in transposed], rows[part]).sum(0) for part in self._parts]
        return np.asarray(np.sum(sums, 0))
