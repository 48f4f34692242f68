"""What adaptive runs ask. A question is checked as any request is, and stored before a shot of it is taken."""

import threading
from typing import Any

import numpy as np
from cachetools import LRUCache

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.analysis._states import checked_circuit
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms import Plan, Platform, Question, Steerable
from tomolab.lab._store import OPEN, RunFile

MAX_CIRCUITS, MAX_SHOTS = 2000, 1_000_000
"""In one question."""


class Questions:
    def __init__(self, platform: Platform[Any]) -> None:
        self._platform, self._lock = platform, threading.Lock()
        self._bases: LRUCache[str, Plan[Any]] = LRUCache(4)
        self._plans: LRUCache[tuple[str, int], Plan[Any]] = LRUCache(2)

    def ask(self, file: RunFile, number: int, gates: Array, lengths: Array, shots: int) -> int:
        """Gives the first batch of its answer. One that was asked before is answered from the store."""
        with self._lock:
            run, (asked, end) = file.info.run, file.get("asked") or (0, 0)
            if not file.info.is_adaptive:
                raise InputError(f"Run {run} is not adaptive.")
            if number < asked:
                stored = file.get_arrays(f"question/{number}")
                same = stored["gates"].shape == gates.shape and np.allclose(stored["gates"], gates, atol=1e-6)
                if not (same and np.array_equal(stored["lengths"], lengths) and stored["shots"] == shots):
                    raise InputError(
                        f"Question {number} of run {run} was another the first time. Seed the script."
                    )
                return int(stored["first_batch"])
            if file.info.status not in OPEN:
                raise InputError(f"Run {run} takes no more circuits: it is {file.info.status}.")
            if number > asked or file.shots < end:
                raise InputError(f"Run {run} is not ready for question {number}. Is another script asking?")
            plan = self._planned(file, question := _question(file, gates, lengths, shots))
            if question.size > file.left:
                raise InputError(
                    f"{question.size:,} more shots are over the budget of run {run}, which has {file.left:,} left."
                )
            if violations := plan.cost().violations:
                raise InputError("\n".join(violations))
            self._plans[run, number], first_batch = plan, file.batches
            arrays = {
                "gates": gates,
                "lengths": lengths,
                "shots": np.array(shots),
                "first_batch": np.array(first_batch),
            }
            file.put_arrays(f"question/{number}", arrays)
            file.put(asked=[number + 1, end + question.size])
            return first_batch

    def waits(self, file: RunFile) -> bool:
        return bool(file.shots < (file.get("asked") or (0, 0))[1])

    def waiting(self, file: RunFile) -> tuple[Plan[Any], int, str]:
        """The plan of the question that waits, the shots that it lacks, and its name."""
        with self._lock:
            asked, end = file.get("asked")
            if (plan := self._plans.get((file.info.run, asked - 1))) is None:
                stored = file.get_arrays(f"question/{asked - 1}")
                plan = self._planned(
                    file, _question(file, stored["gates"], stored["lengths"], int(stored["shots"]))
                )
            return plan, end - file.shots, f"question/{asked - 1}"

    def _planned(self, file: RunFile, question: Question) -> Plan[Any]:
        if (base := self._bases.get(file.info.run)) is None:
            request = RunRequest.model_validate(file.get("request"))
            base = self._bases[file.info.run] = self._platform.plan(request, file.get("calibration"))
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
    qubits = len(file.get("plan")["qubit_names"])
    return Question(
        [checked_circuit(part, qubits) for part in np.split(gates, np.cumsum(lengths)[:-1])], shots
    )
