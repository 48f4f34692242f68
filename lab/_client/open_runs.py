"""Runs that a script holds open: to push its own records, or to ask for circuits."""

import contextlib
import threading
import time
import weakref
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tomolab.analysis import InputError, Record, Shots
from tomolab.analysis._core import Array
from tomolab.lab._bus import SLOW_CALL_S, Connection
from tomolab.lab._core import Batch, ServiceError

_SHORTEST_POLL_S = 0.005
_LONGEST_POLL_S = 0.2
_POLL_SHARE = 1 / 20
"""The pause between two looks grows by this share of the time already waited."""
_SIGN_OF_LIFE_S = 1.0
_JOINED = ("settings", "outcomes", "role", "prepared", "group")


class _OpenRun:
    """As a context manager it ends as complete, or as aborted after an exception."""

    def __init__(self, connection: Connection, run: str) -> None:
        self._connection = connection
        self.run = run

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
    """A run that takes records. If its script dies without closing it, it shows as interrupted within seconds."""

    def __init__(self, connection: Connection, run: str, batches: int) -> None:
        super().__init__(connection, run)
        self.batches = batches
        connection.call("still_pushing", run=run)
        is_over = threading.Event()
        self._fall_silent = weakref.finalize(self, is_over.set)
        arguments = connection.another(), run, is_over
        threading.Thread(target=_give_signs_of_life, args=arguments, name="push", daemon=True).start()

    @property
    def until_error_reached(self) -> bool:
        """Whether the fidelity is known as well as `until_error` asks, so that the script may stop."""
        return self._connection.progress(self.run).until_error_reached

    def close(self) -> None:
        super().close()
        self._fall_silent()

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._fall_silent()
        super().__exit__(error_type)

    def add(self, record: Record) -> None:
        """Returns once the record is on the service's disk. After a ServiceError it is safe to add it again."""
        if not isinstance(record, Record):
            raise InputError(
                f"add takes a record, not a {type(record).__name__}. Make one with Shots.from_strings(bases, outcomes), "
                "Expectations.from_strings(paulis, values) or Quadratures(phases_rad, values)."
            )
        self._connection.call(
            "push", record.to_arrays(), run=self.run, sequence=self.batches, kind=record.kind
        )
        self.batches += 1


def _give_signs_of_life(connection: Connection, run: str, is_over: threading.Event) -> None:
    with contextlib.closing(connection):
        while not is_over.wait(_SIGN_OF_LIFE_S):
            with contextlib.suppress(ServiceError, InputError):
                connection.call("still_pushing", run=run)


class Feedback(_OpenRun):
    """An adaptive run.

    Questions are numbered. One that the run has already answered comes back from the store, so a seeded script
    that starts again catches up and goes on.
    """

    def __init__(self, connection: Connection, run: str, timeout_s: float) -> None:
        super().__init__(connection, run)
        self._timeout_s = timeout_s
        self._asked = 0
        self.shots = 0
        """The data shots that it has been given."""

    def measure(self, circuits: Sequence[Any], shots: int) -> Shots:
        """Prepare the state, play a circuit and read all qubits in Z; so many times for each circuit.

        A circuit is OpenQASM text, a Qiskit circuit, or an array with a row (qubit, -1, theta, phi, lambda) for
        each u3 and (control, target, 0, 0, 0) for each CNOT. Each gate is played as written, unless the run was
        opened with `optimize=True`.

        The shots' `group` is the circuit's number. Readout references are among them: `with_role(0)` leaves the data.
        It waits while the run is queued or paused. The timeout doesn't count the time in a provider's queue.
        """
        parts = [each if isinstance(each, np.ndarray) else _gates_of(each) for each in circuits]
        if not parts or any(part.ndim != 2 or part.shape[1] != 5 for part in parts):
            raise InputError("Give one circuit or more. As an array, a circuit has five columns.")
        arrays = {"gates": np.vstack(parts).astype(float), "lengths": np.array(list(map(len, parts)))}
        reply = self._connection.call(
            "ask", arrays, timeout_s=SLOW_CALL_S, run=self.run, number=self._asked, shots=int(shots)
        )
        batches = self._collect(reply.body["first_batch"], shots * len(parts))
        self._asked += 1
        self.shots += shots * len(parts)
        joined = {name: np.concatenate([batch.arrays[name] for batch in batches]) for name in _JOINED}
        if "thermal" in batches[0].arrays:
            joined["thermal"] = batches[0].arrays["thermal"]
        return Shots.from_arrays(joined)

    def report(self, **values: float) -> None:
        """Keep some numbers with the run. The monitor and the report plot them against the shots."""
        numbers = {name: float(value) for name, value in values.items()}
        self._connection.call("note_values", run=self.run, shots=self.shots, values=numbers)

    def _collect(self, first_batch: int, shots: int) -> list[Batch]:
        """Wait for the batches that hold an answer of so many shots."""
        batches: list[Batch] = []
        started_s = time.monotonic()
        while shots > 0:
            progress = self._connection.progress(self.run)
            waited_s = time.monotonic() - started_s
            if progress.batches > first_batch + len(batches):
                for batch in self._connection.replay(self.run, first_batch + len(batches)):
                    if shots > 0:
                        batches.append(batch)
                        shots -= batch.record().size
            elif not progress.is_open:
                raise ServiceError(f"Run {self.run} is {progress.status}. {progress.error or ''}".rstrip())
            elif progress.doing:
                # A timeout would abort the run, and its job would lose its place in the queue.
                time.sleep(_LONGEST_POLL_S)
                started_s = time.monotonic()
            elif waited_s > self._timeout_s:
                raise ServiceError(
                    f"Run {self.run} at {self._connection.address} is still {progress.status} after {self._timeout_s:g} s."
                )
            else:
                time.sleep(min(_SHORTEST_POLL_S + _POLL_SHARE * waited_s, _LONGEST_POLL_S))
        return batches


def _gates_of(circuit: Any) -> Array:
    from tomolab.analysis._states import encode_circuit, from_circuit

    return encode_circuit(from_circuit(circuit))
