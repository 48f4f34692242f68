"""The steps of `local`: guess the Hamiltonian, refine it against the values, and test whether to trust the answer."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, as_matrix, fidelity
from tomolab.analysis._data import AnyEvidence, MeanValues
from tomolab.analysis._estimators.local.data import LocalData
from tomolab.analysis._estimators.local.network import HamiltonianNetwork
from tomolab.analysis._estimators.local.refinement import HAMILTONIAN_STEPS, Goal, Refinement
from tomolab.analysis._estimators.protocol import Estimate, OneStepEstimator
from tomolab.analysis._states import Graph, hamiltonians

_LEAST_SIGMA = 1e-3
_TOLERATED_RMS, _TOLERATED_RMS_WITHOUT_ERRORS = 0.02, 0.025
"""No real state is quite pure. A misfit below this is about 7% of mixing at four qubits."""
_TOLERATED_RMS_OF_A_DEVIATION = 0.035
"""The pseudo-pure state's own error counts as misfit too."""
_IMPURE_P_VALUE = 1e-3  # a misfit must also be this improbable, given the errors
_RETRY_MISFIT = 1.5  # in units of the errors' rms
_RIVAL_CHI_SQUARED = 25.0
"""If a state with a fidelity of 1/2 with the answer has a chi-squared within this of it (5 sigma), both fit."""
_MOST_UNEVENNESS = 0.05


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _misfit_rms(goal: Goal, values: Array) -> float:
    return _rms(goal.residuals(values) * goal.sigmas)


def _is_impure(goal: Goal, refined: Refinement, has_errors: bool) -> bool:
    misfit = _misfit_rms(goal, refined.values)
    if not has_errors:
        return misfit > _TOLERATED_RMS_WITHOUT_ERRORS
    tolerated = _TOLERATED_RMS_OF_A_DEVIATION if goal.free_scale else _TOLERATED_RMS
    is_large = misfit**2 - _rms(goal.sigmas) ** 2 > tolerated**2
    return is_large and float(chdtrc(len(goal.values), refined.chi_squared)) < _IMPURE_P_VALUE


def _warnings(
    data: LocalData, graph: Graph, goal: Goal, refined: Refinement, has_errors: bool
) -> Iterator[str]:
    if _is_impure(goal, refined, has_errors):
        yield (
            f"The values fit no pure state of the graph {graph.name}: the best that local found misses them by "
            f"{_misfit_rms(goal, refined.values):.3f} rms. The state is mixed or no such ground state, and local's answer is not it."
        )
    # Where the errors are unknown or too small, the misfit stands in for them.
    variance_factor = max(1.0, 2 * refined.chi_squared / graph.terms)
    if (refined.rival_misfit() - refined.chi_squared) / variance_factor < _RIVAL_CHI_SQUARED:
        yield (
            "The one- and two-body values don't determine the state: another, with a fidelity of only 0.5 with "
            "local's answer, fits them as well. A GHZ state is like that. Measure more."
        )
    if graph.uniform and data.unevenness(graph) > _MOST_UNEVENNESS:
        yield "The sites of the ring differ, but local took them to be alike."


class LocalEstimator(OneStepEstimator):
    def fit(self, evidence: AnyEvidence) -> Estimate:
        data = LocalData(evidence)
        graph = Graph.parse(self._options.graph, data.qubits) if self._options.graph else data.graph()
        values, errors = data.terms(graph)
        family = hamiltonians(graph)
        network = HamiltonianNetwork.find(graph)
        has_errors = not np.isnan(errors).any()
        sigmas = np.maximum(errors, _LEAST_SIGMA) if has_errors else np.full(len(values), _LEAST_SIGMA)
        goal = Goal(values, sigmas, isinstance(evidence, MeanValues) and evidence.deviation)
        guesses = {"baseline": -values}  # a term's value tends to oppose its coefficient
        if network:
            guesses["network"] = network.coefficients(graph, values)
        # Values that are all zero would give a Hamiltonian that is zero too.
        guesses = {name: guess if guess.any() else np.ones(len(guess)) for name, guess in guesses.items()}
        others = {name: family.lowest(guess)[:, 0] for name, guess in guesses.items()}
        start = "network" if network else "baseline"
        refined = Refinement(family, goal, guesses[start], others[start])
        for steps in (0, HAMILTONIAN_STEPS):  # near a degeneracy the network's start may lead astray
            if _misfit_rms(goal, refined.values) > _RETRY_MISFIT * _rms(sigmas):
                other = Refinement(family, goal, guesses["baseline"], others["baseline"], steps)
                refined = min(refined, other, key=lambda each: each.chi_squared)
        figures = {
            "graph": graph.name,
            "terms": graph.terms,
            "start": start,
            "residual_rms": _misfit_rms(goal, refined.values),
            "start_residual_rms": _misfit_rms(goal, family.values(others[start])),
            "overlap_with_start": fidelity(refined.vector, others[start]),
            "network_test_f1": float(network.weights["test_f1"][0]) if network else None,
        }
        return Estimate(
            evidence.shots,
            as_matrix(refined.vector) if graph.qubits <= MAX_DENSE_QUBITS else None,
            figures,
            warnings=tuple(_warnings(data, graph, goal, refined, has_errors)),
            vector=refined.vector,
            others=others,
        )
