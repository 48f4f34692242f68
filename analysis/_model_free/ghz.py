"""What went wrong, or right, with a state of the form |a> + exp(i phi) |not a>."""

from typing import Any

import numpy as np

from tomolab.analysis._core import Array, Measured, as_vector
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._model_free.linear_functionals import measure, projector_weights

CONFIDENCE = 0.999


def diagnose_ghz(evidence: AnyEvidence, target: Array | None, tuned_for: float | None) -> dict[str, Any]:
    """The result's `ghz` field, or nothing for other targets and for settings that don't measure it."""
    vector = None if target is None else as_vector(target)
    if vector is None or len(vector) < 4:
        return {}
    first = int(np.argmax(np.abs(vector) > 0.1))
    second = len(vector) - 1 - first
    if not np.allclose(np.abs(vector[[first, second]]) ** 2, 0.5, atol=1e-6):
        return {}

    def turned(phase: float) -> Array:
        """The weights of the fidelity with the target, its relative phase moved on."""
        return projector_weights(np.where(np.arange(len(vector)) == second, np.exp(1j * phase), 1) * vector)

    def coherence(part: AnyEvidence, phase: float) -> Measured | None:
        return measure(part, turned(phase) - turned(phase + np.pi))

    def best_phase(part: AnyEvidence) -> float | None:
        along, across = coherence(part, 0), coherence(part, np.pi / 2)
        return None if along is None or across is None else float(np.arctan2(across.value, along.value))

    fields: dict[str, Any] = {
        "populations": {},
        "coherence": None,
        "phase_rad": None,
        "fidelity_after_z": None,
    }
    for index in (first, second):
        population = measure(evidence, projector_weights((np.arange(len(vector)) == index).astype(complex)))
        fields["populations"][f"{index:0{evidence.qubits}b}"] = population and population.summary(tuned_for)
    if (phase := best_phase(evidence)) is not None:
        size, sideways = coherence(evidence, phase), coherence(evidence, phase + np.pi / 2)
        if size is not None and sideways is not None:
            fields["coherence"] = size.summary(tuned_for)
            fields["phase_rad"] = Measured(
                phase, sideways.error / max(size.value, sideways.error / 1.6, 1e-12)
            ).summary(tuned_for)
    # A phase fitted on the tested shots would raise their fidelity. Without separate ones, it is the target's.
    witness = None
    if isinstance(evidence, Evidence) and all(part.shots for part in evidence.split):
        tested, fitting = map(evidence.with_tally, evidence.split)
        if (phase := best_phase(fitting)) is not None and (witness := measure(tested, turned(phase))):
            fields["fidelity_after_z"] = witness.summary(tuned_for)
    elif phase is not None and (optimum := measure(evidence, turned(phase))):
        fields["fidelity_after_z"] = optimum.summary(tuned_for)
    witness = witness or measure(evidence, turned(0))
    bound = None if witness is None or np.isnan(witness.error) else witness.lower_bound(CONFIDENCE, tuned_for)
    return {"ghz": fields | {"lower_bound": bound, "entangled": bound is not None and bound > 0.5}}
