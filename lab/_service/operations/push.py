"""Taking records from a lab's own script."""

from typing import Any

from pydantic import NonNegativeInt

from tomolab.analysis import FitOptions, InputError, State
from tomolab.analysis._core import Sweep
from tomolab.analysis._estimators import check_model_names
from tomolab.lab._bus import BusServer
from tomolab.lab._core import record_of
from tomolab.lab._service.operations.marking import Body, Note, operation
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.runs import Runs
from tomolab.lab._station import content_id


class PushOperations:
    def __init__(self, runs: Runs, bus: BusServer) -> None:
        self._runs, self._bus = runs, bus

    @operation(slow=True)
    def open_push(self, options: FitOptions, target: State | None, note: Note, simulated: bool) -> Body:
        check_model_names(options.models)
        meta = {
            "options": options.model_dump(mode="json"),
            "target": target and target.model_dump(mode="json"),
        }
        # An array's size alone doesn't say whether it is one of qubits or of light.
        named = target is not None and target.real is None and options.qubits is None
        meta |= {"layout": {"qubits": None if target.is_light else target.qubits} if target and named else {}}
        state = target.name if target else "pushed records"
        fields = {"requested_shots": None, "status": "running", "note": note, "simulated": simulated}
        return {"run": self._runs.create(meta, state=state, **fields)}

    @operation()
    def push(self, run: str, sequence: NonNegativeInt, kind: str, arrays: dict[str, Any]) -> None:
        """The answer is the acknowledgement. A batch that comes again because that was lost is stored once."""
        record = record_of(kind, arrays)
        if isinstance(record, Sweep):
            raise InputError(
                f"No estimator takes a {kind}. Push shots, expectation values, traces or quadratures."
            )
        with self._runs.use(run) as file:
            if file.info.requested_shots is not None or file.info.status != "running":
                raise InputError(
                    f"Run {run} takes no pushed records: it is {file.info.status}, or the station's own."
                )
            if sequence != file.batches:
                stored = file.read(sequence, 0) if sequence < file.batches else []
                if stored and _content(stored[0].arrays) == _content(record.to_arrays()):
                    return
                raise InputError(
                    f"Run {run} expects batch {file.batches}, not {sequence}. Is another script pushing to it?"
                )
            layout = {
                "kind": kind,
                "qubits": getattr(record, "qubits", None),
                "povm": content_id(arrays["povm"].tolist()) if "povm" in arrays else "pauli",
            }
            expected = file.get("layout")
            for key, value in expected.items():
                if layout[key] != value:
                    raise InputError(f"This batch has {key} = {layout[key]}, but run {run} has {value}.")
            if expected != layout:
                file.put(layout=layout)
                file.update(unit=record.unit)
            self._bus.publish(file.info.run, file.append(record, preview=split_preview(record, True)[1]))


def _content(arrays: dict[str, Any]) -> dict[str, bytes]:
    return {name: array.tobytes() for name, array in arrays.items()}
