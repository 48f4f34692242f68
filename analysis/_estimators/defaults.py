"""Which estimators run on qubits when the user names none, by the kind and size of the data."""

from tomolab.analysis._core import MAX_DENSE_QUBITS, MAX_FACTOR_QUBITS, FitOptions
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._estimators.held_out import has_enough_shots
from tomolab.analysis._estimators.linear.inversion import MAX_GENERAL_QUBITS
from tomolab.analysis._estimators.registry import SHIPPED

_FEWEST_QUBITS_FOR_STRUCTURE = 4
"""On fewer, a density matrix has no more parameters than a structured model."""
_MOST_SMALL_QUBITS = 6  # up to here `mle` is quick, and `rnn` gives a density matrix


def default_models(evidence: AnyEvidence, options: FitOptions) -> tuple[str, ...]:
    qubits = evidence.qubits
    if options.graph:
        return ("local",)
    if not isinstance(evidence, Evidence):
        return ("local",) if qubits > 2 and evidence.is_two_local else _conventional(qubits)
    if options.certify:
        return ("mle",) if qubits <= _MOST_SMALL_QUBITS else ("mpo",)
    if qubits > MAX_DENSE_QUBITS:
        tally = evidence.tally
        is_povm = evidence.tabulated and (tally.povm.settings == 1 or tally.looks_random)
        models = ("mpo", "lowrank") if qubits <= MAX_FACTOR_QUBITS else ("mpo",)
        return (*models, "rnn") if is_povm else models
    if evidence.tabulated:
        usual = ("mle", "rnn") if qubits <= _MOST_SMALL_QUBITS else _conventional(qubits)
    else:
        usual = ("mle",) if qubits <= MAX_GENERAL_QUBITS else ()
    return usual + _structured(evidence, options)


def _conventional(qubits: int) -> tuple[str, ...]:
    if qubits <= SHIPPED["mle"].most_qubits:
        return ("mle",)
    return ("linear",) if qubits <= SHIPPED["linear"].most_qubits else ()


def _structured(evidence: Evidence, options: FitOptions) -> tuple[str, ...]:
    is_small = evidence.qubits < _FEWEST_QUBITS_FOR_STRUCTURE
    if is_small or options.joint_readout or not has_enough_shots(evidence):
        return ()
    return ("lowrank",) if options.rank else ("mpo", "lowrank")
