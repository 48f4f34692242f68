"""States as users name them: a name such as ghz:5, an OpenQASM file, or a .npy array."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from tomolab.analysis._base import MAX_DENSE_QUBITS, Array, InputError, Model
from tomolab.analysis._chain import Chain, split
from tomolab.analysis._local.graph import Graph
from tomolab.analysis._metrics import as_vector
from tomolab.analysis._named_chains import FAMILIES, MAX_CHAIN_QUBITS
from tomolab.analysis._optics import named
from tomolab.analysis._paulis import index_of, pair_string, pauli_sum, qubits_of
from tomolab.analysis._text import read_array, read_text

MAX_VECTOR_QUBITS = 20
_LONGEST_NAME = 200
_NAME = re.compile(r"([a-z-]+)(?::(\d{1,4}))?(?:@(\d{1,18}))?")


def _equal_parts(qubits: int, *indices: int) -> Array:
    vector = np.zeros(2**qubits, complex)
    vector[list(indices)] = len(indices) ** -0.5
    return vector


def _ground_state(terms: dict[str, float]) -> Array:
    qubits = len(next(iter(terms)))
    if qubits > MAX_DENSE_QUBITS:
        raise InputError(f"Ground states are limited to {MAX_DENSE_QUBITS} qubits.")
    weights = np.zeros(4**qubits)
    weights[[index_of(string) for string in terms]] = list(terms.values())
    return _phase_fixed(np.linalg.eigh(pauli_sum(weights))[1][:, 0])


def _phase_fixed(vector: Array) -> Array:
    return np.asarray(vector * np.exp(-1j * np.angle(vector[np.argmax(np.abs(vector).round(9))])))


def _ising(qubits: int) -> Array:
    couplings = [pair_string("Z", qubit, qubit + 1, qubits) for qubit in range(qubits - 1)]
    return _ground_state(
        dict.fromkeys(couplings + [pair_string("X", q, q, qubits) for q in range(qubits)], 1.0)
    )


def _two_local(couplings: str, qubits: int, rng: np.random.Generator) -> Array:
    from tomolab.analysis._local.hamiltonians import hamiltonians

    graph = Graph.parse(couplings, qubits)
    return _phase_fixed(hamiltonians(graph).lowest(rng.standard_normal(graph.terms))[:, 0])


def _discrete(qubits: int, rng: np.random.Generator) -> Array:
    from tomolab.analysis._disentangle.discrete import random_state

    return random_state(qubits, rng)


_FIXED: dict[str, Callable[[int], Array]] = {
    "ghz": lambda n: _equal_parts(n, 0, 2**n - 1),
    "ghz-alt": lambda n: _equal_parts(n, 2**n // 3, 2**n - 1 - 2**n // 3),
    "w": lambda n: _equal_parts(n, *(2**qubit for qubit in range(n))),
    "tfim": _ising,
    "zero": lambda n: _equal_parts(n, 0),
}
_RANDOM: dict[str, Callable[[int, np.random.Generator], Array]] = {
    "ground": partial(_two_local, "all"),
    "ground-chain": partial(_two_local, "chain"),
    "ground-ring": partial(_two_local, "ring"),
    "discrete": _discrete,
    "haar": lambda n, rng: rng.standard_normal(2**n) + 1j * rng.standard_normal(2**n),
    "uniform": lambda n, rng: rng.random(2**n) + 1j * rng.random(2**n),
}
_UNPREDICTED = ("exchange",)
"""Random states that a device makes by its own dynamics. Nobody knows them beforehand."""
_KNOWN = "bell, " + ", ".join(f"{name}:N" for name in (*_FIXED, *_RANDOM, *_UNPREDICTED))
_KNOWN += f"; or of light, {named.FORMS}"


class State(Model):
    """A state by its content, so that it can be stored and sent. It never holds a path to open."""

    name: str = Field(max_length=_LONGEST_NAME)
    qasm: str | None = Field(None, max_length=1_000_000)
    real: list[float] | list[list[float]] | None = None
    imag: list[float] | list[list[float]] | None = None

    @model_validator(mode="after")
    def _is_a_state(self) -> Self:
        if self.real is not None:
            self.array()
        elif self.is_light:
            named.parse(self.name)
        elif self.qasm is None:
            _parse_name(self.name)
        return self

    @classmethod
    def parse(cls, source: "str | Path | Array | State") -> "State":
        """From a name, the path of an OpenQASM or .npy file, a vector or a density matrix."""
        if isinstance(source, State):
            return source
        if not isinstance(source, str | Path):
            return cls._of_array(np.asarray(source), "array")
        path, text = Path(source), str(source).strip().lower()
        if len(path.name) > _LONGEST_NAME or "\0" in text:
            raise InputError(
                f"A state's name is up to {_LONGEST_NAME} printable characters. Save a long one as a .npy file."
            )
        if named.is_name(text):
            named.parse(text)
            return cls(name=text.replace(" ", ""))
        if _NAME.fullmatch(text) and (":" in text or text == "bell" or not path.is_file()):
            _parse_name(text)
            return cls(name=text)
        if not path.suffix and not path.exists():
            raise InputError(
                f"Unknown state {str(source)!r}. Give an OpenQASM file, a .npy file, or one of {_KNOWN}."
            )
        if path.suffix.lower() == ".npy":
            return cls._of_array(read_array(path), path.name)
        state = cls(name=path.name, qasm=read_text(path, 1_000_000))
        state.circuit()
        return state

    @classmethod
    def _of_array(cls, array: Array, name: str) -> "State":
        array = _physical(array, name)
        return cls(name=name, real=array.real.tolist(), imag=array.imag.tolist())

    @property
    def is_light(self) -> bool:
        """Whether it names a state of one optical mode."""
        return self.qasm is None and self.real is None and named.is_name(self.name)

    @property
    def family(self) -> str | None:
        """The part of a name before the colon, with bell as ghz-alt; None for a circuit or an array."""
        if self.is_light:
            return named.parse(self.name).family
        return _parse_name(self.name)[0] if self.qasm is None and self.real is None else None

    @property
    def seed(self) -> int:
        """Of a random state that is given by name."""
        return _parse_name(self.name)[2] if self.family and not self.is_light else 0

    @property
    def is_known(self) -> bool:
        """Whether it has a vector or a density matrix, and so can be a target."""
        return self.family not in _UNPREDICTED

    @property
    def qubits(self) -> int:
        if self.is_light:
            raise InputError(f"{self.name} is a state of light, and here are qubits. It needs quadratures.")
        if self.real is not None:
            if (size := len(self.real)) & size - 1:
                raise InputError(f"{self.name} has {size} entries a row; a state of qubits has 2^N.")
            return qubits_of(size)
        return _parse_name(self.name)[1] if self.qasm is None else int(self.circuit().num_qubits)

    def circuit(self) -> Any:
        """The Qiskit circuit of an OpenQASM state, without its final measurements."""
        from tomolab.analysis._qasm import load_circuit

        if self.qasm is None:
            raise InputError(f"{self.name} is not a circuit.")
        return load_circuit(self.qasm, self.name)

    def matrices(self) -> list[Array] | None:
        """A pure state as a matrix product, if it is small or has one by its name."""
        if self.family in FAMILIES and (self.family != "tfim" or self.qubits > MAX_DENSE_QUBITS):
            return FAMILIES[self.family](self.qubits)
        vector = as_vector(self.array()) if self.is_known and self.qubits <= MAX_DENSE_QUBITS else None
        return None if vector is None else split(vector)

    def chain(self) -> Chain | None:
        matrices = self.matrices()
        return None if matrices is None else Chain.pure(matrices)

    def array(self) -> Array:
        """The vector or density matrix, with qubit 0 as the most significant bit; for light, by photon number."""
        if self.is_light:
            return named.parse(self.name).array()
        if self.real is not None:
            return _physical(np.array(self.real) + 1j * np.array(self.imag or 0.0), self.name)
        if not self.is_known:
            raise InputError(
                f"{self.name} is whatever a station makes of it, so it can only be run, with no target."
            )
        if self.qubits > MAX_VECTOR_QUBITS:
            raise InputError(
                f"{self.name} has {self.qubits} qubits; state vectors are limited to {MAX_VECTOR_QUBITS}."
            )
        if self.qasm is not None:
            from tomolab.analysis._qasm import state_vector

            return state_vector(self.circuit())
        family, qubits, seed = _parse_name(self.name)
        vector = (
            _FIXED[family](qubits)
            if family in _FIXED
            else _RANDOM[family](qubits, np.random.default_rng(seed))
        )
        return np.asarray(vector / np.linalg.norm(vector))


def _parse_name(name: str) -> tuple[str, int, int]:
    match = _NAME.fullmatch("ghz-alt:2" if name == "bell" else name)
    if match is None or match[1] not in (*_FIXED, *_RANDOM, *_UNPREDICTED):
        raise InputError(f"Unknown state {name!r}. Give an OpenQASM file, a .npy file, or one of {_KNOWN}.")
    if not int(match[2] or 0):
        raise InputError(f"The state {name!r} needs a number of qubits, as in {match[1]}:3.")
    if int(match[2]) > MAX_CHAIN_QUBITS:
        raise InputError(f"States are limited to {MAX_CHAIN_QUBITS} qubits, and {name!r} has more.")
    if match[3] and match[1] in _FIXED:
        raise InputError(f"The state {name!r} is not random, so it takes no seed.")
    return match[1], int(match[2]), int(match[3] or 0)


def _physical(array: Array, name: str) -> Array:
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    array = np.squeeze(array).astype(complex)
    size = len(array) if array.ndim else 0
    if size < 2 or array.shape not in ((size,), (size, size)):
        raise InputError(f"{name} has the shape {array.shape}; a state is a vector or a square matrix.")
    if size > 2**MAX_DENSE_QUBITS:
        raise InputError(f"{name} has {qubits_of(size)} qubits; arrays are limited to {MAX_DENSE_QUBITS}.")
    total = float(np.vdot(array, array).real if array.ndim == 1 else array.trace().real)
    if abs(total - 1) > 1e-2:
        raise InputError(f"{name} has a total probability of {total:.4g}. Normalise it.")
    if array.ndim == 1:
        return np.asarray(array / np.sqrt(total))
    if not np.allclose(array, array.conj().T, atol=1e-4) or np.linalg.eigvalsh(array)[0] < -1e-3:
        raise InputError(
            f"{name} is not a density matrix: it must be Hermitian, with no negative eigenvalue."
        )
    return np.asarray((array + array.conj().T) / 2 / total)
