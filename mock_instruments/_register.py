"""A mock register. Unlike the other mocks it is gate-level: it is told unitaries, in this project's own protocol."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from tomolab.mock_instruments._density_product import DensityProduct
from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._matrix_product import Array, MatrixProduct
from tomolab.mock_instruments._model import Model
from tomolab.mock_instruments._scpi import Argument, ScpiError
from tomolab.mock_instruments._values import binary, integer, number, string

_Probability = Annotated[float, Field(ge=0, le=1)]
_MOST_GATE_QUBITS, _MOST_MATRIX_QUBITS, _MOST_EXACT_BOND = 6, 8, 20
_FLIPS = np.array([[0, 1, 1, 0], [0, 0, 1, 1], [0, 1, 0, 1]])
"""(basis, error): whether I, X, Y or Z changes a bit that is read in Z, X or Y."""


class _Range(Model):
    """Each qubit's probability is drawn from it, by the simulation's seed."""

    low: _Probability
    high: _Probability


_EachQubit = _Probability | list[_Probability] | _Range


class RegisterNoise(Model):
    """The `simulation.register` section. Each noise is one probability, a list with one for each qubit, or a range."""

    qubits: int = Field(100, ge=1, le=100)
    depolarizing: _EachQubit = 0.0
    bitflip: _EachQubit = 0.0
    phaseflip: _EachQubit = 0.0
    """These three act once on each qubit, after the circuit."""
    layer: _EachQubit = 0.0
    """Depolarizing after each layer of a circuit that marks its layers."""
    readout: _EachQubit = 0.0
    """That a bit is misread."""
    readout_decay: _EachQubit = 0.0
    """That a 1 is read as 0 besides."""

    @model_validator(mode="after")
    def _has_a_value_for_each(self) -> Self:
        for name, value in self:
            if isinstance(value, list) and len(value) != self.qubits:
                raise ValueError(f"{name} needs one value, or {self.qubits}; it has {len(value)}")
        return self

    def drawn(self, seed: int) -> Self:
        """With a list in place of each range."""
        rng = np.random.default_rng([seed, self.qubits])
        lists = {
            name: (value.low + (value.high - value.low) * rng.random(self.qubits)).tolist()
            for name, value in self
            if isinstance(value, _Range)
        }
        return self.model_copy(update=lists)

    def depolarized(self, name: str, qubits: list[int]) -> Array:
        """(qubits, 4): the probabilities of I, X, Y and Z."""
        return np.asarray(np.outer(self.of(name, qubits), [-1, 1 / 3, 1 / 3, 1 / 3]) + np.eye(4)[0])

    def of(self, name: str, qubits: list[int]) -> Array:
        return np.asarray(np.broadcast_to(getattr(self, name), self.qubits)[qubits])

    def errors(self, qubits: list[int]) -> Array:
        """The same for all the noise after the circuit."""
        odds = self.depolarized("depolarizing", qubits)
        for name, swapped in (("bitflip", [1, 0, 3, 2]), ("phaseflip", [3, 2, 1, 0])):
            odds += self.of(name, qubits)[:, None] * (odds[:, swapped] - odds)
        return np.asarray(odds)


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ScpiError(-225, f"Out of memory: {error}") from None


class Register(Instrument):
    def __init__(self, serial: str, noise: RegisterNoise, seed: int, paced: bool) -> None:
        super().__init__(f"tomolab,Register,{serial},1")
        self._noise, self._seed, self._paced = noise.drawn(seed), seed, paced
        self._rng, self._line, self._state = np.random.default_rng(seed), [0], MatrixProduct(1)
        self._mixed: DensityProduct | None = None
        """From the first noisy layer on. `_state` then stays the circuit's ideal one."""
        self.add_error_queries()
        self.setting("period_s", "SHOT:PERiod", number(1e-6, 1e-2), 200e-6)
        self.command("REGister:SIZE?", lambda: noise.qubits)
        self.command("CIRCuit:NEW", self._new)
        self.command("CIRCuit:GATE", self._gate)
        self.command("CIRCuit:LAYer", self._end_layer)
        self.command("MEASure:CIRCuit?", self._measure)
        self.command("MEASure:PATTern?", lambda bits: self._read(self._rows(bits, b"01"), time.monotonic()))

    def queries(self) -> dict[str, Callable[..., Any]]:
        """What the control port may ask."""
        return {"reseed": self._reseed, "state": self._truth}

    def _reseed(self, entropy: list[int]) -> None:
        self._rng = np.random.default_rng([self._seed, *entropy])

    def _truth(self) -> dict[str, Any]:
        """The noisy state if it is small; else, if that is quick to find, its fidelity with the circuit's own."""
        errors = self._noise.errors(self._line)
        if len(self._line) <= _MOST_MATRIX_QUBITS:
            rho = (self._mixed or self._state).density_matrix(errors)
            return {"real": rho.real.tolist(), "imag": rho.imag.tolist()}
        if self._mixed is not None:
            return {"fidelity": self._mixed.fidelity_with(self._state, errors)}
        return (
            {"fidelity": self._state.fidelity_after(errors)}
            if max(map(len, self._state.sites)) <= _MOST_EXACT_BOND
            else {}
        )

    def _new(self, qubits: Argument) -> None:
        line = list(map(integer(0, self._noise.qubits - 1), string(qubits).split(",")))
        if len(set(line)) < len(line):
            raise ScpiError(-224, "Illegal parameter value: a qubit is named twice")
        self._line, self._state, self._mixed = line, MatrixProduct(len(line)), None

    def _gate(self, first: Argument, matrix: Argument) -> None:
        widths = {16 * 4**width: width for width in range(1, min(_MOST_GATE_QUBITS, len(self._line)) + 1)}
        if (width := widths.get(len(content := binary(matrix)))) is None:
            raise ScpiError(-161, "Invalid block data: not a gate that fits the circuit")
        unitary = np.frombuffer(content, "<c16").reshape(2**width, -1)
        if not np.abs(unitary).max() < 2 or not np.allclose(
            unitary @ unitary.conj().T, np.eye(2**width), atol=1e-6
        ):
            raise ScpiError(-224, "Illegal parameter value: the gate is not unitary")
        place = integer(0, len(self._line) - width)(first)
        with _within_memory():
            if self._mixed is not None:
                self._mixed.apply(place, unitary)
            self._state.apply(place, unitary)

    def _end_layer(self) -> None:
        if self._noise.of("layer", self._line).any():
            with _within_memory():
                self._mixed = self._mixed or DensityProduct(self._state)
            self._mixed.disturb(self._noise.depolarized("layer", self._line))

    def _rows(self, text: Argument, alphabet: bytes) -> Array:
        places = np.full(256, -1, np.int8)
        places[list(alphabet)] = range(len(alphabet))
        found = places[np.frombuffer(string(text).encode("ascii", "replace"), np.uint8)]
        if not len(found) or len(found) % len(self._line) or found.min() < 0:
            raise ScpiError(
                -224, f"Illegal parameter value: give {len(self._line)} of {alphabet.decode()} for each shot"
            )
        return np.asarray(found.reshape(-1, len(self._line)))

    def _measure(self, text: Argument) -> str:
        started_s, bases = time.monotonic(), self._rows(text, b"ZXY")
        odds = (self._noise.errors(self._line) @ _FLIPS.T)[np.arange(len(self._line)), bases]
        return self._read(
            (self._mixed or self._state).sample(bases, self._rng) ^ (self._rng.random(bases.shape) < odds),
            started_s,
        )

    def _read(self, bits: Array, started_s: float) -> str:
        bits = (bits > 0) & (self._rng.random(bits.shape) >= self._noise.of("readout_decay", self._line))
        bits ^= self._rng.random(bits.shape) < self._noise.of("readout", self._line)
        if self._paced:
            time.sleep(max(0.0, started_s + len(bits) * self.get("period_s") - time.monotonic()))
        return (bits.astype(np.uint8) + ord("0")).tobytes().decode()
