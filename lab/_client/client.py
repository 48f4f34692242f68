"""The Python client of a running service. It needs no event loop, so it works the same in Jupyter."""

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Self

from tomolab.analysis import FitOptions, InputError, Record, Result, State
from tomolab.analysis._core import Array
from tomolab.lab._bus import SLOW_CALL_S, ClientKey, Connection
from tomolab.lab._client.open_runs import Feedback, Push
from tomolab.lab._core import DEFAULT_SHOTS, RunRequest, ServiceError
from tomolab.lab._store import OwnerCard, RunProgress, Store, Summary, result_from

AnyState = State | str | Path | Array
_POLL_S = 0.05
_AN_HOUR_S = 3600.0


def _find(store: Store, station: str | None) -> tuple[str, str]:
    """The address of the one service that is up, and the folder with its keys."""
    owners = {name: card for name, card in store.owners().items() if station in (None, name)}
    if len(owners) > 1:
        raise InputError(
            f"Several stations are up with data in {store.folder}: {', '.join(owners)}. Name one."
        )
    card = next(iter(owners.values()), OwnerCard())
    if card.address is None:
        raise ServiceError(
            f"No service is up{f' for {station}' if station else ''} with data in {store.folder}. Start one with `tomolab serve`."
        )
    return card.address, card.keys


def _request(state: AnyState | RunRequest, shots: int, fields: dict[str, Any]) -> dict[str, object]:
    if not isinstance(state, RunRequest):
        state = RunRequest.of(state, shots=shots, **fields)
    return state.model_dump(mode="json")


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
        if address is None:
            address, own_keys = _find(Store(data), station)
            keys = keys or own_keys
        self._connection = Connection(address, timeout_s, ClientKey.load(keys) if keys else None)
        self.address = self._connection.address

    def submit(self, state: AnyState | RunRequest, shots: int = DEFAULT_SHOTS, **fields: Any) -> str:
        """Queue a run and give its id. The keywords are fields of RunRequest or of FitOptions."""
        return str(self._call("submit", SLOW_CALL_S, request=_request(state, shots, fields))["run"])

    def dry_run(
        self, state: AnyState | RunRequest, shots: int = DEFAULT_SHOTS, **fields: Any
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
        return result_from(reply.body, reply.arrays)

    def records(self, run: str, first: int = 0) -> Iterator[Record]:
        """The batches stored so far, in order."""
        progress = self._connection.progress(run)
        while first < progress.batches:
            batches = self._connection.replay(progress.run, first)
            yield from (batch.record() for batch in batches[: progress.batches - first])
            first += len(batches)

    def progress(self, run: str) -> dict[str, Any]:
        return self._call("progress", run=run)

    def status(self) -> dict[str, Any]:
        """The queue, the workers, the instruments, and how many messages were refused."""
        return self._call("status")

    def pause(self, run: str | None = None) -> None:
        """Hold the station after the current batch; or have a waiting run passed over."""
        self._call("pause", run=run)

    def resume(self, run: str | None = None) -> None:
        """Go on with all that is paused; or with one run, also an interrupted one."""
        self._call("resume", run=run)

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

    def get(self, path: str) -> Any:
        """A parameter such as "pump.power"."""
        return self._call("get", SLOW_CALL_S, path=path)["value"]

    def set(self, path: str, value: float | str | bool) -> Any:
        """Set a parameter within the station's limits, and give what it then reads."""
        return self._call("set", SLOW_CALL_S, path=path, value=value)["value"]

    def off(self, timeout_s: float = SLOW_CALL_S) -> None:
        """Turn all drives off. The active run is aborted and those that wait are paused."""
        self._call("off", timeout_s)

    def push(
        self, target: AnyState | None = None, note: str = "", simulated: bool = False, **options: Any
    ) -> Push:
        """Open a run for records from your own hardware. The keywords are fields of FitOptions."""
        reply = self._call(
            "open_push",
            SLOW_CALL_S,
            options=FitOptions(**options).model_dump(mode="json"),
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
        self._connection.close()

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
