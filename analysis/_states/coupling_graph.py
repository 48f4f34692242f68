"""Which qubits of a 2-local Hamiltonian are coupled, and so which terms it has."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError

MAX_RING_QUBITS = 15
_AXES = (1, 2, 3)  # X, Y and Z


@dataclass(frozen=True)
class Graph:
    qubits: int
    edges: tuple[tuple[int, int], ...]
    uniform: bool = False
    """A ring whose sites all have the same coefficients."""

    def __post_init__(self) -> None:
        fewest, most = (3, MAX_RING_QUBITS) if self.uniform else (1, MAX_DENSE_QUBITS)
        if not fewest <= self.qubits <= most:
            raise InputError(
                f"A translation-invariant ring has 3 to {MAX_RING_QUBITS} qubits, and any other coupling graph "
                f"at most {MAX_DENSE_QUBITS}; this has {self.qubits}."
            )

    @classmethod
    def parse(cls, text: str, qubits: int) -> "Graph":
        """From all, chain, ring, or edges such as 0-1,1-2."""
        if text == "ring":
            return cls(qubits, tuple((site, (site + 1) % qubits) for site in range(qubits)), uniform=True)
        if text in ("all", "chain"):
            sites = range(min(qubits, MAX_DENSE_QUBITS))
            return cls(qubits, tuple(combinations(sites, 2) if text == "all" else pairwise(sites)))
        found = [re.fullmatch(r"(\d{1,3})-(\d{1,3})", part) for part in text.replace(",", " ").split()]
        pairs = [sorted((int(match[1]), int(match[2]))) for match in found if match]
        if not pairs or len(pairs) < len(found) or any(not a < b < qubits for a, b in pairs):
            raise InputError(
                f"A graph is all, chain, ring, or pairs of the qubits 0 to {qubits - 1} as in 0-1,1-2; not {text!r}."
            )
        return cls(qubits, tuple(sorted({(a, b) for a, b in pairs})))

    @property
    def name(self) -> str:
        if self.uniform:
            return "ring"
        named = (text for text in ("all", "chain") if self == Graph.parse(text, self.qubits))
        return next(named, ",".join(f"{a}-{b}" for a, b in self.edges))

    @property
    def file_name(self) -> str:
        """The file of its trained network. One serves rings of all sizes."""
        name = self.name if self.name.isalpha() else hashlib.sha256(self.name.encode()).hexdigest()[:12]
        return f"{name}.safetensors" if self.uniform else f"{name}-{self.qubits}.safetensors"

    @cached_property
    def strings(self) -> Array:
        """(terms, copies, qubits) Pauli strings. A ring's term is the mean of its copies on all sites."""
        at = np.eye(self.qubits, dtype=np.uint8)  # at[site] * axis is that letter on that site alone
        fields = [[at[site] * axis for axis in _AXES] for site in range(self.qubits)]
        couplings = [[at[a] * m + at[b] * n for m, n in product(_AXES, _AXES)] for a, b in self.edges]
        if self.uniform:
            return np.array([*zip(*fields, strict=True), *zip(*couplings, strict=True)])
        return np.array([[string] for group in (*fields, *couplings) for string in group])

    @property
    def terms(self) -> int:
        return len(self.strings)
