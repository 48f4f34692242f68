"""What calibration routines measure with. They see only what the instruments return."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import MissedTrigger, Readings
from tomolab.lab._calibration import Changes, Refused, changed, rounded
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.controller import Burst, Playlist, ProbeTone
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.setup import Setup

PUMP_OFF_DB = 50.0
"""With so much less power, the pump counts as off."""
_MAX_FRAMES = 8000
"""The most readouts in one burst."""
_MAX_BURST_NS = 400_000
"""The most that one burst's waveforms may last together, which bounds the memory that they take."""
_STEPS_PER_START = 60
"""Starting the players takes about as long as uploading so many steps of their tables."""
_RETRIES = 3
_REFERENCE_SHOTS = 400
_MIN_CONTRAST = 8
"""A flip must move the mean IQ by so many standard errors."""
_AXES_RAD = np.pi / 2 * np.arange(4)


@dataclass(frozen=True, eq=False)
class Sweeper:
    setup: Setup
    rng: np.random.Generator
    _between: Callable[[], None]
    _max_scripts: int = _MAX_FRAMES
    _probe_only: bool = False
    _references: tuple[complex, complex] | None = None

    @property
    def script(self) -> Script:
        return Script(self.setup)

    def changed(self, changes: Changes) -> "Sweeper":
        """One that measures with some calibration values set otherwise."""
        values = changed(self.setup.calibration.model_dump(), rounded(changes))
        return replace(self, setup=replace(self.setup, calibration=Calibration.model_validate(values)))

    def one_script_per_burst(self) -> "Sweeper":
        """One that gives each script its own burst, so that no error is common to neighbouring points of a fit."""
        return replace(self, _max_scripts=1)

    def probing_only(self) -> "Sweeper":
        """One that leaves every bias and the pump as they are, and drives no qubit."""
        return replace(self, _probe_only=True)

    def with_references(self, qubit: str) -> "Sweeper":
        """One whose `excitation` is for this qubit, and doesn't measure its 0 and 1 again with each burst."""
        ground, excited = self.iq([self.script, self.script.flip(qubit)], _REFERENCE_SHOTS, qubit)
        return replace(self, _references=_references(ground, excited, qubit))

    def without_pump(self) -> "Sweeper":
        pump_dbm = self.setup.calibration.readout.pump_dbm
        return self if pump_dbm is None else self.changed({"readout.pump_dbm": pump_dbm - PUMP_OFF_DB})

    def with_tone(self, qubit: str, frequency_hz: float, weights: Sequence[float] | Array) -> "Sweeper":
        """One that reads a qubit at another frequency and with other integration weights."""
        path = f"qubits.{qubit}.readout"
        return self.changed({f"{path}.frequency_hz": frequency_hz, f"{path}.weights": weights})

    def read(self, scripts: Sequence[Script | Schedule], shots: int, herald: bool = False) -> Readings:
        """Arrays of (scripts, shots, qubits). With `herald`, each shot's two readings follow each other."""
        schedules = [each.schedule() if isinstance(each, Script) else each for each in scripts]
        if problems := self.setup.overruns(max(schedule.duration_ns for schedule in schedules), herald):
            raise Refused(problems[0])
        frames = 2 if herald else 1
        per_burst = min(self._max_scripts, max(1, _MAX_FRAMES // (shots * frames)))
        by_group = []
        for group in _groups(schedules, per_burst):
            playlist = self._checked(Playlist(self.setup.calibration, group, herald))
            rounds = _MAX_FRAMES // (frames * len(group))
            bursts = [
                self._play(playlist, min(rounds, shots - done), self.setup.controller.play)
                for done in range(0, shots, rounds)
            ]
            as_played = np.concatenate(bursts).reshape(shots, len(group), frames, -1)
            by_group.append(as_played.swapaxes(0, 1).reshape(len(group), shots * frames, -1))
        return self.setup.classified(np.concatenate(by_group))

    def trace(self, probe: Sequence[ProbeTone], shots: int) -> Array:
        """The digitizer's mean volts for a probe, with the qubits left alone."""
        playlist = self._checked(
            Playlist(self.setup.calibration, [self.script.schedule()], probe=tuple(probe))
        )
        return self._play(playlist, shots, self.setup.controller.mean_trace)

    def iq(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """One qubit's IQ points, (scripts, shots)."""
        return np.asarray(self.read(scripts, shots).iq[:, :, self.setup.wiring.column(qubit)])

    def excitation(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """Each script's mean IQ, from 0 for the ground state to 1 after a flip. It needs no discriminator."""
        if self._references is not None:
            return _between_references(self.iq(scripts, shots, qubit), *self._references)
        repeats = math.ceil(_REFERENCE_SHOTS / shots)
        iq = self.iq([*scripts, *[self.script, self.script.flip(qubit)] * repeats], shots, qubit)
        references = _references(iq[len(scripts) :: 2], iq[len(scripts) + 1 :: 2], qubit)
        return _between_references(iq[: len(scripts)], *references)

    def phasors(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """Contrast times exp(i phase), for the phase that a qubit has gained since `Script.superpose`."""
        closed = [script.half_pi(qubit, axis_rad=axis) for script in scripts for axis in _AXES_RAD]
        found = self.excitation(closed, shots, qubit).reshape(-1, 4)
        return np.asarray(found[:, 1] - found[:, 3] + 1j * (found[:, 0] - found[:, 2]))

    def _checked(self, playlist: Playlist) -> Playlist:
        if problems := self.setup.controller.violations(playlist):
            raise Refused(problems[0])
        return playlist

    def _play(self, playlist: Playlist, rounds: int, take: Callable[[Burst], Array]) -> Array:
        """So many rounds of all schedules. The number of passes balances uploading against starting."""
        count = len(playlist.schedules)
        ideal = max(1.0, np.sqrt(rounds * count / _STEPS_PER_START))
        divisors = [n for n in range(1, rounds + 1) if rounds % n == 0]
        passes = min(divisors, key=lambda n: abs(np.log(n / ideal)))
        burst = Burst(playlist, np.tile(np.arange(count), rounds // passes), passes=passes)
        self._between()
        self.setup.controller.adjust(self.setup.calibration, self._probe_only)
        for _ in range(_RETRIES):
            with contextlib.suppress(MissedTrigger):
                return take(burst)
        return take(burst)


def _references(ground: Array, excited: Array, qubit: str) -> tuple[complex, complex]:
    error = np.sqrt((ground.var() + excited.var()) / 2 / ground.size)
    if abs(excited.mean() - ground.mean()) < _MIN_CONTRAST * error:
        raise Refused(f"the readout of {qubit} doesn't change when it is flipped")
    return ground.mean(), excited.mean()


def _between_references(iq: Array, ground: complex, excited: complex) -> Array:
    return np.asarray(((iq.mean(1) - ground) / (excited - ground)).real, float)


def _groups(schedules: list[Schedule], max_size: int) -> Iterator[list[Schedule]]:
    group: list[Schedule] = []
    for schedule in schedules:
        too_long = schedule.duration_ns + sum(each.duration_ns for each in group) > _MAX_BURST_NS
        if group and (too_long or len(group) == max_size):
            yield group
            group = []
        group.append(schedule)
    yield group
