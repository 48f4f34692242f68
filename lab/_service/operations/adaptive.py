"""Steering an adaptive run."""

from typing import Annotated, Any

from pydantic import Field, FiniteFloat, NonNegativeInt, PositiveInt

from tomolab.analysis import InputError
from tomolab.analysis._results import AdaptiveResult
from tomolab.lab._service.operations.marking import Body, operation
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs

_MOST_NAMES, _MOST_POINTS = 12, 1000
_Name = Annotated[str, Field(max_length=60)]


class AdaptiveOperations:
    def __init__(self, runs: Runs, questions: Questions) -> None:
        self._runs, self._questions = runs, questions

    @operation(slow=True)
    def ask(self, run: str, number: NonNegativeInt, shots: PositiveInt, arrays: dict[str, Any]) -> Body:
        if set(arrays) != {"gates", "lengths"}:
            raise InputError("A question has the arrays gates and lengths.")
        with self._runs.use(run) as file:
            first = self._questions.ask(file, number, arrays["gates"], arrays["lengths"], shots)
        with self._runs.changed:
            self._runs.changed.notify_all()
        return {"first_batch": first}

    @operation()
    def note_values(self, run: str, shots: NonNegativeInt, values: dict[_Name, FiniteFloat]) -> None:
        """Numbers that a user's own script wants kept and plotted. A script that is catching up repeats them."""
        with self._runs.use(run) as file:
            curves = (file.get("estimate") or {}).get("reported", {})
            if file.info.kind != "adaptive" or len(curves | values) > _MOST_NAMES:
                raise InputError(
                    f"Only an adaptive run's own script reports values, under up to {_MOST_NAMES} names."
                )
            for name, value in values.items():
                at, known = curves.get(name, ([], []))
                if not at or shots > at[-1]:
                    kept = slice(None, None, 1 + (len(at) >= _MOST_POINTS))
                    curves[name] = [*at[kept], shots], [*known[kept], value]
            file.add_estimate(
                AdaptiveResult(qubits=len(file.plan.qubit_names), shots=file.shots, reported=curves), {}
            )
