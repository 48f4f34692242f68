"""Taking records from a lab's own script."""

from pydantic import NonNegativeInt

from tomolab.analysis import FitOptions, InputError, Record, State
from tomolab.analysis._core import Sweep
from tomolab.analysis._data import RepeatGuard
from tomolab.analysis._estimators import check_model_names
from tomolab.lab._bus import BusServer, Caller, Lane
from tomolab.lab._core import record_of
from tomolab.lab._service.operations.marking import Arrays, Note, operation
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.runs import NewRun, Runs
from tomolab.lab._station import content_id
from tomolab.lab._store import RunFile


class PushOperations:
    def __init__(self, runs: Runs, bus: BusServer) -> None:
        self._runs = runs
        self._bus = bus

    @operation(Lane.SLOW, logged=True)
    def open_push(
        self, options: FitOptions, target: State | None, note: Note, simulated: bool, caller: Caller
    ) -> dict[str, str]:
        check_model_names(options.models)
        layout = {}
        # An array's size alone doesn't say whether it is a state of qubits or of light, but a name does.
        if target is not None and target.real is None and options.qubits is None:
            layout["qubits"] = None if target.is_light else target.qubits
        entries = {
            "options": options.model_dump(mode="json"),
            "target": target.model_dump(mode="json") if target else None,
            "layout": layout,
        }
        state = target.name if target else "pushed records"
        fields = {"state": state, "requested_shots": None, "note": note, "simulated": simulated}
        (run,) = self._runs.create([NewRun(entries, fields)], caller.require_waiting)
        return {"run": run}

    @operation(Lane.PUSH)
    def push(self, run: str, sequence: NonNegativeInt, kind: str, arrays: Arrays) -> None:
        """The answer is the acknowledgement. A batch that comes again because that was lost is stored once."""
        record = record_of(kind, arrays)
        if isinstance(record, Sweep):
            raise InputError(
                f"No estimator takes a {kind}. Push shots, expectation values, traces or quadratures."
            )
        with self._runs.files.use(run) as file:
            if not file.info.is_pushed or file.info.status != "running":
                raise InputError(
                    f"Run {run} takes no pushed records: it is {file.info.status}, or the station's own."
                )
            if sequence != file.batches:
                stored = file.read(sequence, 0) if sequence < file.batches else []
                if stored and _content(stored[0].arrays) == _content(file.as_served(record.to_arrays())):
                    return
                raise InputError(
                    f"Run {run} expects batch {file.batches}, not {sequence}. Is another script pushing to it?"
                )
            layout: dict[str, str | int | None] = {
                "kind": kind,
                "qubits": getattr(record, "qubits", None),
                "povm": content_id(arrays["povm"].tolist()) if "povm" in arrays else "pauli",
            }
            expected = file.layout
            for key, value in expected.items():
                if layout[key] != value:
                    raise InputError(f"This batch has {key} = {layout[key]}, but run {run} has {value}.")
            if expected != layout:
                file.layout = layout
                file.update(unit=record.unit)
            _warn_of_a_repeat(file, record)
            _, preview = split_preview(record, keep_iq=True)
            self._bus.publish(file.info.run, file.append(record, preview=preview))


def _warn_of_a_repeat(file: RunFile, record: Record) -> None:
    """A script may send a buffer that was not refilled. The batch is still stored, since only its owner can be sure."""
    latest = file.read(file.batches - 1, 0) if file.batches else []
    if latest and _content(latest[0].arrays) == _content(file.as_served(record.to_arrays())):
        try:
            list(RepeatGuard().checked([latest[0].record(), record]))
        except InputError:
            file.warn(
                "A pushed batch repeats the one before it. Its data count twice, so the intervals are too narrow."
            )


def _content(arrays: Arrays) -> dict[str, bytes]:
    return {name: array.tobytes() for name, array in arrays.items()}
