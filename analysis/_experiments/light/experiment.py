"""The analyser of one optical mode. It takes a homodyne detector's quadratures."""

import numpy as np

from tomolab.analysis._core import (
    MAX_CUTOFF,
    Array,
    FitOptions,
    InputError,
    Interval,
    Quadratures,
    Record,
    as_matrix,
    as_vector,
    best_of,
)
from tomolab.analysis._data import Readout, Samples
from tomolab.analysis._estimators import Estimate, fit_maxlik
from tomolab.analysis._experiments.light.checks import (
    check_light,
    convention_warnings,
    coverage_warnings,
    cutoff_warnings,
)
from tomolab.analysis._experiments.light.intervals import LightIntervals
from tomolab.analysis._experiments.protocol import Analyser, FinalFit
from tomolab.analysis._experiments.result import best_matrix
from tomolab.analysis._results import EstimateSummary, LightResult, light_hints, state_figures
from tomolab.analysis._states import State, ket_text, origin_operator, with_levels

_FEWEST = 20
_MOST_LIVE = 200_000
_SETTLED = 20_000
"""A live analysis keeps the cutoff that so many samples ask for."""
_PLOTTED = 2500
_TAIL_QUANTILE = 0.999
_VACUUM_TAIL = 2.33
"""That quantile of the vacuum's |x|."""
_BEYOND_THE_TURNING_POINT = 4
"""A state of n photons has next to no density this far beyond its classical turning point, sqrt(2 n + 1)."""
_MOST_SHARE_BEYOND = 0.01
_POOLED_VARIANCE = 1.5
"""A station scales each batch by the last few vacuum references, so the early ones count more. That raises the variance
of the mean scale by a factor between 1 and 1.6."""


def suitable_cutoff(values: Array, efficiency: float) -> int:
    """Four standard deviations above the photon number of a coherent state that reaches as far."""
    alpha = max(float(np.quantile(abs(values), _TAIL_QUANTILE)) - _VACUUM_TAIL, 0) / np.sqrt(2 * efficiency)
    return int(min(alpha**2 + 4 * alpha + 5, 1e9))


class LightAnalyser(Analyser[Samples, LightResult]):
    def __init__(
        self, options: FitOptions, target: State | None, readout: Readout | None, live: bool
    ) -> None:
        check_light(options, target)
        super().__init__(options, target, readout, live)
        self._efficiency = options.efficiency or 1.0
        self._target_array = None if target is None else target.array()
        self._target_vector = None if self._target_array is None else as_vector(self._target_array)
        self._parts = [np.zeros((2, 0))]
        """Each is a row of phases and a row of values."""
        self._left_out = 0
        self._vacuum_samples = 0

    @property
    def size(self) -> int:
        return sum(part.shape[1] for part in self._parts)

    @property
    def target_array(self) -> Array | None:
        return self._target_array

    def add(self, record: Record) -> None:
        if not isinstance(record, Quadratures):
            raise InputError(f"An analysis takes one kind of record, so these {record.kind} can't join it.")
        self._parts.append(np.array([record.phases_rad, record.values], float))
        self._left_out += 0 if record.left_out is None else int(record.left_out.sum())
        self._vacuum_samples += 0 if record.vacuum_samples is None else int(record.vacuum_samples[0])

    def evidence(self, final: bool) -> tuple[Samples | None, list[str]]:
        self._parts = [np.hstack(self._parts)]
        if self.size < _FEWEST:
            if final:
                raise InputError(f"There are {self.size} quadratures, and a fit needs at least {_FEWEST}.")
            return None, []
        phases, values = self._parts[0]
        cutoff = self.options.cutoff
        needed = suitable_cutoff(values if final else values[:_SETTLED], self._efficiency)
        reach = np.sqrt(2 * (cutoff or MAX_CUTOFF) + 1) + _BEYOND_THE_TURNING_POINT
        if (cutoff is None and needed > MAX_CUTOFF) or np.mean(abs(values) > reach) > _MOST_SHARE_BEYOND:
            raise InputError(
                f"The quadratures reach {abs(values).max():.3g}, which no state of up to {cutoff or MAX_CUTOFF} photons "
                "gives. Check --cutoff, --vacuum-variance and the order of the columns."
            )
        # The standard deviation of n normal samples has the relative variance 1 / (2 n).
        scale_error = (_POOLED_VARIANCE / (2 * self._vacuum_samples)) ** 0.5 if self._vacuum_samples else 0.0
        samples = Samples(
            phases, values, (cutoff or needed) + 1, self._efficiency, self.options.seed, scale_error
        )
        warnings = []
        if self._left_out:
            warnings.append(f"{self._left_out:,} rows with a placeholder for their phase were left out.")
        is_outlier = abs(values) > np.sqrt(2 * samples.levels) + _BEYOND_THE_TURNING_POINT
        if is_outlier.any():
            warnings.append(
                f"{is_outlier.sum():,} quadratures lie far beyond any state below the cutoff, and were left out."
            )
            samples = samples.rows(~is_outlier)
        if not final:  # the newest stand for a long run
            samples = samples.rows(slice(-_MOST_LIVE, None))
        return samples, warnings + coverage_warnings(samples) + convention_warnings(samples, thorough=final)

    def default_models(self, evidence: Samples) -> tuple[str, ...]:
        return "maxlik", "rbm"

    def measured(self, evidence: Samples | None, final: bool) -> LightResult:
        return LightResult(
            shots=self.size,
            left_out=self._left_out,
            cutoff=None if evidence is None else evidence.levels - 1,
            efficiency=self._efficiency,
            vacuum_samples=self._vacuum_samples or None,
            target=None if self.target is None else self.target.name,
            target_ket=None if self._target_vector is None else ket_text(self._target_vector, is_light=True),
        )

    def with_estimates(self, result: LightResult, estimates: dict[str, Estimate]) -> LightResult:
        summaries = {}
        for name, estimate in estimates.items():
            if estimate.rho is None:
                continue
            others = {key: self._figures(rho) for key, rho in estimate.others.items()}
            fields = {"shots": estimate.shots, **self._figures(estimate.rho), **estimate.figures, **others}
            summaries[name] = EstimateSummary.model_validate(fields)
            if result.wigner_origin is None:  # the final analysis replaces it with one that has an interval
                result = result.updated(wigner_origin=Interval.without_ends(fields["wigner_origin"]))
        return result.updated(estimates=summaries)

    def conclude(self, result: LightResult, evidence: Samples, fit: FinalFit) -> LightResult:
        held_out = evidence.split[1]
        if fit.estimators and not self.options.models and held_out.shots:
            losses = {}
            for name, estimator in fit.estimators.items():
                if (rho := estimator.trial_state(evidence)) is not None:
                    losses[name] = -np.log(held_out.densities(rho))
                    result = result.with_figures(name, held_out_nll=float(losses[name].mean()))
            # The machines have the fewest parameters, so they stay unless they are clearly beaten.
            result = result.updated(best=best_of(dict(reversed(losses.items()))))
        has_full_rank = "maxlik" in fit.estimates and not self.options.rank
        intervals = LightIntervals(
            evidence, best_matrix("maxlik", fit.estimates) if has_full_rank else fit_maxlik(evidence).rho
        )
        corrected, raw = intervals.of(origin_operator(evidence.levels), (-1 / np.pi, 1 / np.pi))
        result = result.updated(wigner_origin=corrected, raw_wigner_origin=raw)
        if (vector := self._target_vector) is not None:
            corrected, raw = intervals.of(as_matrix(with_levels(vector, evidence.levels)), (0, 1))
            result = result.updated(fidelity=corrected, raw_fidelity=raw)
        rho = best_matrix(result.best, fit.estimates)
        return result.warned(*cutoff_warnings(rho), *(light_hints(rho, self.target) if self.target else ()))

    def curves(self) -> dict[str, Array]:
        shown = self._parts[0]
        if shown.shape[1] > _PLOTTED:
            shown = shown[:, np.random.default_rng(0).integers(shown.shape[1], size=_PLOTTED)]
        return {"quadratures": shown.astype(np.float32)}

    def _figures(self, rho: Array) -> dict[str, object]:
        # What lies above the cutoff has no overlap.
        target = None if self._target_array is None else with_levels(self._target_array, len(rho))
        populations = rho.diagonal().real
        return {
            **state_figures(rho, target),
            "wigner_origin": float(np.vdot(origin_operator(len(rho)), rho).real),
            "mean_photons": float(populations @ np.arange(len(rho))),
            "photon_statistics": populations.tolist(),
        }
