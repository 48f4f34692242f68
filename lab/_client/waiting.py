"""Seeing one's own runs through: with a progress bar, and with an interrupt that stops them safely."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from tomolab.analysis._core import InputError
from tomolab.lab._core import BATCH_GRACE_S, ServiceError
from tomolab.lab._store import RunProgress, Summary

_END_AFTER_CUT_S = 2.0
_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


class Steering(Protocol):
    """The part of `Client` that is needed here."""

    def abort(self, run: str | None = None) -> str: ...

    def _call(self, op: str, timeout_s: float | None = None, **body: Any) -> dict[str, Any]: ...

    def _follow(
        self, run: str, timeout_s: float = ..., with_estimates: bool = ...
    ) -> Iterator[tuple[RunProgress, Summary | None]]: ...


def abort_safely(
    client: Steering, runs: Sequence[str], is_urgent: Callable[[], bool] = lambda: False
) -> None:
    """A batch gets a few seconds to end. After that, or once it is urgent, the outputs go off under it."""
    for run in reversed(runs):  # The last goes first, so that none starts in the meantime.
        with contextlib.suppress(InputError):  # It may have ended already.
            client.abort(run)
    for run in runs:
        if not _ends(client, run, BATCH_GRACE_S, is_urgent):
            client._call("cut_short", run=run)
            _ends(client, run, _END_AFTER_CUT_S)


def _ends(client: Steering, run: str, within_s: float, gives_up: Callable[[], bool] = lambda: False) -> bool:
    deadline_s = time.monotonic() + within_s
    for progress, _ in client._follow(run, with_estimates=False):
        if not progress.is_open or time.monotonic() > deadline_s or gives_up():
            break
    return not progress.is_open


def see_through(client: Steering, runs: Sequence[str], name: str, shows_progress: bool | None) -> None:
    """Returns when all are analysed. Whatever ends the wait early aborts those that are left."""
    from tqdm import tqdm

    if shows_progress is None:
        shows_progress = "ipykernel" in sys.modules or sys.stderr.isatty()
    done = 0
    try:
        with tqdm(
            total=len(runs),
            desc=name,
            bar_format=_BAR,
            disable=not shows_progress,
            miniters=0,
            mininterval=0.3,
        ) as bar:
            for run in runs:
                for progress, _ in client._follow(run, with_estimates=False):
                    share = min(progress.taken / (progress.requested_shots or 1), 1)
                    place = f"point {done + 1} of {len(runs)}, " if len(runs) > 1 else ""
                    bar.set_postfix_str(place + _stage(progress), refresh=False)
                    bar.update(done + (1 if progress.is_finished else share) - bar.n)
                if progress.status != "complete" or progress.analysis == "failed":
                    cause = progress.error or " ".join(progress.warnings)
                    raise ServiceError(
                        f"Run {run} is {progress.status}, with analysis {progress.analysis}. {cause}".strip()
                    )
                done += 1
    except BaseException as error:
        error.add_note(f"The data that were taken are stored as {name}.")
        try:
            abort_safely(client, runs[done:])
        except KeyboardInterrupt:  # The second one doesn't wait for the batch.
            abort_safely(client, runs[done:], lambda: True)
        raise


def _stage(progress: RunProgress) -> str:
    if progress.held and progress.is_open:
        return str(progress.hold)
    if progress.status == "complete":
        return "done" if progress.is_finished else "fitting"
    return f"{progress.status}, {progress.taken:,} {progress.unit}"
