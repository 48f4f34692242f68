"""Taking records from a lab's own script."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field, JsonValue, NonNegativeInt

from tomolab.analysis import FitOptions, InputError, Readout, Record, Shots, State
from tomolab.analysis._core import REFERENCE, Sweep
from tomolab.analysis._data import RepeatGuard
from tomolab.analysis._estimators import check_model_names
from tomolab.lab._bus import BusServer, Caller, Lane
from tomolab.lab._core import record_of
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations.marking import Arrays, Note, operation
from tomolab.lab._service.preview import split_preview
from tomolab.lab._service.runs import NewRun, Runs
from tomolab.lab._service.scripts import Scripts
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._station import content_id
from tomolab.lab._store import RunFile, StoredReadout

_Names = tuple[Annotated[str, Field(min_length=1, max_length=100)], ...]
_OWN_REFERENCES = (
    "Reference shots were pushed too, but the readout calibration that was given corrects the run."
)


class PushOperations:
    def __init__(
        self, hardware: Hardware, runs: Runs, bus: BusServer, thread: StationThread, scripts: Scripts
    ) -> None:
        self._hardware = hardware
        self._thread = thread
        self._scripts = scripts
        self._runs = runs
        self._bus = bus

    @operation(Lane.SLOW, logged=True)
    def open_push(
        self,
        options: FitOptions,
        target: State | None,
        note: Note,
        simulated: bool,
        caller: Caller,
        readout: StoredReadout | None = None,
        qubit_names: _Names = (),
        metadata: dict[str, JsonValue] | None = None,
        snapshot: dict[str, JsonValue] | None = None,
    ) -> dict[str, str]:
        check_model_names(options.models)
        layout = _expected_layout(options, target, readout.readout() if readout else None, qubit_names)
        instruments, unreadable = self._snapshot(caller)
        entries = {
            "options": options.model_dump(mode="json"),
            "target": target.model_dump(mode="json") if target else None,
            "layout": layout,
            "readout": readout and readout.model_dump(),
            "plan": {"qubit_names": qubit_names},
            "metadata": metadata,
            "pushed_snapshot": snapshot,
        }
        state = target.name if target else "pushed records"
        fields = {"state": state, "requested_shots": None, "note": note, "simulated": simulated}
        (run,) = self._runs.create([NewRun(entries, fields)], caller.require_waiting)
        if instruments:
            with self._runs.files.use(run) as file:
                file.add_snapshot(instruments, unreadable)
        return {"run": run}

    @operation(Lane.CONTROL)
    def still_pushing(self, run: str) -> None:
        self._scripts.heard_from(run, will_speak_again=True)

    def _snapshot(self, caller: Caller) -> tuple[dict[str, object], list[str]]:
        """Of the instruments without a role, such as the fridge's thermometer. A script doesn't use the others."""
        station = self._hardware.station
        names = [name for name in station.present if name not in station.file.with_role]
        return (
            self._thread.run_task(lambda: self._hardware.rack().snapshot(names), caller)
            if names
            else ({}, [])
        )

    @operation(Lane.PUSH)
    def push(self, run: str, sequence: NonNegativeInt, kind: str, arrays: Arrays) -> None:
        """The answer is the acknowledgement. A batch that comes again because that was lost is stored once."""
        record = record_of(kind, arrays)
        if isinstance(record, Sweep):
            raise InputError(
                f"No estimator takes a {kind}. Push shots, expectation values, traces or quadratures."
            )
        self._scripts.heard_from(run)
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
            if file.get("readout") and not isinstance(record, Shots):
                raise InputError(
                    f"Run {run} has a readout calibration, which applies to shots and not to {kind}."
                )
            if expected != layout:
                file.layout = layout
                file.update(unit=record.unit)
            _warn_of_a_repeat(file, record)
            _, preview = split_preview(record, keep_iq=True)
            if (
                isinstance(record, Shots)
                and len(record.with_role(REFERENCE).outcomes)
                and file.get("readout")
            ):
                file.warn(_OWN_REFERENCES)
            self._bus.publish(file.info.run, file.append(record, preview=preview))
            if problem := self._thread.watch.problem:
                file.mark(range(sequence, sequence + 1), problem)


def _expected_layout(
    options: FitOptions, target: State | None, readout: Readout | None, names: tuple[str, ...]
) -> dict[str, str | int | None]:
    """What the run's batches must be like, as far as that follows from how it is opened."""
    if len(set(names)) < len(names):
        raise InputError(f"qubit_names must all differ, unlike {', '.join(names)}.")
    widths: dict[str, int | None] = {"qubit_names": len(names)} if names else {}
    # An array's size alone doesn't say whether it is a state of qubits or of light, but a name does.
    if target is not None and target.real is None and options.qubits is None:
        widths["the target"] = None if target.is_light else target.qubits
    if readout is not None:
        if problem := (readout if options.joint_readout else replace(readout, joint_counts=None)).problem():
            raise InputError(f"The readout calibration can't be used: {problem}.")
        widths["the readout calibration"] = readout.qubits
    if len(set(widths.values())) > 1:
        counts = ", ".join(f"{width or 'none'} in {what}" for what, width in widths.items())
        raise InputError(f"The numbers of qubits differ: {counts}.")
    return {"qubits": next(iter(widths.values()))} if widths else {}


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
