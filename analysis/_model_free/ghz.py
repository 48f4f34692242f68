"""The diagnosis of a GHZ-like state, |a> + exp(i phi) |not a>, where a is any string of bits."""

import numpy as np

from tomolab.analysis._core import Array, Interval, Measured, ResultPart, as_vector, interval_of
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._model_free.linear_functionals import measure, projector_weights

WITNESS_CONFIDENCE = 0.999
_SEPARABLE_FIDELITY = 0.5
"""No state has a higher fidelity with a GHZ state unless all of its qubits are entangled."""
_LARGEST_PHASE_ERROR_RAD = 1.6
"""With this standard error the 95% interval is the whole circle, since 1.96 * 1.6 is pi."""


class GhzDiagnosis(ResultPart):
    populations: dict[str, Interval | None]
    coherence: Interval | None
    """Twice the size of the off-diagonal element."""
    phase_rad: Interval | None
    """The phase of that element, counted from the target's."""
    fidelity_after_z: Interval | None
    """The fidelity after the best local Z rotations."""
    lower_bound: float | None
    """A one-sided 99.9% bound on that fidelity."""
    entangled: bool


def diagnose_ghz(evidence: AnyEvidence, target: Array | None, tuned_for: float | None) -> GhzDiagnosis | None:
    """None for a target that is not GHZ-like."""
    vector = None if target is None else as_vector(target)
    if vector is None or len(vector) < 4:
        return None
    indices = np.arange(len(vector))
    first = int(np.argmax(np.abs(vector) > 0.1))
    second = len(vector) - 1 - first
    if not np.allclose(np.abs(vector[[first, second]]) ** 2, 0.5, atol=1e-6):
        return None

    def fidelity_weights(phase: float) -> Array:
        """The Pauli weights of the fidelity with the target, after this phase is added to its second term."""
        return projector_weights(np.where(indices == second, np.exp(1j * phase), 1) * vector)

    def coherence_at(part: AnyEvidence, phase: float) -> Measured | None:
        return measure(part, fidelity_weights(phase) - fidelity_weights(phase + np.pi))

    def best_phase(part: AnyEvidence) -> float | None:
        real, imaginary = coherence_at(part, 0), coherence_at(part, np.pi / 2)
        return None if real is None or imaginary is None else float(np.arctan2(imaginary.value, real.value))

    coherence = measured_phase = after_z = witness = None
    phase = best_phase(evidence)
    if phase is not None:
        along, across = coherence_at(evidence, phase), coherence_at(evidence, phase + np.pi / 2)
        if along is not None and across is not None:
            coherence = along
            size = max(along.value, across.error / _LARGEST_PHASE_ERROR_RAD, 1e-12)
            measured_phase = Measured(phase, across.error / size)
    # A phase that is fitted on the tested shots would raise their fidelity, so the witness keeps the two apart.
    # Where it can't, it tests the target's own phase.
    if isinstance(evidence, Evidence) and all(part.shots for part in evidence.split):
        tested, fitting = map(evidence.with_tally, evidence.split)
        if (fitted_phase := best_phase(fitting)) is not None:
            after_z = witness = measure(tested, fidelity_weights(fitted_phase))
    elif phase is not None:
        after_z = measure(evidence, fidelity_weights(phase))
    witness = witness or measure(evidence, fidelity_weights(0))
    bound = None
    if witness is not None and not np.isnan(witness.error):
        bound = witness.lower_bound(WITNESS_CONFIDENCE, tuned_for)
    populations = {}
    for index in (first, second):
        population = measure(evidence, projector_weights((indices == index).astype(complex)))
        populations[f"{index:0{evidence.qubits}b}"] = interval_of(population, tuned_for)
    return GhzDiagnosis(
        populations=populations,
        coherence=interval_of(coherence, tuned_for),
        phase_rad=interval_of(measured_phase, tuned_for),
        fidelity_after_z=interval_of(after_z, tuned_for),
        lower_bound=bound,
        entangled=bound is not None and bound > _SEPARABLE_FIDELITY,
    )
