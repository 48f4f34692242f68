"""A gate-level register of qubits. The protocol is this project's own, and only its mock speaks it."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qcodes.validators import Numbers

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._link import CheckedInstrument

_CHARACTERS_AT_ONCE = 200_000
_SHOTS_AT_ONCE = 2000


class Register(CheckedInstrument):
    """`load` a circuit, then `measure` it. Qubit 0 of the circuit is the first column, and a gate's highest bit."""

    _model = "Register"
    default_timeout = 60

    def __init__(self, name: str, address: str, **kwargs: Any) -> None:
        super().__init__(name, address, **kwargs)
        self.add_parameter("qubits", get_cmd="REGister:SIZE?", get_parser=int)
        self._add_setting("shot_period", "SHOT:PERiod", Numbers(1e-6, 1e-2), "s")

    def load(
        self,
        qubits: Sequence[int],
        gates: Sequence[tuple[int, NDArray[Any]]],
        layer_ends: Collection[int] = (),
    ) -> None:
        """Line some of the register's qubits up. Each gate is a place in that line, and a unitary from there on.

        After each count of gates in `layer_ends` a layer is complete, and the register's noise for a layer acts.
        """
        self.write(f'CIRCuit:NEW "{",".join(map(str, qubits))}"')
        for count, (first, unitary) in enumerate(gates, 1):
            content = np.asarray(unitary, "<c16").tobytes()
            header = f"CIRCuit:GATE {first},#{len(str(len(content)))}{len(content)}"
            self._write_bytes(header.encode() + content, f"the gate at {first}")
            if count in layer_ends:
                self.write("CIRCuit:LAYer")

    def measure(self, bases: NDArray[Any]) -> NDArray[np.uint8]:
        """A shot of the circuit for each row of bases, which are 0, 1, 2 for Z, X, Y."""
        return self._shots("MEASure:CIRCuit?", bases, b"ZXY")

    def measure_patterns(self, bits: NDArray[Any]) -> NDArray[np.uint8]:
        """Prepare each row of bits without the circuit, and read it."""
        return self._shots("MEASure:PATTern?", bits, b"01")

    def _shots(self, query: str, rows: NDArray[Any], alphabet: bytes) -> NDArray[np.uint8]:
        letters = np.frombuffer(alphabet, np.uint8)[rows]
        read = np.empty(rows.shape, np.uint8)
        step = min(_SHOTS_AT_ONCE, _CHARACTERS_AT_ONCE // rows.shape[1])
        for first in range(0, len(rows), step):
            part = letters[first : first + step]
            reply = self.ask(f'{query} "{part.tobytes().decode()}"')
            bits = np.frombuffer(reply.encode(), np.uint8) - ord("0")
            if len(bits) != part.size or bits.max() > 1:
                raise InstrumentError(
                    f"{self.name} did not answer with the {part.size} bits that were asked for."
                )
            read[first : first + step] = bits.reshape(part.shape)
        return read
