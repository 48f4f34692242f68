"""Steering an adaptive run."""

from typing import Annotated

from pydantic import Field, FiniteFloat, NonNegativeInt, PositiveInt

from tomolab.analysis import InputError
from tomolab.analysis._results import AdaptiveResult
from tomolab.lab._bus import Lane
from tomolab.lab._service.operations.marking import Arrays, operation
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs

_MOST_NAMES = 12
_MOST_POINTS = 1000
_Name = Annotated[str, Field(max_length=60)]


class AdaptiveOperations:
    def __init__(self, runs: Runs, questions: Questions) -> None:
        self._runs = runs
        self._questions = questions

    @operation(Lane.SLOW)
    def ask(self, run: str, number: NonNegativeInt, shots: PositiveInt, arrays: Arrays) -> dict[str, int]:
        if set(arrays) != {"gates", "lengths"}:
            raise InputError("A question has the arrays gates and lengths.")
        with self._runs.files.use(run) as file:
            first = self._questions.ask(file, number, arrays["gates"], arrays["lengths"], shots)
        self._runs.wake_up.set()
        return {"first_batch": first}

    @operation(Lane.PUSH)
    def note_values(self, run: str, shots: NonNegativeInt, values: dict[_Name, FiniteFloat]) -> None:
        """Numbers that a user's own script wants kept and plotted. A script that is catching up repeats them."""
        with self._runs.files.use(run) as file:
            curves = file.estimate.get("reported", {})
            if file.info.kind != "adaptive" or len(curves | values) > _MOST_NAMES:
                raise InputError(
                    f"Only an adaptive run's own script reports values, under up to {_MOST_NAMES} names."
                )
            for name, value in values.items():
                earlier_shots, earlier_values = curves.get(name, ([], []))
                if not earlier_shots or shots > earlier_shots[-1]:
                    stride = 2 if len(earlier_shots) >= _MOST_POINTS else 1  # A full curve is thinned out.
                    curves[name] = [*earlier_shots[::stride], shots], [*earlier_values[::stride], value]
            result = AdaptiveResult(qubits=len(file.plan.qubit_names), shots=file.shots, reported=curves)
            file.add_estimate(result, {})
