"""A pure state from one- and two-body values: a network's Hamiltonian, refined against the values themselves."""

import numpy as np
from scipy.special import chdtrc

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, as_matrix, fidelity
from tomolab.analysis._data import AnyEvidence, MeanValues
from tomolab.analysis._estimators.local.data import LocalData
from tomolab.analysis._estimators.local.network import HamiltonianNetwork
from tomolab.analysis._estimators.local.refinement import Goal, Refinement
from tomolab.analysis._estimators.protocol import Estimate, OneStepEstimator
from tomolab.analysis._states import Graph, hamiltonians

_LEAST_SIGMA = 1e-3
_TOLERATED_RMS, _TOLERATED_RMS_WITHOUT_ERRORS = 0.02, 0.025
"""No real state is quite pure. A misfit below this is about 7% of mixing at four qubits."""
_TOLERATED_RMS_OF_A_DEVIATION = 0.035
"""The pseudo-pure state's own error counts as misfit too."""
_RIVAL_CHI_SQUARED = 25.0
_UNEVEN = 0.05


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


class LocalEstimator(OneStepEstimator):
    def fit(self, evidence: AnyEvidence) -> Estimate:
        data = LocalData(evidence)
        graph = Graph.parse(self._options.graph, data.qubits) if self._options.graph else data.graph()
        (values, errors), family, network = (
            data.terms(graph),
            hamiltonians(graph),
            HamiltonianNetwork.find(graph),
        )
        has_errors = not np.isnan(errors).any()
        sigmas = np.maximum(errors, _LEAST_SIGMA) if has_errors else np.full(len(values), _LEAST_SIGMA)
        goal = Goal(values, sigmas, isinstance(evidence, MeanValues) and evidence.deviation)
        guesses = {"baseline": -values} | (
            {"network": network.coefficients(graph, values)} if network else {}
        )
        # Values that are all zero would give a Hamiltonian that is zero too.
        guesses = {name: guess if guess.any() else np.ones(len(guess)) for name, guess in guesses.items()}
        others = {name: family.lowest(guess)[:, 0] for name, guess in guesses.items()}
        start = list(guesses)[-1]
        refined = Refinement(family, goal, guesses[start], others[start])
        for steps in (0, 40):  # near a degeneracy the network's start may lead astray
            if _rms(goal.residuals(refined.values) * sigmas) > 1.5 * _rms(sigmas):
                other = Refinement(family, goal, guesses["baseline"], others["baseline"], steps)
                refined = min(refined, other, key=lambda each: each.chi_squared)
        residual, chi_squared = _rms(goal.residuals(refined.values) * sigmas), refined.chi_squared
        if has_errors:
            tolerated = _TOLERATED_RMS_OF_A_DEVIATION if goal.free_scale else _TOLERATED_RMS
            beyond = residual**2 - _rms(sigmas) ** 2 > tolerated**2
            impure = beyond and float(chdtrc(len(values), chi_squared)) < 1e-3
        else:
            impure = residual > _TOLERATED_RMS_WITHOUT_ERRORS
        # Where the errors are unknown or too small, the misfit stands in for them.
        excess = (refined.rival_misfit() - chi_squared) / max(1.0, 2 * chi_squared / len(values))
        complaints = {
            f"The values fit no pure state of the graph {graph.name}: the best that local found misses them by "
            f"{residual:.3f} rms. The state is mixed or no such ground state, and local's answer is not it.": impure,
            "The one- and two-body values don't determine the state: another, with a fidelity of only 0.5 with "
            "local's answer, fits them as well. A GHZ state is like that. Measure more.": excess
            < _RIVAL_CHI_SQUARED,
            "The sites of the ring differ, but local took them to be alike.": graph.uniform
            and data.unevenness(graph) > _UNEVEN,
        }
        figures = {
            "graph": graph.name,
            "terms": graph.terms,
            "start": start,
            "residual_rms": residual,
            "start_residual_rms": _rms(goal.residuals(family.values(others[start])) * sigmas),
            "overlap_with_start": fidelity(refined.vector, others[start]),
            "network_test_f1": float(network.weights["test_f1"][0]) if network else None,
        }
        return Estimate(
            evidence.shots,
            as_matrix(refined.vector) if graph.qubits <= MAX_DENSE_QUBITS else None,
            figures,
            warnings=tuple(text for text, due in complaints.items() if due),
            vector=refined.vector,
            others=others,
        )
