"""States as users name them: a name such as ghz:5, an OpenQASM file, a ket, or an array."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from pydantic import Field, model_validator

from tomolab.analysis._core import (
    MAX_DENSE_QUBITS,
    MAX_FACTOR_QUBITS,
    Array,
    InputError,
    Model,
    as_vector,
    qubits_of,
    read_text,
)
from tomolab.analysis._states import named_light, qasm_text
from tomolab.analysis._states.brickwork import Brickwork
from tomolab.analysis._states.circuit_matrix_product import pure_state
from tomolab.analysis._states.kets import is_ket, parse_ket
from tomolab.analysis._states.matrix_product import MatrixProduct, mps_from_vector
from tomolab.analysis._states.names import BELL_STATES, NAME_PATTERN, UNPREDICTED, StateName, unknown_state
from tomolab.analysis._states.state_files import array_in

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

MAX_VECTOR_QUBITS = 20
_LONGEST_NAME = 200
_LONGEST_QASM = 1_000_000
# A user's array may have been printed with few digits, so it need only be nearly physical.
_NORM_TOLERANCE, _HERMITIAN_TOLERANCE, _EIGENVALUE_TOLERANCE = 1e-2, 1e-4, 1e-3


class State(Model):
    """A state by its content, so that it can be stored and sent. It never holds a path to open."""

    name: str = Field(max_length=_LONGEST_NAME)
    qasm: str | None = Field(None, max_length=_LONGEST_QASM)
    real: list[float] | list[list[float]] | None = None
    imag: list[float] | list[list[float]] | None = None

    @model_validator(mode="after")
    def _is_a_state(self) -> Self:
        if self.real is not None:
            self.array()
        elif self.is_light:
            named_light.parse_light(self.name)
        elif self.qasm is None:
            StateName.parse(self.name)
        return self

    @classmethod
    def parse(cls, source: "str | Path | Array | State | QuantumCircuit") -> "State":
        """From a name, a ket, OpenQASM, a Qiskit circuit, a vector, a density matrix, or the path of a file with one."""
        if isinstance(source, State):
            return source
        if hasattr(source, "num_clbits"):
            return cls._of_circuit(source)
        if isinstance(source, str) and qasm_text.is_qasm(source):
            return cls._of_qasm(source, "circuit")
        if not isinstance(source, str | Path):
            return cls._of_array(np.asarray(source), "array")
        path = Path(source)
        text = str(source).strip().lower()
        if len(path.name) > _LONGEST_NAME or "\0" in text:
            raise InputError(
                f"A state's name is up to {_LONGEST_NAME} printable characters. Save a long one as a .npy file."
            )
        if named_light.is_name(text):
            named_light.parse_light(text)
            return cls(name=text.replace(" ", ""))
        if is_ket(text) and not path.is_file():
            return cls._of_array(parse_ket(text), str(source).strip()[:_LONGEST_NAME])
        name = text.replace(", ", ",")
        if name in BELL_STATES and not path.is_file():
            return cls(name=name)
        if NAME_PATTERN.fullmatch(name) and (":" in name or name == "bell" or not path.is_file()):
            StateName.parse(name)
            return cls(name=name)
        if not path.suffix and not path.exists():
            raise unknown_state(str(source))
        if path.suffix.lower() != ".qasm" and (array := array_in(path)) is not None:
            return cls._of_array(array, path.name)
        return cls._of_qasm(read_text(path, _LONGEST_QASM), path.name)

    @classmethod
    def _of_circuit(cls, circuit: "QuantumCircuit") -> "State":
        from tomolab.analysis._states.qasm import text_of

        is_named = not re.fullmatch(r"circuit-[\d-]+", circuit.name)
        return cls._of_qasm(text_of(circuit), circuit.name[:_LONGEST_NAME] if is_named else "circuit")

    @classmethod
    def _of_qasm(cls, qasm: str, name: str) -> "State":
        if len(qasm) > _LONGEST_QASM:
            raise InputError(f"{name} has {len(qasm):,} characters, and the limit is {_LONGEST_QASM:,}.")
        state = cls(name=name, qasm=qasm)
        if not qasm_text.declared(qasm, "input"):  # Otherwise it is checked once those have their values.
            state.circuit()
        return state

    def _without_idle_qubits(self) -> "State":
        """A circuit on $3 and $4 as one of two qubits."""
        return self.model_copy(update={"qasm": self.qasm and qasm_text.without_idle_qubits(self.qasm)})

    @classmethod
    def _of_array(cls, array: Array, name: str) -> "State":
        array = _physical(array, name)
        return cls(name=name, real=array.real.tolist(), imag=array.imag.tolist())

    @property
    def is_light(self) -> bool:
        """Whether it names a state of one optical mode."""
        return self.qasm is None and self.real is None and named_light.is_name(self.name)

    @property
    def family(self) -> str | None:
        """The part of a name before the colon, with bell as ghz-alt; None for a circuit or an array."""
        if self.is_light:
            return named_light.parse_light(self.name).family
        return StateName.parse(self.name).family if self.qasm is None and self.real is None else None

    @property
    def seed(self) -> int:
        """Of a random state that is given by name."""
        return StateName.parse(self.name).seed if self.family and not self.is_light else 0

    @property
    def is_known(self) -> bool:
        """Whether it has a vector or a density matrix, and so can be a target."""
        return self.family not in UNPREDICTED

    @property
    def qubits(self) -> int:
        if self.is_light:
            raise InputError(f"{self.name} is a state of light, and here are qubits. It needs quadratures.")
        if self.real is not None:
            size = len(self.real)
            if size.bit_count() != 1:
                raise InputError(f"{self.name} has {size} entries a row; a state of qubits has 2^N.")
            return qubits_of(size)
        return StateName.parse(self.name).qubits if self.qasm is None else int(self.circuit().num_qubits)

    @property
    def brickwork(self) -> Brickwork | None:
        return StateName.parse(self.name).brickwork if self.family == "brickwork" else None

    @property
    def is_circuit(self) -> bool:
        return self.qasm is not None or self.brickwork is not None

    def circuit(self) -> Any:
        """The Qiskit circuit of an OpenQASM state, without its final measurements; or that of `brickwork`."""
        from tomolab.analysis._states.qasm import load_circuit, to_qiskit

        if self.brickwork is not None:
            return to_qiskit(self.brickwork.gates, self.qubits)
        if self.qasm is None:
            raise InputError(f"{self.name} is not a circuit.")
        return load_circuit(self.qasm, self.name)

    def matrices(self) -> list[Array] | None:
        """A pure state as a matrix product, if it is small, is a circuit or has one by its name.

        Raises InputError for a circuit that is too entangled for one.
        """
        if self.family and (matrices := StateName.parse(self.name).matrices()) is not None:
            return matrices
        if self.qasm is not None and self.qubits > MAX_FACTOR_QUBITS:
            from tomolab.analysis._states.qasm import gates_of

            return pure_state(gates_of(self.circuit()), self.qubits, self.name)
        vector = as_vector(self.array()) if self.is_known and self.qubits <= MAX_FACTOR_QUBITS else None
        return None if vector is None else mps_from_vector(vector)

    def chain(self) -> MatrixProduct | None:
        matrices = self.matrices()
        return None if matrices is None else MatrixProduct.pure(matrices)

    def array(self) -> Array:
        """The vector or density matrix, with qubit 0 as the most significant bit; for light, by photon number."""
        if self.is_light:
            return named_light.parse_light(self.name).array()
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
            from tomolab.analysis._states.qasm import state_vector

            return state_vector(self.circuit())
        return StateName.parse(self.name).array()


def _physical(array: Array, name: str) -> Array:
    """Checks that a user's array is a state, and makes it exactly normalised and Hermitian."""
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers.")
    array = np.squeeze(array).astype(complex)
    size = len(array) if array.ndim else 0
    if size < 2 or array.shape not in ((size,), (size, size)):
        raise InputError(f"{name} has the shape {array.shape}; a state is a vector or a square matrix.")
    if size > 2 ** (MAX_FACTOR_QUBITS if array.ndim == 1 else MAX_DENSE_QUBITS):
        raise InputError(
            f"{name} has {qubits_of(size)} qubits; vectors are limited to {MAX_FACTOR_QUBITS}, and matrices to {MAX_DENSE_QUBITS}."
        )
    total = float(np.vdot(array, array).real if array.ndim == 1 else array.trace().real)
    if abs(total - 1) > _NORM_TOLERANCE:
        raise InputError(f"{name} has a total probability of {total:.4g}. Normalise it.")
    if array.ndim == 1:
        return np.asarray(array / np.sqrt(total))
    is_hermitian = np.allclose(array, array.conj().T, atol=_HERMITIAN_TOLERANCE)
    if not is_hermitian or np.linalg.eigvalsh(array)[0] < -_EIGENVALUE_TOLERANCE:
        raise InputError(
            f"{name} is not a density matrix: it must be Hermitian, with no negative eigenvalue."
        )
    return np.asarray((array + array.conj().T) / 2 / total)
