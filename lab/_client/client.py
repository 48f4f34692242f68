"""The Python client of a running service. It needs no event loop, so it works the same in Jupyter."""

import contextlib
import math
import time
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from tomolab.analysis import InputError, Record, Result, State
from tomolab.analysis._core import Array
from tomolab.lab._bus import SLOW_CALL_S
from tomolab.lab._client.emergency import Stop, station_to_stop, turn_off
from tomolab.lab._client.finding import connection_to, find_service
from tomolab.lab._client.open_runs import Feedback, Push
from tomolab.lab._client.stored_data import RunPlace
from tomolab.lab._client.waiting import see_through
from tomolab.lab._core import DEFAULT_SHOTS, RunRequest, ServiceError, SweepPlan, parameter_path
from tomolab.lab._store import RunProgress, Store, Summary, result_from

if TYPE_CHECKING:
    from tomolab.lab._client.series import Series

AnyState = State | str | Path | Array
_POLL_S = 0.05
_SUBMITTING_S_PER_RUN = 1.0
_AN_HOUR_S = 3600.0


def _request(state: AnyState | RunRequest | None, shots: int, fields: dict[str, Any]) -> dict[str, object]:
    if not isinstance(state, RunRequest):
        state = RunRequest.of(state, shots=shots, **fields)
    return state.model_dump(mode="json")


def _axes(
    parameter: str | Mapping[str, Iterable[float]] | None, values: Iterable[float] | None
) -> dict[str, list[float]]:
    given = {parameter: values} if isinstance(parameter, Hashable) else parameter
    try:
        if not given or (given is parameter and values is not None):
            raise TypeError
        # A Qiskit parameter has its name as its text.
        return {parameter_path(str(name)): list(map(float, each)) for name, each in given.items()}  # type: ignore[arg-type]
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            'A sweep needs a parameter and its values, as in "theta", [0, 1, 2]; or a dict from parameters to values.'
        ) from None


class Client:
    """Without an `address`, it finds the service that keeps its data in `data`, by default the usual store.

    Every call has a deadline. One that fails raises ServiceError with the address; bad input raises InputError.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        data: str | Path | None = None,
        station: str | None = None,
        keys: str | Path | None = None,
        timeout_s: float = 10.0,
    ) -> None:
        self._found_as: tuple[str, Store] | None = None
        """The station's name and store, if the service was found through them."""
        if address is None:
            card = find_service(Store(data), station)
            self._found_as = card.station, Store(data)
            address, keys = card.address, keys or card.keys
        self._connection = connection_to(address, keys, timeout_s)
        self.address = self._connection.address
        self._place = RunPlace(Store(data).folder) if self._found_as else RunPlace(None, self.address, keys)
        self._after_closing: Callable[[], None] | None = None

    def run(
        self, state: Any = None, shots: int = DEFAULT_SHOTS, *, progress: bool | None = None, **fields: Any
    ) -> Result:
        """Take a run and give its result. An interrupt aborts the run, with the drives off and its data kept.

        Args:
            state: A name, a path, OpenQASM text, a `QuantumCircuit` or an array. For a gate, give `process` instead.
            shots: The number of data shots, or of quadratures.
            progress: Whether to show a bar. By default there is one in a notebook and in a terminal.
            **fields: As for `submit`, such as `qubits`, `overrides`, `until_error`, `models` and `measures`.

        Raises:
            ServiceError: If the run does not complete.
        """
        run = self.submit(state, shots, **fields)
        see_through(self, [run], run, progress)
        return self.result(run)

    def sweep(
        self,
        state: Any = None,
        parameter: str | Mapping[str, Iterable[float]] | None = None,
        values: Iterable[float] | None = None,
        shots: int = DEFAULT_SHOTS,
        *,
        repeat: int = 1,
        progress: bool | None = None,
        **fields: Any,
    ) -> "Series":
        """Take a run for each value of a parameter, and give their results. The other arguments are those of `run`.

        Args:
            parameter: A parameter of the circuit, `delay`, or the path of a number in the calibration or of an
                instrument's parameter. A mapping from several of those to their values makes a grid.
            values: The values of the parameter.
            repeat: How often the whole sweep is taken.
        """
        from tomolab.lab._client.series import Series

        plan = SweepPlan.of(RunRequest.of(state, shots=shots, **fields), _axes(parameter, values), repeat)
        runs = self._submit_sweep(plan)
        place = self._connection.progress(runs[0]).sweep
        assert place is not None
        see_through(self, runs, place.id, progress)
        return Series(place.id, plan.points, map(self.result, runs))

    def submit(
        self, state: AnyState | RunRequest | None = None, shots: int = DEFAULT_SHOTS, **fields: Any
    ) -> str:
        """Queue a run and give its id. The keywords are fields of RunRequest or of FitOptions, or `process` with a gate."""
        return str(self._call("submit", SLOW_CALL_S, request=_request(state, shots, fields))["run"])

    def submit_all(self, requests: Sequence[RunRequest]) -> list[str]:
        """Queue several runs, all or none, and give their ids."""
        if len(requests) < 2:
            return [self.submit(request) for request in requests]
        return self._submit_together(requests)

    def _submit_sweep(self, plan: SweepPlan) -> list[str]:
        return self._submit_together(plan.requests, points=plan.points)

    def _submit_together(self, requests: Sequence[RunRequest], **body: object) -> list[str]:
        first = requests[0]
        changes = [
            request.model_dump(
                mode="json", include={name for name, value in request if value != getattr(first, name)}
            )
            for request in requests
        ]
        timeout_s = SLOW_CALL_S + _SUBMITTING_S_PER_RUN * len(requests)
        return list(
            self._call(
                "submit_all", timeout_s, request=first.model_dump(mode="json"), changes=changes, **body
            )["runs"]
        )

    def dry_run(
        self, state: AnyState | RunRequest | None = None, shots: int = DEFAULT_SHOTS, **fields: Any
    ) -> dict[str, Any]:
        """The circuit as played, and the duration, memory and limit violations of a run, without touching an instrument."""
        return self._call("dry_run", SLOW_CALL_S, request=_request(state, shots, fields))

    def calibrate(self, routines: Sequence[str] = (), **fields: Any) -> str:
        """Queue a calibration and give its run's id. The keywords are `qubits`, `everything`, `note` and `seed`."""
        request = {"routines": [routines] if isinstance(routines, str) else list(routines), **fields}
        return str(self._call("calibrate", SLOW_CALL_S, request=request)["run"])

    def calibration(self) -> dict[str, Any]:
        """The current calibration: its `version`, `id` and `values`, and what was `measured` when."""
        return {name: value for name, value in self._call("calibration").items() if name != "tables"}

    def wait(self, run: str, timeout_s: float = _AN_HOUR_S) -> Result:
        """The result, once the run and its analysis have ended. Look at its `status`: it may have been cut short."""
        for _ in self._follow(run, timeout_s, with_estimates=False):
            pass
        return self.result(run)

    def estimates(self, run: str, timeout_s: float = _AN_HOUR_S) -> Iterator[Summary]:
        """The newest live estimate, again and again, and last the final result."""
        yield from (estimate for _, estimate in self._follow(run, timeout_s) if estimate is not None)

    def result(self, run: str) -> Result:
        """The final result or, until there is one, the latest live estimate."""
        reply = self._connection.call("result", run=run, with_arrays=True)
        return self._place.with_data(result_from(reply.body, reply.arrays))

    def records(self, run: str, first: int = 0) -> Iterator[Record]:
        """The batches stored so far, in order."""
        progress = self._connection.progress(run)
        while first < progress.batches:
            batches = self._connection.replay(progress.run, first)
            yield from (batch.record() for batch in batches[: progress.batches - first])
            first += len(batches)

    def progress(self, run: str) -> dict[str, Any]:
        return self._call("progress", run=run)

    def status(self, first: int = 0, most: int | None = None) -> dict[str, Any]:
        """The hold, the outputs as last read, the queue, the workers, and how many messages were refused.

        `first` and `most` choose a page of a long queue.
        """
        return self._call("status", first=first, most=most)

    def pause(self, run: str | None = None) -> None:
        """Hold the station after the current batch; or have a waiting run passed over."""
        self._call("pause", run=run)

    def resume(self, run: str | None = None) -> None:
        """Release the station and go on with all that is paused; or go on with one run, also an interrupted one."""
        self._call("resume", run=run)

    def release(self) -> None:
        """End the hold that `off`, a fault or a pause has put on the station. Runs that are paused stay so."""
        self._call("release")

    def abort(self, run: str | None = None) -> str:
        """End a run, by default the current one, after its current batch. Its shots are kept."""
        return str(self._call("abort", run=run)["run"])

    def cancel(self, run: str) -> None:
        """Take a run that hasn't started out of the queue."""
        self._call("cancel", run=run)

    def move(self, run: str, place: int) -> None:
        """Put a waiting run at a place in the queue, 0 being next."""
        self._call("move", run=run, place=place)

    def set_note(self, run: str, note: str) -> None:
        self._call("set_note", run=run, note=note)

    def check(self) -> dict[str, Any]:
        """Have every instrument answer, and give their serial numbers."""
        return self._call("check", SLOW_CALL_S)

    def first_light(self) -> list[str]:
        """Test an idle rack's clocks, triggers and delays at safe levels, and give what was found in sentences."""
        return list(self._call("first_light", SLOW_CALL_S)["findings"])

    def get(self, path: str) -> Any:
        """A parameter such as "pump.power"."""
        return self._call("get", SLOW_CALL_S, path=path)["value"]

    def set(self, path: str, value: float | str | bool) -> Any:
        """Set a parameter within the station's limits, and give what it then reads."""
        return self._call("set", SLOW_CALL_S, path=path, value=value)["value"]

    def off(self, timeout_s: float = SLOW_CALL_S) -> None:
        """Turn all outputs off, abort the active run, pause those that wait, and hold the station until `release`.

        Raises ServiceError, naming them, if some outputs were not read back as off. A client that was made
        without an address goes straight to the instruments if the service doesn't answer.
        """
        if self._found_as is not None:
            name, store = self._found_as
            turn_off(station_to_stop(name, store), store).require_confirmed()
            return
        with contextlib.closing(
            self._connection.another()
        ) as connection:  # Another thread may be using ours.
            Stop.model_validate(connection.call("off", timeout_s=timeout_s).body).require_confirmed()

    def push(
        self,
        target: AnyState | None = None,
        note: str = "",
        simulated: bool = False,
        *,
        readout: Any = None,
        qubit_names: Sequence[str] | None = None,
        metadata: Mapping[str, Any] | None = None,
        snapshot: Any = None,
        process: Any = None,
        **options: Any,
    ) -> Push:
        """Open a run for records from your own hardware. The further keywords are fields of FitOptions.

        `readout` is a `Readout`, reference shots, the path of a calibration, or what such a file holds, as in
        `{"0": {"0": 980, "1": 20}, "1": {"0": 80, "1": 920}}`. `snapshot` is a dict, or a QCoDeS station or instrument.
        For `ProcessShots`, `process` names the gate in place of `target`.
        """
        from tomolab.lab._client import push_arguments

        if not isinstance(note, str):
            raise InputError(
                f"note must be text, not a {type(note).__name__}. Give other values as metadata."
            )
        if process is not None:
            from tomolab.analysis._states import parse_gate  # It needs Qiskit.

            target = parse_gate(process)
        names = push_arguments.names_of(qubit_names)
        reply = self._call(
            "open_push",
            SLOW_CALL_S,
            options=push_arguments.fit_options(options),
            readout=push_arguments.stored_readout(readout, len(names) or None),
            qubit_names=names,
            metadata=push_arguments.mapping_of(metadata, "metadata"),
            snapshot=push_arguments.mapping_of(snapshot, "snapshot"),
            target=None if target is None else State.parse(target).model_dump(mode="json"),
            note=note,
            simulated=simulated,
        )
        return Push(self._connection, reply["run"], 0)

    def resume_push(self, run: str) -> Push:
        """Go on pushing to a run that was interrupted. `batches` says how many it has."""
        progress = self._connection.progress(run)
        if not progress.is_pushed:
            raise InputError(f"Run {run} is the station's own. Use resume.")
        self.resume(progress.run)
        return Push(self._connection, progress.run, progress.batches)

    def adaptive(self, state: AnyState, shots: int, timeout_s: float = _AN_HOUR_S, **fields: Any) -> Feedback:
        """Queue a run whose circuits you choose as it goes, within a budget of `shots`. The keywords are as in `submit`."""
        return Feedback(self._connection, self.submit(state, shots, adaptive=True, **fields), timeout_s)

    def resume_adaptive(self, run: str, timeout_s: float = _AN_HOUR_S) -> Feedback:
        """Take up an adaptive run from its first question. What it has answered comes from the store."""
        progress = self._connection.progress(run)
        if progress.kind != "adaptive":
            raise InputError(f"Run {run} is not steered by a script. Use resume.")
        self.resume(progress.run)
        return Feedback(self._connection, progress.run, timeout_s)

    def close(self) -> None:
        """If `open_station` started the service for this client, that ends too, with all outputs off."""
        self._connection.close()
        if (after := self._after_closing) is not None:
            self._after_closing = None
            after()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _call(self, op: str, timeout_s: float | None = None, **body: Any) -> dict[str, Any]:
        if timeout_s is not None:
            self._connection.call("hello")  # A service that is down is found out at the usual deadline.
        return self._connection.call(op, timeout_s=timeout_s, **body).body

    def _follow(
        self, run: str, timeout_s: float = math.inf, with_estimates: bool = True
    ) -> Iterator[tuple[RunProgress, Summary | None]]:
        """The progress, with the estimate if that is new, until the run and its analysis have ended."""
        deadline_s = time.monotonic() + timeout_s
        estimates_seen = 0
        while True:
            progress = self._connection.progress(run)
            run = progress.run  # `last` must not come to mean a later run.
            has_news = progress.is_finished or progress.estimates > estimates_seen
            estimates_seen = progress.estimates
            yield progress, self._call("result", run=run) if has_news and with_estimates else None
            if progress.is_finished:
                return
            if time.monotonic() > deadline_s:
                raise ServiceError(
                    f"Run {run} at {self.address} is still {progress.status}, with analysis {progress.analysis}, after {timeout_s:g} s."
                )
            time.sleep(_POLL_S)
