"""What a worker does for one run, and what can come of it."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from tomolab.analysis import Result
from tomolab.lab._bus import Claim


class Live(NamedTuple):
    """An estimate from a run's first so many batches."""

    result: Result
    batches: int
    with_states: bool = True


class Final(NamedTuple):
    """The result of a run that ended with so many batches."""

    result: Result
    batches: int


class Failed(NamedTuple):
    why: str


Outcome = Live | Final | Failed


class Job(Protocol):
    """A job holds nothing that the store doesn't, so it can be cancelled at any time and begun anew anywhere."""

    is_behind: bool
    """Whether more work is waiting, so that the next step should follow at once."""

    def step(self, claim: Claim) -> Iterator[Outcome]:
        """Do a little work, leaving what is slow to other threads. Each outcome is sent as it is yielded.

        A ServiceError makes the worker begin its jobs anew. Any other exception is reported as `Failed`.
        """

    def cancel(self) -> None:
        """Let go of the run, without waiting for other threads. No step follows."""
