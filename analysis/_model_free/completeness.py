"""Whether the settings determine the whole state."""

from functools import reduce

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, pauli_string
from tomolab.analysis._data import AnyEvidence, Evidence, MeanValues

_MOST_QUBITS_FOR_A_RANK = 4
_MOST_SETTINGS_FOR_A_RANK = 5000


def completeness_warnings(evidence: AnyEvidence) -> list[str]:
    if evidence.qubits > MAX_DENSE_QUBITS:
        return []
    if isinstance(evidence, Evidence) and not evidence.tabulated:
        gap = _unfixed_parameters(evidence)
    else:
        gap = _unmeasured_strings(evidence)
    if gap is None:
        return []
    return [
        f"The settings are not informationally complete: {gap}. Many states fit the data equally well, "
        "and a density matrix shows only one of them."
    ]


def _unmeasured_strings(evidence: AnyEvidence) -> str | None:
    known = evidence.table()[2] if isinstance(evidence, MeanValues) else evidence.averages.shots > 0
    missing = np.flatnonzero(~known)
    if not len(missing):
        return None
    example = pauli_string(int(missing[0]), evidence.qubits)
    return (
        f"{len(missing):,} of {4**evidence.qubits - 1:,} Pauli strings, such as {example}, are never measured"
    )


def _unfixed_parameters(evidence: Evidence) -> str | None:
    """For arbitrary settings: by the rank of their POVM elements or, where that is too costly, by their number."""
    total, settings = 4**evidence.qubits - 1, evidence.tally.by_setting[0]
    fixed = len(settings) * (2**evidence.qubits - 1)
    if evidence.qubits <= _MOST_QUBITS_FOR_A_RANK:
        gram = np.zeros((total + 1, total + 1))
        for row in settings[:_MOST_SETTINGS_FOR_A_RANK]:
            elements = reduce(np.kron, evidence.tally.povm.bloch[row])
            gram += elements.T @ elements
        fixed = int(np.linalg.matrix_rank(gram, hermitian=True)) - 1
    return f"they fix at most {fixed:,} of the state's {total:,} parameters" if fixed < total else None
