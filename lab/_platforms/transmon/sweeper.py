"""What calibration routines measure with. They see only what the instruments return."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tomolab.analysis._core import Array
from tomolab.drivers import MissedTrigger, Readings
from tomolab.lab._calibration import Changes, Refused, changed, rounded
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.script import Script
from tomolab.lab._platforms.transmon.sequencer import Burst, Sequencer
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.waveforms import Step

_FRAMES = 8000
_PULSE_TIME_NS = 400_000
"""The most that one burst's waveforms may last together, which bounds the memory that they take."""
_STEPS_PER_START = 60
"""Starting both AWGs takes about as long as uploading so many steps of their tables."""
_ATTEMPTS = 3
_REFERENCE_SHOTS = 400
_LEAST_CONTRAST = 8
"""In standard errors."""
_AXES = np.pi / 2 * np.arange(4)


@dataclass(frozen=True, eq=False)
class Sweeper:
    setup: Setup
    rng: np.random.Generator
    _sequencer: Sequencer
    _between: Callable[[], None]
    _most_scripts: int = _FRAMES

    @property
    def script(self) -> Script:
        return Script(self.setup)

    def changed(self, changes: Changes) -> "Sweeper":
        """One that measures with some calibration values set otherwise."""
        values = changed(self.setup.calibration.model_dump(), rounded(changes))
        return replace(self, setup=replace(self.setup, calibration=Calibration.model_validate(values)))

    def singly(self) -> "Sweeper":
        """One that gives each script its own burst, so that no error is common to neighbouring points of a fit."""
        return replace(self, _most_scripts=1)

    def column(self, qubit: str) -> int:
        return list(self.setup.wiring.qubits).index(qubit)

    def read(self, shots_of: Sequence[Script | Schedule], shots: int, herald: bool = False) -> Readings:
        """Arrays of (scripts, shots, qubits). With `herald`, each shot's two readings follow each other."""
        schedules = [each.schedule() if isinstance(each, Script) else each for each in shots_of]
        if problems := self.setup.overruns(max(schedule.duration_ns for schedule in schedules), herald):
            raise Refused(problems[0])
        frames = 1 + herald
        iq: list[Array] = []
        levels: list[Array] = []
        for group in _groups(schedules, min(self._most_scripts, max(1, _FRAMES // (shots * frames)))):
            renderer = self.setup.renderer(herald)
            steps = [renderer.step(schedule) for schedule in group]
            if problems := self.setup.violations(steps):
                raise Refused(problems[0])
            most = _FRAMES // (frames * len(group))
            parts = [self._play(steps, min(most, shots - done), frames) for done in range(0, shots, most)]
            for found, arrays in (
                (iq, [part.iq for part in parts]),
                (levels, [part.levels for part in parts]),
            ):
                in_turn = np.concatenate(arrays).reshape(shots, len(group), frames, -1)
                found.append(in_turn.swapaxes(0, 1).reshape(len(group), shots * frames, -1))
        return Readings(np.concatenate(iq), np.concatenate(levels))

    def iq(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """(scripts, shots)"""
        return np.asarray(self.read(scripts, shots).iq[:, :, self.column(qubit)])

    def excitation(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """Each script's mean IQ, from 0 for the ground state to 1 after a flip. It needs no discriminator."""
        repeats = -(-_REFERENCE_SHOTS // shots)
        iq = self.iq([*scripts, *[self.script, self.script.flip(qubit)] * repeats], shots, qubit)
        ground, excited = iq[len(scripts) :: 2], iq[len(scripts) + 1 :: 2]
        span = excited.mean() - ground.mean()
        if abs(span) < _LEAST_CONTRAST * np.sqrt((ground.var() + excited.var()) / 2 / ground.size):
            raise Refused(f"the readout of {qubit} doesn't change when it is flipped")
        return np.asarray(((iq[: len(scripts)].mean(1) - ground.mean()) / span).real, float)

    def phasors(self, scripts: Sequence[Script], shots: int, qubit: str) -> Array:
        """Contrast times exp(i phase), for the phase that a qubit has gained since `Script.superpose`."""
        closed = [script.quarter(qubit, axis_rad=axis) for script in scripts for axis in _AXES]
        found = self.excitation(closed, shots, qubit).reshape(-1, 4)
        return np.asarray(found[:, 1] - found[:, 3] + 1j * (found[:, 0] - found[:, 2]))

    def _play(self, steps: list[Step], rounds: int, frames: int) -> Readings:
        wanted = max(1.0, np.sqrt(rounds * len(steps) / _STEPS_PER_START))
        passes = min(
            (n for n in range(1, rounds + 1) if rounds % n == 0), key=lambda n: abs(np.log(n / wanted))
        )
        burst = Burst(
            self.setup, steps, np.tile(np.arange(len(steps)), rounds // passes), frames, passes=passes
        )
        self._between()
        self._sequencer.adjust(self.setup)
        for _ in range(_ATTEMPTS):
            with contextlib.suppress(MissedTrigger):
                return self._sequencer.play(burst)
        return self._sequencer.play(burst)


def _groups(schedules: list[Schedule], most: int) -> Iterator[list[Schedule]]:
    group: list[Schedule] = []
    for schedule in schedules:
        too_long = schedule.duration_ns + sum(each.duration_ns for each in group) > _PULSE_TIME_NS
        if group and (too_long or len(group) == most):
            yield group
            group = []
        group.append(schedule)
    yield group
