"""The diagnosis of a GHZ-like state, |a> + exp(i phi) |not a>, where a is any string of bits."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tomolab.analysis._core import (
    STANDARD_ERRORS_FIXED,
    Array,
    Interval,
    Measured,
    ResultPart,
    as_vector,
    interval_of,
)
from tomolab.analysis._data import AnyEvidence, Evidence
from tomolab.analysis._model_free.linear_functionals import measure, projector_weights
from tomolab.analysis._model_free.systematic import Systematic

WITNESS_CONFIDENCE = 0.999
SEPARABLE_FIDELITY = 0.5
"""No state has a higher fidelity with a GHZ state unless all of its qubits are entangled."""
_RAYLEIGH_EXCESS = 5.99 - 3.84
"""The 95% quantiles of chi-squared with two degrees of freedom and with one. The size of a complex number that is
truly 0 scatters with two, so its square is lowered by their difference before the usual margin is taken off."""


class GhzDiagnosis(ResultPart):
    populations: dict[str, Interval | None]
    coherence: Interval | None
    """Twice the size of the off-diagonal element."""
    phase_rad: Interval | None
    """The phase of that element, counted from the target's."""
    fidelity_after_z: Interval | None
    """The fidelity after the best local Z rotations."""
    lower_bound: float | None
    """A one-sided 99.9% bound on that fidelity, less its systematic bound."""
    entangled: bool


class _Target:
    """The Pauli weights of what is measured on a GHZ-like target."""

    def __init__(self, vector: Array, first: int) -> None:
        self._vector, self._indices = vector, np.arange(len(vector))
        self.terms = first, len(vector) - 1 - first

    def population(self, index: int) -> Array:
        return projector_weights((self._indices == index).astype(complex))

    def fidelity(self, phase: float) -> Array:
        """With the target, after this phase is added to its second term."""
        return projector_weights(
            np.where(self._indices == self.terms[1], np.exp(1j * phase), 1) * self._vector
        )

    def coherence(self, phase: float) -> Array:
        return self.fidelity(phase) - self.fidelity(phase + np.pi)

    def best_phase(self, evidence: AnyEvidence) -> float | None:
        real, imaginary = measure(evidence, self.coherence(0)), measure(evidence, self.coherence(np.pi / 2))
        return None if real is None or imaginary is None else math.atan2(imaginary.value, real.value)


def diagnose_ghz(
    evidence: AnyEvidence,
    target: Array | None,
    tuned_for: float | None,
    is_trusted: bool = True,
    systematic: Systematic | None = None,
) -> GhzDiagnosis | None:
    """None for a target that is not GHZ-like. If the readout correction is not trusted, the raw data must agree."""
    vector = None if target is None else as_vector(target)
    if vector is None or len(vector) < 4:
        return None
    ghz = _Target(vector, int(np.argmax(np.abs(vector) > 0.1)))
    if not np.allclose(np.abs(vector[list(ghz.terms)]) ** 2, 0.5, atol=1e-6):
        return None

    def bounded(part: AnyEvidence, weights: Array) -> Measured | None:
        measured = measure(part, weights)
        return measured if systematic is None else systematic.added_to(measured, weights)

    coherence = phase_rad = after_z = None
    if (phase := ghz.best_phase(evidence)) is not None:
        along, across = (
            bounded(evidence, ghz.coherence(phase)),
            bounded(evidence, ghz.coherence(phase + np.pi / 2)),
        )
        if along is not None and across is not None:
            # A fitted phase turns the noise across into size, which only the lower end needs to allow for.
            gain = along.value - math.sqrt(
                max(along.value**2 - _RAYLEIGH_EXCESS * across.cautious_error**2, 0)
            )
            coherence = _lowered(interval_of(along, tuned_for), gain)
            after_z = _lowered(interval_of(bounded(evidence, ghz.fidelity(phase)), tuned_for), gain / 2)
            phase_rad = _phase_interval(phase, along, across, tuned_for)
    bounds = [
        _witness_bound(each, ghz, tuned_for, bounded)
        for each in ([evidence] if is_trusted else [evidence, evidence.raw])
    ]
    bound = None if None in bounds else min(each for each in bounds if each is not None)
    return GhzDiagnosis(
        populations={
            f"{index:0{evidence.qubits}b}": interval_of(bounded(evidence, ghz.population(index)), tuned_for)
            for index in ghz.terms
        },
        coherence=coherence,
        phase_rad=phase_rad,
        fidelity_after_z=after_z,
        lower_bound=bound,
        entangled=bound is not None and bound > SEPARABLE_FIDELITY,
    )


def _lowered(interval: Interval | None, amount: float) -> Interval | None:
    if interval is None or interval.low is None:
        return interval
    return interval.model_copy(update={"low": interval.low - amount})


def _phase_interval(
    phase: float, along: Measured, across: Measured, tuned_for: float | None
) -> Interval | None:
    """Fieller's: the phases across which the data allow no coherence. If they allow none at all, it is the whole circle."""
    interval = interval_of(Measured(phase, across.cautious_error / max(along.value, 1e-12)), tuned_for)
    if interval is None or interval.low is None:
        return interval
    reach = max(across.margins(tuned_for))
    is_seen = along.value > max(reach, along.margins(tuned_for)[0])
    half_width = math.asin(reach / along.value) if is_seen else math.pi
    error = min(interval.error or 0.0, math.pi / STANDARD_ERRORS_FIXED)
    changes = {"low": phase - half_width, "high": phase + half_width, "error": error}
    if across.systematic is not None:
        is_larger = along.value > across.systematic
        changes["systematic"] = math.asin(across.systematic / along.value) if is_larger else math.pi
    return interval.model_copy(update=changes)


def _witness_bound(
    evidence: AnyEvidence,
    ghz: _Target,
    tuned_for: float | None,
    bounded: Callable[[AnyEvidence, Array], Measured | None],
) -> float | None:
    """A phase that is fitted on the tested shots would raise their fidelity, so it is fitted on others.

    Without such shots the target's own phase is tested.
    """
    witness = None
    if isinstance(evidence, Evidence):
        # The same shots give the same bound, whatever the seed of the fit.
        tested, fitting = map(evidence.with_tally, replace(evidence, seed=0).split)
        if tested.shots and fitting.shots and (phase := ghz.best_phase(fitting)) is not None:
            witness = bounded(tested, ghz.fidelity(phase))
    witness = witness or bounded(evidence, ghz.fidelity(0))
    if witness is None or math.isnan(witness.error):
        return None
    return witness.lower_bound(WITNESS_CONFIDENCE, tuned_for)
