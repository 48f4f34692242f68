"""The analysis of one optical mode."""

import numpy as np

from tomolab.analysis._core import (
    MAX_CUTOFF,
    Array,
    FitOptions,
    InputError,
    Mapper,
    Quadratures,
    Record,
    as_matrix,
    as_vector,
    best_of,
)
from tomolab.analysis._data import Samples
from tomolab.analysis._estimators import Estimate, Estimator, fit_maxlik
from tomolab.analysis._experiments.light.checks import (
    check_light,
    convention_warnings,
    coverage_warnings,
    cutoff_warnings,
)
from tomolab.analysis._experiments.light.profile import Profile
from tomolab.analysis._experiments.protocol import Fields
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._results import state_fields
from tomolab.analysis._states import State, before_loss, origin_operator, with_levels

_FEWEST = 20
_MOST_LIVE = 200_000
_SETTLED = 20_000
"""A live analysis keeps the cutoff that so many samples ask for."""
_PLOTTED = 2500
_VACUUM_TAIL = 2.33
"""Which the vacuum exceeds once in a thousand."""


def suitable_cutoff(values: Array, efficiency: float) -> int:
    """Four standard deviations above the photon number of a coherent state that reaches as far."""
    alpha = max(float(np.quantile(abs(values), 0.999)) - _VACUUM_TAIL, 0) / np.sqrt(2 * efficiency)
    return int(min(alpha**2 + 4 * alpha + 5, 1e9))


class Light:
    def __init__(self, options: FitOptions, target: State | None) -> None:
        check_light(options, target)
        self._options, self._state, self._efficiency = options, target, options.efficiency or 1.0
        self._target = None if target is None else target.array()
        self._parts: list[Array] = []
        self._left_out = self.size = 0

    def add(self, record: Record) -> None:
        if not isinstance(record, Quadratures):
            raise InputError(f"An analysis takes one kind of record, so these {record.kind} can't join it.")
        self._parts.append(np.array([record.phases_rad, record.values], float))
        self.size += record.size
        self._left_out += 0 if record.left_out is None else int(record.left_out.sum())

    def evidence(self, final: bool) -> tuple[Samples | None, list[str]]:
        if self.size < _FEWEST:
            if final:
                raise InputError(f"There are {self.size} quadratures, and a fit needs at least {_FEWEST}.")
            return None, []
        self._parts = [np.hstack(self._parts)]
        (phases, values), cutoff = self._parts[0], self._options.cutoff
        needed = suitable_cutoff(values if final else values[:_SETTLED], self._efficiency)
        reach = np.sqrt(2 * (cutoff or MAX_CUTOFF) + 1) + 4
        if (cutoff is None and needed > MAX_CUTOFF) or np.mean(abs(values) > reach) > 0.01:
            raise InputError(
                f"The quadratures reach {abs(values).max():.3g}, which no state of up to {cutoff or MAX_CUTOFF} photons "
                "gives. Check --cutoff, --vacuum-variance and the order of the columns."
            )
        samples = Samples(phases, values, (cutoff or needed) + 1, self._efficiency, self._options.seed)
        warnings = [f"{self._left_out:,} rows with a placeholder for their phase were left out."] * bool(
            self._left_out
        )
        if outliers := int(np.count_nonzero(beyond := abs(values) > np.sqrt(2 * samples.levels) + 4)):
            warnings.append(
                f"{outliers:,} quadratures lie far beyond any state below the cutoff, and were left out."
            )
            samples = samples.rows(~beyond)
        if not final:  # the newest stand for a long run
            samples = samples.rows(slice(-_MOST_LIVE, None))
        return samples, warnings + coverage_warnings(samples) + convention_warnings(samples, thorough=final)

    def default_models(self, evidence: Samples) -> tuple[str, ...]:
        return "maxlik", "rbm"

    def measured(self, evidence: Samples | None, final: bool) -> Fields:
        return {
            "qubits": None,
            "shots": self.size,
            "left_out": self._left_out,
            "cutoff": evidence and evidence.levels - 1,
            "efficiency": self._efficiency,
            "target": self._state and self._state.name,
            "fidelity": None,
            "raw_fidelity": None,
        }

    def result(self, fields: Fields, estimates: dict[str, Estimate], warnings: list[str]) -> Result:
        figures = {
            name: {"shots": estimate.shots, **self._fields_of(estimate.rho), **estimate.figures}
            | {key: self._fields_of(rho) for key, rho in estimate.others.items()}
            for name, estimate in estimates.items()
            if estimate.rho is not None
        }
        summary = fields | {"estimates": figures, "warnings": warnings}
        if figures:  # live; the final analysis gives it an interval
            value = next(iter(figures.values()))["wigner_origin"]
            summary["wigner_origin"] = {
                "value": value,
                "low": None,
                "high": None,
                "error": None,
                "kind": "none",
            }
        everything = self._parts[0] if self._parts else np.zeros((2, 0))
        chosen = np.random.default_rng(0).integers(everything.shape[1] or 1, size=_PLOTTED)
        shown = everything[:, chosen] if everything.shape[1] > _PLOTTED else everything
        return Result(summary, estimates, self._target, {"quadratures": shown.astype(np.float32)})

    def conclude(
        self, evidence: Samples, result: Result, estimators: dict[str, Estimator], mapper: Mapper
    ) -> None:
        summary, levels = result.summary, evidence.levels
        if estimators and not self._options.models and evidence.split[1].shots:
            scores = {}
            for name, estimator in estimators.items():
                if (rho := estimator.trial_state(evidence)) is not None:
                    scores[name] = -np.log(evidence.split[1].densities(rho))
                    summary["estimates"][name]["held_out_nll"] = float(scores[name].mean())
            # The machines have the fewest parameters, so they stay unless they are clearly beaten.
            summary["best"] = best_of(dict(reversed(scores.items())))
        full = (
            None if self._options.rank or "maxlik" not in result.estimates else result.estimates["maxlik"].rho
        )
        profile = Profile(evidence, fit_maxlik(evidence).rho if full is None else full)
        operators = {"wigner_origin": origin_operator(levels)}
        if self._target is not None and (vector := as_vector(self._target)) is not None:
            operators["fidelity"] = as_matrix(with_levels(vector, levels))
        for name, operator in operators.items():
            summary[name] = summary[f"raw_{name}"] = profile.interval(operator)
            if self._efficiency < 1:
                summary[f"raw_{name}"] = profile.interval(before_loss(operator, self._efficiency))
        summary["warnings"] += cutoff_warnings(result.rho)

    def _fields_of(self, rho: Array) -> Fields:
        target, populations = self._target, rho.diagonal().real
        if target is not None:
            target = with_levels(target, len(rho))  # what lies above the cutoff has no overlap
        return state_fields(rho, target) | {
            "wigner_origin": float(np.vdot(origin_operator(len(rho)), rho).real),
            "mean_photons": float(populations @ np.arange(len(rho))),
            "photon_statistics": populations.tolist(),
        }
