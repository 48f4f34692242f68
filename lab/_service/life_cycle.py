"""The life cycle of the runs and of their station, as one table. It reads no file and takes no lock.

`advance` looks an event up in `TABLE`, and gives the state that follows. `Runs` stores what it decides.
"""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, cast, get_args

from tomolab.analysis import InputError
from tomolab.lab._store import HoldCause, Status


class Stage(Enum):
    """Where a run is in its life. It is finer than the stored status, which shows several as running."""

    QUEUED = "queued"
    PAUSED = "paused"
    SUSPENDED = "suspended"
    """It shows as paused, and goes on by itself when the watched parameters are in range again."""
    RUNNING = "running"
    PAUSING = "pausing"
    """In this and the next two stages a run still has the instruments, and stops after its batch."""
    ABORTING = "aborting"
    COMPLETING = "completing"
    RECEIVING = "receiving"
    """A script is pushing records to it. It needs no instruments."""
    STRANDED = "stranded"
    """It is stored as running, but its service died."""
    COMPLETE = "complete"
    ABORTED = "aborted"
    CANCELLED = "cancelled"
    FAILED = "failed"
    INTERRUPTED = "interrupted"


ACTIVE = {Stage.RUNNING, Stage.PAUSING, Stage.ABORTING, Stage.COMPLETING}
WAITING = {Stage.QUEUED, Stage.PAUSED, Stage.SUSPENDED, Stage.STRANDED}
INACTIVE = WAITING | {Stage.RECEIVING}
CUT_SHORT = {Stage.ABORTED, Stage.CANCELLED, Stage.FAILED, Stage.INTERRUPTED}
ENDED = CUT_SHORT | {Stage.COMPLETE}


class Event(Enum):
    # Somebody asks something of one run.
    PAUSE = auto()
    RESUME = auto()
    ABORT = auto()
    CANCEL = auto()
    CLOSE = auto()
    REACH_PRECISION = auto()
    LOSE_SCRIPT = auto()
    """The script that pushes its records has fallen silent."""
    FIND_SCRIPT = auto()
    # The station's thread takes a run, or says why it has let go of it. The drives are off by then.
    START = auto()
    STOPPED_TO_PAUSE = auto()
    STOPPED_TO_ABORT = auto()
    STOPPED_FOR_WATCH = auto()
    COMPLETED = auto()
    INTERRUPTED = auto()
    FAILED = auto()
    # Something happens to the station, and so to each of its runs.
    HOLD = auto()
    RELEASE = auto()
    RESUME_ALL = auto()
    OFF = auto()
    RUN_FAILED = auto()
    FAULT = auto()
    """Somebody must look at the rack before the next run."""
    RESTART = auto()
    OUT_OF_RANGE = auto()
    BACK_IN_RANGE = auto()


class Run(NamedTuple):
    stage: Stage
    batches: int = 0
    shots: int = 0
    is_pushed: bool = False

    @property
    def status(self) -> Status:
        """The stage as it is stored and shown."""
        if self.stage is Stage.SUSPENDED:
            return "paused"
        is_running = self.stage in ACTIVE | {Stage.RECEIVING, Stage.STRANDED}
        return "running" if is_running else cast(Status, self.stage.value)


@dataclass(frozen=True)
class StationState:
    runs: Mapping[str, Run]
    hold: HoldCause | None = None
    """While the station is held, no run starts."""
    held_for: str | None = None
    """The run that was named in the pause. The hold then ends when that run does."""

    def runs_in(self, stages: Set[Stage]) -> list[str]:
        return [name for name, run in self.runs.items() if run.stage in stages]


def _has_begun(state: StationState, name: str) -> bool:
    return state.runs[name].batches > 0


def _is_pushed(state: StationState, name: str) -> bool:
    return state.runs[name].is_pushed


def _station_is_free(state: StationState, _: str) -> bool:
    return state.hold is None and not state.runs_in(ACTIVE)


def _hold(state: StationState, name: str) -> StationState:
    return replace(state, hold="pause", held_for=name) if state.hold in (None, "watch") else state


def _release(state: StationState, _: str) -> StationState:
    """Nothing that is asked of a single run undoes `off`."""
    return state if state.hold == "off" else advance(state, Event.RELEASE)


def _end_own_hold(state: StationState, name: str) -> StationState:
    return _release(state, name) if state.held_for == name else state


def _end_needless_hold(state: StationState, name: str) -> StationState:
    """A pause of the whole station ends too, unless other runs wait behind it."""
    others_wait = any(other != name for other in state.runs_in(ACTIVE | WAITING))
    return _end_own_hold(state, name) if others_wait or state.hold != "pause" else _release(state, name)


def _pause_the_queue(state: StationState, name: str) -> StationState:
    return advance(_end_own_hold(state, name), Event.RUN_FAILED)


class Rule(NamedTuple):
    """An event takes a run from one of some stages to another, leaves it there (None), or is refused (a text)."""

    event: Event
    stages: Set[Stage]
    outcome: Stage | str | None
    only_if: Callable[[StationState, str], bool] | None = None
    then: Callable[[StationState, str], StationState] | None = None
    """What follows for the station, if the event was for this run alone."""


_NOT_IN_QUEUE = "Run {run} can't be paused: it is {status} and not in the queue."
_NOTHING_TO_RESUME = "Run {run} is complete, with {shots} shots. There is nothing to resume."
_HAS_ENDED = "Run {run} has already ended: it is {status}."
_HAS_STARTED = "Run {run} has already started. Abort it instead; its shots are kept."

TABLE = (
    Rule(Event.PAUSE, {Stage.RUNNING}, Stage.PAUSING, then=_hold),
    Rule(Event.PAUSE, ACTIVE, None, then=_hold),
    Rule(Event.PAUSE, WAITING, Stage.PAUSED),
    Rule(Event.PAUSE, ENDED | {Stage.RECEIVING}, _NOT_IN_QUEUE),
    Rule(Event.RESUME, {Stage.COMPLETE}, _NOTHING_TO_RESUME),
    Rule(Event.RESUME, CUT_SHORT, Stage.RECEIVING, only_if=_is_pushed, then=_release),
    Rule(Event.RESUME, CUT_SHORT | WAITING - {Stage.QUEUED}, Stage.QUEUED, then=_release),
    Rule(Event.RESUME, ACTIVE | INACTIVE, None, then=_release),
    Rule(Event.ABORT, ACTIVE, Stage.ABORTING, then=_end_needless_hold),
    Rule(Event.ABORT, {Stage.PAUSED}, Stage.ABORTED, only_if=_has_begun, then=_end_needless_hold),
    Rule(Event.ABORT, INACTIVE, Stage.ABORTED, only_if=_has_begun),
    Rule(Event.ABORT, INACTIVE, Stage.CANCELLED, then=_end_own_hold),
    Rule(Event.ABORT, ENDED, _HAS_ENDED),
    Rule(Event.CANCEL, ACTIVE, _HAS_STARTED),
    Rule(Event.CANCEL, INACTIVE | ENDED, _HAS_STARTED, only_if=_has_begun),
    Rule(Event.CANCEL, INACTIVE, Stage.CANCELLED, then=_end_own_hold),
    Rule(Event.CANCEL, ENDED, _HAS_ENDED),
    Rule(Event.CLOSE, ACTIVE, Stage.COMPLETING, then=_end_needless_hold),
    Rule(Event.CLOSE, {Stage.PAUSED}, Stage.COMPLETE, only_if=_has_begun, then=_end_needless_hold),
    Rule(Event.CLOSE, INACTIVE, Stage.COMPLETE, then=_end_own_hold),
    Rule(Event.CLOSE, ENDED, _HAS_ENDED),
    Rule(Event.REACH_PRECISION, {Stage.RUNNING}, Stage.COMPLETING),
    Rule(Event.LOSE_SCRIPT, {Stage.RECEIVING}, Stage.INTERRUPTED),
    Rule(Event.FIND_SCRIPT, {Stage.INTERRUPTED}, Stage.RECEIVING, only_if=_is_pushed),
    Rule(Event.START, {Stage.QUEUED}, Stage.RUNNING, only_if=_station_is_free),
    # A pause may have been lifted or overtaken while the drives were going off.
    Rule(Event.STOPPED_TO_PAUSE, {Stage.PAUSING}, Stage.PAUSED),
    Rule(Event.STOPPED_TO_PAUSE, {Stage.RUNNING}, Stage.QUEUED),
    Rule(Event.STOPPED_TO_PAUSE, {Stage.ABORTING}, Stage.ABORTED, then=_end_own_hold),
    Rule(Event.STOPPED_TO_PAUSE, {Stage.COMPLETING}, Stage.COMPLETE, then=_end_own_hold),
    Rule(Event.STOPPED_FOR_WATCH, {Stage.RUNNING}, Stage.SUSPENDED),
    Rule(Event.STOPPED_FOR_WATCH, {Stage.PAUSING}, Stage.PAUSED),
    Rule(Event.STOPPED_FOR_WATCH, {Stage.ABORTING}, Stage.ABORTED, then=_end_own_hold),
    Rule(Event.STOPPED_FOR_WATCH, {Stage.COMPLETING}, Stage.COMPLETE, then=_end_own_hold),
    Rule(Event.STOPPED_TO_ABORT, ACTIVE, Stage.ABORTED, then=_end_own_hold),
    Rule(Event.COMPLETED, ACTIVE, Stage.COMPLETE, then=_end_own_hold),
    Rule(Event.INTERRUPTED, ACTIVE, Stage.INTERRUPTED, then=_end_own_hold),
    Rule(Event.FAILED, ACTIVE, Stage.FAILED, then=_pause_the_queue),
    Rule(Event.HOLD, {Stage.RUNNING}, Stage.PAUSING),
    Rule(Event.RELEASE, {Stage.PAUSING}, Stage.RUNNING),
    Rule(Event.RESUME_ALL, {Stage.PAUSING}, Stage.RUNNING),
    Rule(Event.RESUME_ALL, {Stage.PAUSED, Stage.SUSPENDED}, Stage.QUEUED),
    Rule(Event.BACK_IN_RANGE, {Stage.SUSPENDED}, Stage.QUEUED),
    Rule(Event.OFF, ACTIVE, Stage.ABORTING),
    Rule(Event.OFF, {Stage.QUEUED, Stage.SUSPENDED}, Stage.PAUSED),
    Rule(Event.RUN_FAILED, {Stage.QUEUED, Stage.SUSPENDED}, Stage.PAUSED),
    Rule(Event.FAULT, {Stage.RUNNING}, Stage.PAUSING),
    Rule(Event.RESTART, {Stage.STRANDED, Stage.RECEIVING}, Stage.INTERRUPTED),
    Rule(Event.RESTART, {Stage.PAUSED, Stage.SUSPENDED}, Stage.INTERRUPTED, only_if=_has_begun),
    Rule(Event.RESTART, {Stage.QUEUED, Stage.SUSPENDED}, Stage.PAUSED),
)
"""The first rule that fits decides. An event that no rule fits leaves the run as it is."""

HOLDS: dict[Event, HoldCause] = {
    Event.OUT_OF_RANGE: "watch",
    Event.HOLD: "pause",
    Event.FAULT: "fault",
    Event.OFF: "off",
}
"""The events that hold the station. A hold never gives way to a weaker one, which is earlier in `HoldCause`."""
RELEASES = {Event.RELEASE, Event.RESUME_ALL}

STOPS = {
    Stage.PAUSING: Event.STOPPED_TO_PAUSE,
    Stage.ABORTING: Event.STOPPED_TO_ABORT,
    Stage.COMPLETING: Event.COMPLETED,
}
"""The stages that ask the station's thread to stop between two batches, and what it then reports."""


def advance(state: StationState, event: Event, name: str | None = None) -> StationState:
    """The state after an event for one run or, without a name, for the station. A refusal is an InputError."""
    rules = [rule for rule in TABLE if rule.event is event]
    if name is not None:
        run, rule = _after_first_rule(rules, state, name)
        state = replace(state, runs={**state.runs, name: run})
        return rule.then(state, name) if rule and rule.then else state
    runs = {each: _after_first_rule(rules, state, each)[0] for each in state.runs}
    if event in HOLDS:
        strongest = max(HOLDS[event], state.hold or "watch", key=get_args(HoldCause).index)
        return StationState(runs, strongest, state.held_for if event is Event.OUT_OF_RANGE else None)
    is_released = event in RELEASES or (event is Event.BACK_IN_RANGE and state.hold == "watch")
    return StationState(runs) if is_released else replace(state, runs=runs)


def _after_first_rule(rules: list[Rule], state: StationState, name: str) -> tuple[Run, Rule | None]:
    run = state.runs[name]
    for rule in rules:
        if run.stage in rule.stages and (not rule.only_if or rule.only_if(state, name)):
            if isinstance(rule.outcome, str):
                raise InputError(rule.outcome.format(run=name, status=run.status, shots=run.shots))
            return (run if rule.outcome is None else run._replace(stage=rule.outcome)), rule
    return run, None
