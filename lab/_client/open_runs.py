"""Runs that a script holds open: to push its own records, or to ask for circuits."""

import contextlib
import time
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tomolab.analysis import InputError, Record, Shots
from tomolab.analysis._core import Array
from tomolab.lab._bus import Connection
from tomolab.lab._core import ServiceError
from tomolab.lab._store import OPEN

_CHECKING_S = 150.0
_JOINED = ("settings", "outcomes", "role", "prepared", "group")


class _OpenRun:
    """As a context manager it ends as complete, or as aborted after an exception."""

    def __init__(self, connection: Connection, run: str) -> None:
        self._connection, self.run = connection, run

    def close(self) -> None:
        self._connection.call("close_run", run=self.run)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            with contextlib.suppress(ServiceError, InputError):
                self._connection.call("abort", run=self.run)


class Push(_OpenRun):
    """A run that takes records."""

    def __init__(self, connection: Connection, run: str, batches: int) -> None:
        super().__init__(connection, run)
        self.batches = batches

    def add(self, record: Record) -> None:
        """Returns once the record is on the service's disk. After a ServiceError it is safe to add it again."""
        self._connection.call(
            "push", record.to_arrays(), run=self.run, sequence=self.batches, kind=record.kind
        )
        self.batches += 1


class Feedback(_OpenRun):
    """An adaptive run.

    Questions are numbered. One that the run has already answered comes back from the store, so a seeded script
    that starts again catches up and goes on.
    """

    def __init__(self, connection: Connection, run: str, timeout_s: float) -> None:
        super().__init__(connection, run)
        self._timeout_s, self._asked = timeout_s, 0
        self.shots = 0
        """The data shots that it has been given."""

    def measure(self, circuits: Sequence[Any], shots: int) -> Shots:
        """Prepare the state, play a circuit and read all qubits in Z; so many times for each circuit.

        A circuit is OpenQASM text, a Qiskit circuit, or an array with a row (qubit, -1, theta, phi, lambda) for
        each u3 and (control, target, 0, 0, 0) for each CNOT. The shots' `group` is the circuit's number. Readout
        references are among them: `with_role(0)` leaves the data. It waits while the run is queued or paused.
        """
        parts = [each if isinstance(each, np.ndarray) else _gates_of(each) for each in circuits]
        if not parts or any(part.ndim != 2 or part.shape[1] != 5 for part in parts):
            raise InputError("Give one circuit or more. As an array, a circuit has five columns.")
        arrays = {"gates": np.vstack(parts).astype(float), "lengths": np.array(list(map(len, parts)))}
        body: dict[str, Any] = {"run": self.run, "number": self._asked, "shots": int(shots)}
        batch = self._connection.call("ask", arrays, timeout_s=_CHECKING_S, **body).body["first_batch"]
        records, left, started_s = [], shots * len(parts), time.monotonic()
        while left > 0:
            progress = self._connection.call("progress", run=self.run).body
            if progress["batches"] > batch:
                for stored in self._connection.call("replay", run=self.run, first=batch).batches():
                    if left > 0:
                        records.append(stored.arrays)
                        batch, left = batch + 1, left - stored.record().size
            elif progress["status"] not in OPEN:
                raise ServiceError(
                    f"Run {self.run} is {progress['status']}. {progress['error'] or ''}".rstrip()
                )
            elif (waited_s := time.monotonic() - started_s) > self._timeout_s:
                raise ServiceError(
                    f"Run {self.run} at {self._connection.address} is still {progress['status']} after {self._timeout_s:g} s."
                )
            else:
                time.sleep(min(0.2, 0.005 + waited_s / 20))
        self._asked, self.shots = self._asked + 1, self.shots + shots * len(parts)
        return Shots.from_arrays(
            {name: np.concatenate([record[name] for record in records]) for name in _JOINED}
        )

    def report(self, **values: float) -> None:
        """Keep some numbers with the run. The monitor and the report plot them against the shots."""
        self._connection.call(
            "note_values", run=self.run, shots=self.shots, values={k: float(v) for k, v in values.items()}
        )


def _gates_of(circuit: Any) -> Array:
    from tomolab.analysis._states import encode_circuit, from_circuit

    return encode_circuit(from_circuit(circuit))
