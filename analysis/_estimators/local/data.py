"""The one- and two-body expectation values that some evidence holds, and the coupling graph that they cover."""

from itertools import combinations, product

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError
from tomolab.analysis._data import AnyEvidence, MeanValues
from tomolab.analysis._model_free import direct_expectation
from tomolab.analysis._states import MAX_RING_QUBITS, Graph

_TWO_BODY_LETTERS = np.array(list(product((1, 2, 3), repeat=2)))
_MOST_UNEVENNESS = 0.03  # up to this, a ring's sites are taken to be alike


class LocalData:
    def __init__(self, evidence: AnyEvidence) -> None:
        self._evidence, self.qubits = evidence, evidence.qubits
        if self.qubits > MAX_RING_QUBITS:
            raise InputError(f"local is limited to {MAX_RING_QUBITS} qubits. Fit a subset with --qubits.")
        self._known: dict[bytes, tuple[float, float] | None] = {}
        if isinstance(evidence, MeanValues):
            rows = zip(evidence.paulis.astype(np.uint8), evidence.values, evidence.sigmas, strict=True)
            self._known = {string.tobytes(): (value, sigma) for string, value, sigma in rows}

    def graph(self) -> Graph:
        """The pairs of which all nine terms were measured. A ring that looks alike everywhere is taken as that."""
        edges = []
        for pair in combinations(range(self.qubits), 2):
            strings = np.zeros((9, self.qubits), np.uint8)
            strings[:, pair] = _TWO_BODY_LETTERS
            if all(map(self._measured, strings)):
                edges.append(pair)
        if self.qubits > 3:
            ring = Graph.parse("ring", self.qubits)
            closed = set(edges) == {tuple(sorted(edge)) for edge in ring.edges}
            if self.qubits > MAX_DENSE_QUBITS or edges == [(0, 1)]:  # only a ring can be fitted to these
                return ring
            if closed and self.unevenness(ring) < _MOST_UNEVENNESS:
                return ring
        if not edges and self.qubits > 1:
            raise InputError(
                "local needs all nine two-body values of each coupled pair, and no pair has them."
            )
        return Graph(self.qubits, tuple(edges))

    def terms(self, graph: Graph) -> tuple[Array, Array]:
        """Each term's value and error, which is NaN if none was given. A ring's are the means over its sites."""
        found = []
        for copies in graph.strings:
            if not (known := [pair for pair in map(self._measured, copies) if pair]):
                raise InputError(
                    f"local needs {_text(copies[0])} for the graph {graph.name}, and it was not measured."
                )
            values, sigmas = np.transpose(known)
            found.append((values.mean(), np.linalg.norm(sigmas) / len(known)))
        values, sigmas = np.transpose(found)
        return values, sigmas

    def unevenness(self, ring: Graph) -> float:
        """The root mean square by which a ring's sites differ beyond their errors."""
        excess = []
        for copies in ring.strings:
            values, sigmas = np.reshape([pair for pair in map(self._measured, copies) if pair], (-1, 2)).T
            if len(values) > 1:
                excess.append(values.var(ddof=1) - 2 * np.mean(np.nan_to_num(sigmas) ** 2))
            else:
                excess.append(0.0)
        return float(np.sqrt(max(np.mean(excess), 0)))

    def _measured(self, string: Array) -> tuple[float, float] | None:
        key = string.tobytes()
        if key not in self._known and not isinstance(self._evidence, MeanValues):
            found = direct_expectation(self._evidence, _text(string))
            self._known[key] = (found.value, found.error) if found else None
        return self._known.get(key)


def _text(string: Array) -> str:
    return "".join("IXYZ"[letter] for letter in string)
