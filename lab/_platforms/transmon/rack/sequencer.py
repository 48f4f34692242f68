"""Plays bursts. The leading player's clock starts each shot, and its markers trigger the others and the digitizer."""

from collections.abc import Callable

from tomolab.drivers import Digitizer, Frames, InstrumentError, MissedTrigger, WaveformPlayer
from tomolab.lab._platforms.transmon.controller import Burst, Playlist
from tomolab.lab._platforms.transmon.rack.tables import Tables
from tomolab.lab._platforms.transmon.rack.together import together
from tomolab.lab._platforms.transmon.rack.waveforms import Step
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring

_LAST_FRAME_TIMEOUT_S = 0.2


class Sequencer:
    def __init__(
        self,
        wiring: Wiring,
        acquisition: TransmonAcquisition,
        players: dict[str, WaveformPlayer],
        digitizer: Digitizer,
        steps: Callable[[Playlist], list[Step]],
    ) -> None:
        self._tables = {
            name: Tables(player, wiring.channels(name), name == wiring.leader)
            for name, player in players.items()
        }
        self._leader = players[wiring.leader]
        self._followers = {name: player for name, player in players.items() if name != wiring.leader}
        self._digitizer = digitizer
        self._digitizer_name = wiring.digitizer.instrument
        self._acquisition = acquisition
        self._steps = steps
        self.expected: Burst | None = None
        """Where there is no upcoming burst, this one is uploaded in its place, and is not started."""
        self._started: Burst | None = None
        self._uploaded: tuple[Burst, dict[str, str]] | None = None
        self._failed_start: InstrumentError | None = None
        self._may_be_playing = True
        self._uploads_while_playing = True

    def reset(self) -> None:
        """Stop, and count on nothing that the players held."""
        self.expected = self._started = self._uploaded = self._failed_start = None
        self._stop()
        for tables in self._tables.values():
            tables.forget()

    def take(self, burst: Burst, upcoming: Burst | None = None) -> Frames:
        """The upcoming burst is uploaded while this one plays, and is started as soon as the digitizer is free."""
        if (failure := self._failed_start) is not None:
            self._failed_start = None
            raise failure
        if self._started is not burst:
            self._start(burst)
        self._started = None
        if (ahead := upcoming or self.expected) is not None and self._uploads_while_playing:
            try:
                self._upload(ahead)
            except InstrumentError:
                # The manual doesn't promise that this works. Any other cause shows again once they have stopped.
                self._uploads_while_playing = False
        for _ in range(burst.passes - 1):
            self._wait(burst)
            together(self._finish, self._followers)
            together(lambda name: self._followers[name].play(), self._followers)
            self._leader.play()
        self._wait(burst)
        frames = together(self._finish, [*self._followers, self._digitizer_name])[self._digitizer_name]
        self._may_be_playing = False
        if upcoming is not None:
            try:
                self._start(upcoming)
            except InstrumentError as error:
                self._failed_start = error  # It is the upcoming burst's failure, and these frames are sound.
        assert frames is not None
        return frames

    def _start(self, burst: Burst) -> None:
        self._started = None
        if self._may_be_playing:
            self._stop()
        names = self._upload(burst)

        def get_ready(name: str) -> None:
            if name == self._digitizer_name:
                self._digitizer.arm(len(burst.order) * burst.playlist.frames * burst.passes)
                return
            self._tables[name].load(names[name])
            if name in self._followers:
                self._followers[name].play()

        self._may_be_playing = True
        together(get_ready, [*self._tables, self._digitizer_name])
        self._leader.play()
        self._started = burst

    def _wait(self, burst: Burst) -> None:
        acquisition = self._acquisition
        self._leader.wait_until_stopped(len(burst.order) * acquisition.shot_period_s + acquisition.timeout_s)

    def _finish(self, name: str) -> Frames | None:
        """Of an instrument that the leader triggers, once that has stopped."""
        if name == self._digitizer_name:
            self._digitizer.wait(_LAST_FRAME_TIMEOUT_S)
            self._digitizer.require_unclipped("Widen its scale or lower the readout power.")
            return self._digitizer.fetch()
        has_finished = self._followers[name].has_finished()
        self._followers[name].stop()
        if not has_finished:
            raise MissedTrigger(f"{name} was still waiting for a trigger at the end of the burst.")
        return None

    def _stop(self) -> None:
        for player in (self._leader, *self._followers.values()):
            player.stop()
        self._may_be_playing = False

    def _upload(self, burst: Burst) -> dict[str, str]:
        """The name of the burst's table on each player."""
        if self._uploaded is None or self._uploaded[0] is not burst:
            steps = self._steps(burst.playlist)
            names = together(
                lambda name: self._tables[name].upload(burst, [step[name] for step in steps]), self._tables
            )
            self._uploaded = burst, names
        return self._uploaded[1]
