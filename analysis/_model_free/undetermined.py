"""Why the data don't determine a figure, and which settings would."""

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, PAULI, Array, ResultPart, pauli_string
from tomolab.analysis._data import NEGLIGIBLE_WEIGHT, AnyEvidence, Evidence, MeanValues

_MOST_LISTED = 12
_MOST_CONSIDERED = 2000


class Undetermined(ResultPart):
    reason: str
    settings: list[str]
    """Bases that would fix it, or the first of them. Where a letter is I, any basis will do."""

    def warning(self, what: str) -> str:
        return f"{what} is not determined: {self.reason}"


def why_undetermined(evidence: AnyEvidence, weights: Array, fewest_shots: int = 1) -> Undetermined:
    """For a figure that needs every Pauli string with a weight, in at least so many shots."""
    if isinstance(evidence, Evidence) and not evidence.tabulated:
        settings = len(evidence.tally.by_setting[0])
        reason = f"the {settings:,} settings are too few, or not spread over the Bloch sphere. Measure more random ones, at least 30."
        return Undetermined(reason=reason, settings=[])
    known = (
        evidence.table()[2] if isinstance(evidence, MeanValues) else evidence.averages.shots >= fewest_shots
    )
    missing = np.flatnonzero(~known & (np.abs(weights) > NEGLIGIBLE_WEIGHT))
    strings = [pauli_string(int(index), evidence.qubits) for index in missing[-_MOST_CONSIDERED:]]
    bases = strings if isinstance(evidence, MeanValues) else _covering_bases(strings)
    listed = ", ".join(bases[:_MOST_LISTED])
    if len(bases) > _MOST_LISTED:
        listed += " and more"
    lack = (
        "never measured"
        if fewest_shots == 1 or isinstance(evidence, MeanValues)
        else f"measured in fewer than {fewest_shots} shots"
    )
    needed = "a Pauli string that is" if len(missing) == 1 else f"{len(missing):,} Pauli strings that are"
    return Undetermined(reason=f"it needs {needed} {lack}. Measure {listed}.", settings=bases[:_MOST_LISTED])


def why_no_expectation(evidence: AnyEvidence, pauli: str) -> Undetermined:
    support = [qubit for qubit, letter in enumerate(pauli) if letter != "I"]
    if isinstance(evidence, MeanValues):
        return Undetermined(reason=f"it is not among the values. Measure {pauli}.", settings=[pauli])
    if evidence.tally.povm == PAULI:
        return Undetermined(reason=f"no shot has those bases. Measure {pauli}.", settings=[pauli])
    if len(support) > MAX_DENSE_QUBITS:
        return Undetermined(
            reason=f"beyond {MAX_DENSE_QUBITS} qubits a string needs shots in its own bases. Measure {pauli}.",
            settings=[pauli],
        )
    return why_undetermined(evidence.subset(support), np.ones(4 ** len(support)))


def why_no_purity(evidence: AnyEvidence, qubits: tuple[int, ...]) -> Undetermined:
    if len(qubits) > MAX_DENSE_QUBITS:
        return Undetermined(
            reason=f"without a model it is limited to {MAX_DENSE_QUBITS} qubits. Ask for fewer.", settings=[]
        )
    found = why_undetermined(evidence.subset(qubits), np.ones(4 ** len(qubits)), fewest_shots=2)
    if not found.settings or len(qubits) == evidence.qubits:
        return found
    return Undetermined(
        reason=f"{found.reason} Those letters are for these qubits alone.", settings=found.settings
    )


def _covering_bases(strings: list[str]) -> list[str]:
    """Few bases that measure all the strings between them: each string joins the first basis that it agrees with."""
    bases: list[str] = []
    for string in sorted(strings, key=lambda each: each.count("I")):
        for index, basis in enumerate(bases):
            if all("I" in pair or pair[0] == pair[1] for pair in zip(basis, string, strict=True)):
                bases[index] = "".join(
                    own if own != "I" else new for own, new in zip(basis, string, strict=True)
                )
                break
        else:
            bases.append(string)
        if len(bases) > 2 * _MOST_LISTED:
            break
    return bases
