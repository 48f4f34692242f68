"""The names of states of qubits, such as ghz:5 and brickwork:20,4@7, and the states that they stand for."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    Array,
    InputError,
    pair_string,
    pauli_index,
    pauli_sum,
    require_dense,
)
from tomolab.analysis._states import named_light
from tomolab.analysis._states.brickwork import MAX_LAYERS, Brickwork
from tomolab.analysis._states.circuit_matrix_product import vector_of
from tomolab.analysis._states.coupling_graph import Graph
from tomolab.analysis._states.named_matrix_products import (
    FAMILIES,
    MAX_CHAIN_QUBITS,
    RANDOM_FAMILIES,
    ising_terms,
)

NAME_PATTERN = re.compile(
    r"(?P<family>[a-z-]+)(?::(?P<qubits>\d{1,4})(?:,(?P<second>\d{1,4}))?)?(?:@(?P<seed>\d{1,18}))?"
)


def _equal_superposition(qubits: int, *indices: int) -> Array:
    vector = np.zeros(2**qubits, complex)
    vector[list(indices)] = len(indices) ** -0.5
    return vector


def _phase_fixed(vector: Array) -> Array:
    """With its largest amplitude real and positive, since an eigensolver's global phase is arbitrary."""
    return np.asarray(vector * np.exp(-1j * np.angle(vector[np.argmax(np.abs(vector).round(9))])))


def _ising(qubits: int, seed: int | None = None) -> Array:
    """The ground state of the transverse-field Ising chain, by exact diagonalisation."""
    if qubits > MAX_DENSE_QUBITS:
        raise InputError(f"Ground states are limited to {MAX_DENSE_QUBITS} qubits.")
    strings = [pair_string("Z", qubit, qubit + 1, qubits) for qubit in range(qubits - 1)]
    strings += [pair_string("X", qubit, qubit, qubits) for qubit in range(qubits)]
    weights = np.zeros(4**qubits)
    weights[[pauli_index(string) for string in strings]] = np.concatenate(ising_terms(qubits, seed))
    return _phase_fixed(np.linalg.eigh(pauli_sum(weights))[1][:, 0])


def _random_mixture(qubits: int, rank: int, rng: np.random.Generator) -> Array:
    """G G+ for a matrix G of Gaussian entries: what is left of a Haar-random state of a larger system."""
    require_dense(qubits, "A random mixed state")
    factor = rng.standard_normal((2**qubits, rank, 2)) @ [1, 1j]
    return np.asarray(factor @ factor.conj().T / np.linalg.norm(factor) ** 2)


def _two_local(couplings: str, qubits: int, rng: np.random.Generator) -> Array:
    from tomolab.analysis._states.ground_states import hamiltonians

    graph = Graph.parse(couplings, qubits)
    return _phase_fixed(hamiltonians(graph).lowest(rng.standard_normal(graph.terms))[:, 0])


def _discrete(qubits: int, rng: np.random.Generator) -> Array:
    from tomolab.analysis._states.discrete_gates import random_state

    return random_state(qubits, rng)


_FIXED: dict[str, Callable[[int], Array]] = {
    "ghz": lambda n: _equal_superposition(n, 0, 2**n - 1),
    "ghz-alt": lambda n: _equal_superposition(n, 2**n // 3, 2**n - 1 - 2**n // 3),  # 0101... and 1010...
    "w": lambda n: _equal_superposition(n, *(2**qubit for qubit in range(n))),
    "tfim": _ising,
    "zero": lambda n: _equal_superposition(n, 0),
}
_RANDOM: dict[str, Callable[[int, np.random.Generator], Array]] = {
    "ground": partial(_two_local, "all"),
    "ground-chain": partial(_two_local, "chain"),
    "ground-ring": partial(_two_local, "ring"),
    "discrete": _discrete,
    "haar": lambda n, rng: rng.standard_normal(2**n) + 1j * rng.standard_normal(2**n),
    "uniform": lambda n, rng: rng.random(2**n) + 1j * rng.random(2**n),
}
UNPREDICTED = ("exchange",)
"""Random states that a device makes by its own dynamics. Nobody knows them beforehand."""
_SECOND_NUMBERS = {"brickwork": "LAYERS", "mixed": "RANK"}
_WITH_ONE_NUMBER = (*_FIXED, *_RANDOM, *RANDOM_FAMILIES, *UNPREDICTED)
BELL_STATES = ("phi+", "phi-", "psi+", "psi-")
_SYNONYMS = {"bell": "ghz-alt:2", "phi+": "ghz:2", "psi+": "ghz-alt:2"}
_ODD_BELL_STATES = {"phi-": (1, 0, 0, -1), "psi-": (0, 1, -1, 0)}
_FORMS = [
    "bell",
    *BELL_STATES,
    *(f"{family}:N" for family in _WITH_ONE_NUMBER),
    *(f"{family}:N,{second}" for family, second in _SECOND_NUMBERS.items()),
]


def unknown_state(name: str) -> InputError:
    return InputError(
        f"Unknown state {name!r}. Give an OpenQASM file, a file of amplitudes, a ket such as '|01> - |10>', or one of {', '.join(_FORMS)}; or of light, {named_light.LIGHT_FORMS}."
    )


class StateName(NamedTuple):
    family: str
    qubits: int
    second_number: int
    """The layers of `brickwork` or the rank of `mixed`."""
    seed: int

    @classmethod
    def parse(cls, name: str) -> "StateName":
        if name in _ODD_BELL_STATES:
            return cls(name, 2, 0, 0)
        match = NAME_PATTERN.fullmatch(_SYNONYMS.get(name, name))
        if match is None or match["family"] not in (*_WITH_ONE_NUMBER, *_SECOND_NUMBERS):
            raise unknown_state(name)
        family = match["family"]
        qubits, second, seed = (int(number or 0) for number in match.group("qubits", "second", "seed"))
        if family in _SECOND_NUMBERS and not (qubits and second):
            raise InputError(
                f"The state {name!r} needs two numbers above 0, N,{_SECOND_NUMBERS[family]}, as in {family}:6,2."
            )
        if family not in _SECOND_NUMBERS and (not qubits or match["second"]):
            raise InputError(f"The state {name!r} needs a number of qubits, and no other, as in {family}:3.")
        if qubits > MAX_CHAIN_QUBITS:
            raise InputError(f"States are limited to {MAX_CHAIN_QUBITS} qubits, and {name!r} has more.")
        if family == "brickwork" and second > MAX_LAYERS:
            raise InputError(f"brickwork is limited to {MAX_LAYERS} layers, and {name!r} has more.")
        if family == "mixed" and second > 2**qubits:
            raise InputError(f"The rank of {name!r} can be at most 2^{qubits}.")
        if match["seed"] and family in _FIXED:
            raise InputError(f"The state {name!r} is not random, so it takes no seed.")
        return cls(family, qubits, second, seed)

    @property
    def brickwork(self) -> Brickwork | None:
        return Brickwork(self.qubits, self.second_number, self.seed) if self.family == "brickwork" else None

    def matrices(self) -> list[Array] | None:
        """The matrix product that the name itself gives. A small Ising chain is better diagonalised."""
        if self.brickwork is not None:
            return self.brickwork.matrices()
        if self.family.startswith("tfim") and self.qubits <= MAX_DENSE_QUBITS:
            return None
        if self.family in RANDOM_FAMILIES:
            return RANDOM_FAMILIES[self.family](self.qubits, self.seed)
        return FAMILIES[self.family](self.qubits) if self.family in FAMILIES else None

    def array(self) -> Array:
        """The vector or, for `mixed`, the density matrix."""
        rng = np.random.default_rng(self.seed)
        if self.family in _ODD_BELL_STATES:
            return np.array(np.divide(_ODD_BELL_STATES[self.family], np.sqrt(2)), complex)
        if self.family == "mixed":
            return _random_mixture(self.qubits, self.second_number, rng)
        if self.family in _RANDOM:
            vector = _RANDOM[self.family](self.qubits, rng)
            return np.asarray(vector / np.linalg.norm(vector))
        if self.family in _FIXED and self.family != "tfim":
            return _FIXED[self.family](self.qubits)
        if self.brickwork is not None:
            return self.brickwork.vector()
        if (matrices := self.matrices()) is not None:
            return vector_of(matrices)
        return _ising(self.qubits, None if self.family == "tfim" else self.seed)
