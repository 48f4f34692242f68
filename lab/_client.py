"""The Python client of a running service."""

import time
from collections.abc import Iterator
from typing import Any, Self

from tomolab.analysis import Result
from tomolab.lab._bus import Connection
from tomolab.lab._request import RunRequest
from tomolab.lab._store.run_info import OPEN
from tomolab.lab._store.views import result_from

_POLL_S = 0.05
_COMPILE_S = 120.0


class Client:
    """Every call has a deadline, and names the service's address if it fails."""

    def __init__(self, address: str, timeout_s: float = 10.0) -> None:
        self._connection = Connection(address, timeout_s)

    def submit(self, request: RunRequest) -> str:
        reply = self._connection.call("submit", timeout_s=_COMPILE_S, request=request.model_dump(mode="json"))
        return str(reply.body["run"])

    def abort(self, run: str) -> None:
        self._connection.call("abort", run=run)

    def progress(self, run: str) -> dict[str, Any]:
        return self._connection.call("progress", run=run).body

    def result(self, run: str, with_arrays: bool = True) -> Result:
        """The final result or, until there is one, the latest live estimate."""
        reply = self._connection.call("result", run=run, with_arrays=with_arrays)
        return result_from(reply.body, reply.arrays)

    def background(self, run: str) -> dict[str, Any]:
        """The `history` of a run's live estimates, and its `provenance`."""
        return self._connection.call("background", run=run).body

    def follow(self, run: str) -> Iterator[tuple[dict[str, Any], dict[str, Any] | None]]:
        """The progress, with the live estimate if that is new, until the run and its analysis have ended."""
        seen = 0
        while True:
            progress = self.progress(run)
            fresh, seen = progress["estimates"] > seen, progress["estimates"]
            yield progress, self.result(run, with_arrays=False).summary if fresh else None
            if progress["status"] not in OPEN and progress["analysis"] != "pending":
                return
            time.sleep(_POLL_S)

    def add_refit(self, run: str, summary: dict[str, Any]) -> None:
        self._connection.call("add_refit", run=run, summary=summary)

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
