"""Random histories of a station: first on the table alone, and then on the queue that stores its decisions."""

import tempfile
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tomolab.analysis import InputError, Shots
from tomolab.lab._service.life_cycle import (
    ACTIVE,
    ENDED,
    STOPS,
    TABLE,
    Event,
    Run,
    Stage,
    StationState,
    advance,
)
from tomolab.lab._service.runs import NewRun, Runs
from tomolab.lab._store import RunFile, Store

REQUESTS = [Event.PAUSE, Event.RESUME, Event.ABORT, Event.CANCEL, Event.CLOSE, Event.REACH_PRECISION]
RESUMING = {Event.RESUME, Event.RESUME_ALL}
RELEASING = {Event.RELEASE, Event.RESUME_ALL}
MOST_RUNS = 4
ONE_SHOT = Shots(np.zeros((1, 1)), np.zeros((1, 1)))


class Station(RuleBasedStateMachine):
    """Users, scripts and the station's thread act in any order. Each step is checked against the promises of the manual."""

    def __init__(self):
        super().__init__()
        self.state = StationState({})
        self.stop_seen = None
        """What the station's thread found at a batch boundary. It reports that only once the drives are off."""

    def name_new_run(self, is_pushed):
        return f"run-{len(self.state.runs)}"

    def put(self, name, run):
        self.state = replace(self.state, runs={**self.state.runs, name: run})

    def active(self):
        return next(iter(self.state.runs_in(ACTIVE)), None)

    def happen(self, event, name=None):
        """Gives the text of the refusal, if there is one."""
        before = self.state
        try:
            self.state = advance(before, event, name)
        except InputError as error:
            assert event in REQUESTS
            assert name in str(error)
            return str(error)
        for each, was in before.runs.items():
            now = self.state.runs[each]
            if was.stage in ENDED and now != was:
                assert (event, name) == (Event.RESUME, each), "only resuming it moves a run that has ended"
                assert was.stage is not Stage.COMPLETE
            if now.stage in ACTIVE and was.stage not in ACTIVE:
                assert (event, was.stage, before.hold) == (Event.START, Stage.QUEUED, None)
            if was.stage is Stage.PAUSED and now.stage is Stage.QUEUED:
                assert event in RESUMING
            if was.stage in (Stage.ABORTING, Stage.COMPLETING):
                assert now.stage not in (Stage.RUNNING, Stage.PAUSING), "an end is never taken back"
        if before.hold == "off" and event not in RELEASING:
            assert self.state.hold == "off", "only a release undoes off"
        if before.hold and not self.state.hold and event not in RESUMING | RELEASING:
            (ending,) = [name] if name else before.runs_in(ACTIVE)
            others = set(self.state.runs_in({Stage.QUEUED, Stage.PAUSED})) - {ending}
            assert before.held_for == ending or not others, (
                "a hold on the station protects the runs that wait"
            )
        if event in (Event.OFF, Event.FAILED, Event.RESTART):
            assert not self.state.runs_in({Stage.QUEUED, Stage.RUNNING}), "nothing may drive the station now"
        return None

    @initialize()
    def submit_the_first(self):
        self.submit(is_pushed=False)

    @precondition(lambda self: len(self.state.runs) < MOST_RUNS)
    @rule(is_pushed=st.booleans())
    def submit(self, is_pushed):
        stage = Stage.RECEIVING if is_pushed else Stage.QUEUED
        self.put(self.name_new_run(is_pushed), Run(stage, is_pushed=is_pushed))

    @rule(event=st.sampled_from(REQUESTS), number=st.integers(0, MOST_RUNS - 1))
    def ask_of_a_run(self, event, number):
        names = list(self.state.runs)
        self.happen(event, names[number % len(names)])

    @rule(event=st.sampled_from([Event.HOLD, Event.RESUME_ALL, Event.RELEASE, Event.OFF]))
    def ask_of_the_station(self, event):
        self.happen(event)

    @rule()
    def try_to_start_every_run(self):
        for name in self.state.runs:
            self.happen(Event.START, name)
        assert self.active() or self.state.hold or not self.state.runs_in({Stage.QUEUED})

    @rule()
    def take_batches(self):
        for name in self.state.runs_in(ACTIVE | {Stage.RECEIVING}):
            run = self.state.runs[name]
            self.put(name, run._replace(batches=run.batches + 1, shots=run.shots + 1))
        if self.active() and self.stop_seen is None:
            self.stop_seen = STOPS.get(self.state.runs[self.active()].stage)

    @precondition(lambda self: self.active())
    @rule(own_reason=st.sampled_from([Event.COMPLETED, Event.FAILED, Event.INTERRUPTED]))
    def let_go(self, own_reason):
        self.happen(self.stop_seen or own_reason, self.active())
        self.stop_seen = None
        assert self.active() is None

    @rule(crashed=st.booleans())
    def fail_or_crash(self, crashed):
        self.stop_seen = None
        self.happen(Event.FAULT)
        if self.active():
            self.happen(Event.FAILED, self.active())
        assert (self.state.hold in ("fault", "off"), self.active()) == (True, None)
        if crashed:
            self.restart()

    def restart(self):
        self.state = StationState(self.state.runs, self.state.hold)
        Station.happen(self, Event.RESTART)
        assert all(run.status != "running" for run in self.state.runs.values())

    @invariant()
    def at_most_one_run_has_the_instruments(self):
        assert len(self.state.runs_in(ACTIVE)) <= 1

    @invariant()
    def a_hold_stops_the_active_run(self):
        assert not self.state.runs_in({Stage.RUNNING} if self.state.hold else {Stage.PAUSING})
        assert self.state.hold or self.state.held_for is None

    @invariant()
    def a_pushed_run_never_enters_the_queue(self):
        for run in self.state.runs.values():
            assert run.stage in ENDED or run.is_pushed == (run.stage is Stage.RECEIVING)

    @invariant()
    def a_cancelled_run_has_no_data(self):
        assert not any(self.state.runs[name].batches for name in self.state.runs_in({Stage.CANCELLED}))


class StoredStation(Station):
    """The same history also happens to a real queue, whose files must tell the same story."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.store = Store(self.folder.name)
        self.store.station_folder("test")
        self.runs = Runs(self.store, "test")

    def teardown(self):
        self.runs.close()
        self.folder.cleanup()

    def name_new_run(self, is_pushed):
        return self.runs.create(
            [NewRun({}, {"state": "bell", "requested_shots": None if is_pushed else 99})]
        )[0]

    def put(self, name, run):
        super().put(name, run)
        if run.batches:
            with self.runs.files.use(name) as file:
                file.append(ONE_SHOT)

    def happen(self, event, name=None):
        refusal = super().happen(event, name)
        if refusal is None:
            self.runs.apply(event, name)
        else:
            with pytest.raises(InputError) as raised:
                self.runs.apply(event, name)
            assert str(raised.value) == refusal

    def restart(self):
        super().restart()
        self.runs.close()
        self.runs = Runs(self.store, "test")

    @invariant()
    def the_disk_and_the_status_agree_with_the_table(self):
        for name, run in self.state.runs.items():
            with RunFile(self.store.path(name)) as file:
                assert file.info.status == run.status
        status = self.runs.queue_status()
        assert (status.held, status.active) == (self.state.hold is not None, self.active())
        assert sorted(status.pushed) == sorted(self.state.runs_in({Stage.RECEIVING}))
        assert status.active is None or status.queue[0].run == status.active


seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
TestTable = Station.TestCase
TestTable.settings = settings(seeded, max_examples=150, stateful_step_count=40)
TestQueue = StoredStation.TestCase
TestQueue.settings = settings(seeded, max_examples=12, stateful_step_count=30)


def test_no_rule_is_hidden_behind_earlier_ones():
    for number, row in enumerate(TABLE):
        earlier = [other.stages for other in TABLE[:number] if other.event is row.event and not other.only_if]
        assert row.stages - set().union(*earlier), row


@pytest.mark.parametrize(
    ("pause", "stays_held"),
    [((Event.PAUSE, "first"), False), ((Event.HOLD, None), True)],
    ids=["run", "station"],
)
def test_a_hold_ends_with_the_run_only_if_the_pause_named_it(pause, stays_held):
    state = StationState({"first": Run(Stage.RUNNING, batches=1), "second": Run(Stage.QUEUED)})
    for event, name in [pause, (Event.STOPPED_TO_PAUSE, "first"), (Event.ABORT, "first")]:
        state = advance(state, event, name)
    assert (state.runs["first"].status, state.hold is not None) == ("aborted", stays_held)
