"""Whether a learned state explains what the shots show without any model: local observables and purities."""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tomolab.analysis._core import (
    FALSE_ALARM,
    MAX_DENSE_QUBITS,
    STANDARD_ERRORS_FIXED,
    Array,
    apply_to_rows,
    correlation_pairs,
    pauli_string,
    purity,
    to_coefficients,
)
from tomolab.analysis._data import Evidence
from tomolab.analysis._model_free import direct_purity
from tomolab.analysis._states import MatrixProduct, NoisyFactor

_OBSERVABLE_TOLERANCE = 0.05
_PURITY_TOLERANCE = 0.05
"""With enough shots any model is wrong. A misfit counts only beyond these; the second is relative."""
_MOST_QUBITS_FOR_ALL_PAIRS = 32
_PURITY_QUBITS = 6
_MOST_SETTINGS_FOR_THE_WHOLE_PURITY = 2000


class _Misfit(NamedTuple):
    what: str
    measured: float
    error: float
    learned: float
    tolerance: float

    @property
    def excess(self) -> float:
        """In standard errors."""
        return (abs(self.measured - self.learned) - self.tolerance) / self.error


def unmeasured_pair(evidence: Evidence) -> tuple[int, int] | None:
    """The first neighbours whose joint state the settings don't determine."""
    for pair in pairwise(range(evidence.qubits)):
        povm, settings = evidence.tally.povm, evidence.tally.subset(pair).by_setting[0]
        products = np.einsum("soa,spb->sopab", povm.bloch[settings[:, 0]], povm.bloch[settings[:, 1]])
        if np.linalg.matrix_rank(products.reshape(-1, 16)) < 16:
            return pair
    return None


def model_misfit_warning(name: str, state: MatrixProduct | NoisyFactor, evidence: Evidence) -> str | None:
    """It names the worst observable and the worst purity, each if chance gives it less than once in a thousand."""
    found = []
    for tests in (list(_observables(state, evidence)), list(_purities(state, evidence))):
        worst = max(tests, key=lambda test: test.excess, default=None)
        if worst is not None and worst.excess > -ndtri(FALSE_ALARM / 2 / len(tests)):
            found.append(
                f"{worst.what} is measured as {worst.measured:.2f} \u00b1 {2 * worst.error:.2f}, and the model has {worst.learned:.2f}"
            )
    if not found:
        return None
    return (
        f"The state of {name} doesn't explain the data: {'; '.join(found)}. The true state may be too entangled or "
        "too mixed for it, or need more shots. Rely on the model-free figures."
    )


def _observables(state: MatrixProduct | NoisyFactor, evidence: Evidence) -> Iterator[_Misfit]:
    """Pauli strings on three neighbours, and on pairs that are further apart."""
    qubits = evidence.qubits
    width = min(3, qubits)
    groups = [tuple(range(first, first + width)) for first in range(qubits - width + 1)]
    pairs = (
        combinations(range(qubits), 2) if qubits <= _MOST_QUBITS_FOR_ALL_PAIRS else correlation_pairs(qubits)
    )
    for group in groups + [pair for pair in pairs if pair[1] - pair[0] >= width]:
        learned = to_coefficients(state.matrix(group))
        shifts, errors = _departures(learned, evidence.subset(group))
        for index in np.flatnonzero(np.isfinite(errors[1:])) + 1:
            what = f"<{pauli_string(int(index), len(group))}> on the qubits {', '.join(map(str, group))}"
            yield _Misfit(
                what, learned[index] + shifts[index], errors[index], learned[index], _OBSERVABLE_TOLERANCE
            )


def _departures(coefficients: Array, evidence: Evidence) -> tuple[Array, Array]:
    """By how much each Pauli coefficient would have to change to fit the shots, and its standard error.

    A shot's score for a string is that string's weight in its effect. The scores' sum is set against what the state
    predicts for the same settings, so this holds for any bases.
    """
    tally = evidence.tally
    scores, means, sensitivities = [], [], []
    for effects, column in zip(evidence.effects(), tally.elements.T, strict=True):
        by_setting = effects.reshape(tally.povm.bloch.shape)[column // tally.povm.outcomes]
        scores.append(effects[column][:, :, None])
        means.append(by_setting.mT @ by_setting)
        sensitivities.append((by_setting**2).sum(1)[:, :, None])
    one = np.ones((1, 1))
    residuals = apply_to_rows(scores, one) - apply_to_rows(means, coefficients[None])
    by_row = apply_to_rows(sensitivities, one)
    sensitivity = tally.counts @ by_row
    # One unseen shot's worth, so that a few shots that happen to agree don't claim certainty.
    spread = np.sqrt(tally.counts @ residuals**2 + by_row.max(0) * by_row[:, 0].max() * 4)
    is_measured = sensitivity > 1e-9
    scale = np.where(is_measured, sensitivity, 1)
    return tally.counts @ residuals / scale, np.where(is_measured, spread / scale, np.inf)


def _purities(state: MatrixProduct | NoisyFactor, evidence: Evidence) -> Iterator[_Misfit]:
    """Of stretches of neighbours, which add up many correlations that are each too small to see."""
    qubits = evidence.qubits
    width = min(_PURITY_QUBITS, qubits)
    groups = [range(first, first + width) for first in {*range(0, qubits - width, width), qubits - width}]
    has_few_settings = len(evidence.tally.by_setting[0]) <= _MOST_SETTINGS_FOR_THE_WHOLE_PURITY
    if width < qubits <= MAX_DENSE_QUBITS and has_few_settings and not evidence.tabulated:
        groups.append(range(qubits))
    for group in groups:
        if (measured := direct_purity(evidence.subset(group))) is not None and measured.cautious_error > 0:
            learned = purity(state.matrix(group))
            what = f"the purity of the qubits {group[0]} to {group[-1]}"
            yield _Misfit(
                what,
                measured.value,
                max(measured.margins()) / STANDARD_ERRORS_FIXED,
                learned,
                _PURITY_TOLERANCE * learned,
            )
