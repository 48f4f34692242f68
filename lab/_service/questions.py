"""What adaptive runs ask. A question is checked as any request is, and stored before a shot of it is taken."""

import threading
from typing import Any

import numpy as np
from cachetools import LRUCache

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.analysis._states import checked_circuit
from tomolab.lab._platforms import Plan, Platform, Question, Steerable
from tomolab.lab._service.admission import require_within_limits
from tomolab.lab._store import Asked, RunFile

# The limits of one question.
MAX_CIRCUITS = 2000
MAX_SHOTS = 1_000_000


class Questions:
    def __init__(self, platform: Platform[Any]) -> None:
        self._platform = platform
        self._lock = threading.Lock()
        self._bases: LRUCache[str, Plan[Any]] = LRUCache(4)
        """The plan of each run's state preparation, which its circuits follow."""
        self._plans: LRUCache[tuple[str, int], Plan[Any]] = LRUCache(2)

    def ask(self, file: RunFile, number: int, gates: Array, lengths: Array, shots: int) -> int:
        """Gives the first batch of its answer. One that was asked before is answered from the store."""
        with self._lock:
            run = file.info.run
            asked = file.asked
            if not file.info.is_adaptive:
                raise InputError(f"Run {run} is not adaptive.")
            if number < asked.questions:
                stored = file.get_arrays(f"question/{number}")
                same = stored["gates"].shape == gates.shape and np.allclose(stored["gates"], gates, atol=1e-6)
                if not (same and np.array_equal(stored["lengths"], lengths) and stored["shots"] == shots):
                    raise InputError(
                        f"Question {number} of run {run} was another the first time. Seed the script."
                    )
                return int(stored["first_batch"])
            if not file.info.is_open:
                raise InputError(f"Run {run} takes no more circuits: it is {file.info.status}.")
            if number > asked.questions or file.shots < asked.shots:
                raise InputError(f"Run {run} is not ready for question {number}. Is another script asking?")
            question = _question(file, gates, lengths, shots)
            plan = self._planned(file, question)
            if question.size > file.left:
                raise InputError(
                    f"{question.size:,} more shots are over the budget of run {run}, which has {file.left:,} left."
                )
            require_within_limits(plan.cost())
            self._plans[run, number] = plan
            first_batch = file.batches
            arrays = {
                "gates": gates,
                "lengths": lengths,
                "shots": np.array(shots),
                "first_batch": np.array(first_batch),
            }
            file.put_arrays(f"question/{number}", arrays)
            file.asked = Asked(number + 1, asked.shots + question.size)
            return first_batch

    def waiting(self, file: RunFile) -> tuple[Plan[Any], int, str]:
        """The plan of the question that waits, the shots that it lacks, and its name."""
        with self._lock:
            asked = file.asked
            number = asked.questions - 1
            plan = self._plans.get((file.info.run, number))
            if plan is None:
                stored = file.get_arrays(f"question/{number}")
                question = _question(file, stored["gates"], stored["lengths"], int(stored["shots"]))
                plan = self._planned(file, question)
            return plan, asked.shots - file.shots, f"question/{number}"

    def _planned(self, file: RunFile, question: Question) -> Plan[Any]:
        if file.info.run not in self._bases:
            self._bases[file.info.run] = self._platform.plan(file.request, file.calibration)
        base = self._bases[file.info.run]
        assert isinstance(base, Steerable), "admission has checked that"
        return base.answering(question)


def _question(file: RunFile, gates: Array, lengths: Array, shots: int) -> Question:
    if (
        lengths.ndim != 1
        or lengths.dtype.kind not in "iu"
        or not gates.ndim
        or lengths.sum() != len(gates)
        or (lengths < 0).any()
    ):
        raise InputError("The circuits' lengths don't add up to their gates.")
    if not 0 < len(lengths) <= MAX_CIRCUITS or len(lengths) * shots > MAX_SHOTS:
        raise InputError(f"Ask for 1 to {MAX_CIRCUITS:,} circuits and up to {MAX_SHOTS:,} shots at a time.")
    qubits = len(file.plan.qubit_names)
    circuits = np.split(gates, np.cumsum(lengths)[:-1])
    return Question([checked_circuit(circuit, qubits) for circuit in circuits], shots)
