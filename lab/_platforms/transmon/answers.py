"""An adaptive run's circuits as bursts of pulses."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import Array
from tomolab.analysis._data import digits_of
from tomolab.analysis._states import angles_of, u3
from tomolab.drivers import Readings
from tomolab.lab._platforms.circuits import Operation
from tomolab.lab._platforms.protocol import Cost
from tomolab.lab._platforms.steering import Question, bridged
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.references import dealt, require_no_slip
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.sequencer import Burst
from tomolab.lab._platforms.transmon.tomography import Tomography
from tomolab.lab._platforms.transmon.waveforms import Step

_HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)


def _native(gates: Array, names: tuple[str, ...]) -> Iterator[Operation]:
    """u and cz, with one u for each qubit between two CZs."""
    waiting: dict[int, Array] = {}

    def played(qubit: int) -> list[Operation]:
        unitary = waiting.pop(qubit, None)
        return (
            [] if unitary is None else [Operation("u", (names[qubit],), tuple(angles_of(unitary).tolist()))]
        )

    for (qubit, target), matrix in zip(gates[:, :2].astype(int).tolist(), u3(*gates[:, 2:].T), strict=True):
        if target < 0:
            waiting[qubit] = matrix @ waiting.get(qubit, np.eye(2))
        else:
            waiting[target] = _HADAMARD @ waiting.get(target, np.eye(2))
            yield from (*played(qubit), *played(target), Operation("cz", (names[qubit], names[target])))
            waiting[target] = _HADAMARD
    for qubit in list(waiting):
        yield from played(qubit)


@dataclass(frozen=True, eq=False)
class AnswerBurst(Burst):
    measured: tuple[str, ...]
    is_reference: Array

    def record(self, readings: Readings) -> Shots:
        columns, patterns = (
            [list(self.setup.wiring.qubits).index(name) for name in self.measured],
            2 ** len(self.measured),
        )
        outcomes = np.minimum(readings.levels[:, columns], 1)
        prepared = digits_of(np.where(self.is_reference, self.order, 0), 2, len(columns))
        require_no_slip(prepared, outcomes)
        return Shots(
            np.zeros_like(outcomes),
            outcomes,
            role=self.is_reference.astype(np.uint8),
            prepared=prepared,
            group=np.maximum(self.order - patterns, 0).astype(np.uint16),
            iq=readings.iq[:, columns],
        )


@dataclass(frozen=True, eq=False)
class Answers:
    base: Tomography
    question: Question

    @property
    def description(self) -> dict[str, Any]:
        return self.base.description

    @property
    def analysis_options(self) -> dict[str, Any]:
        return self.base.analysis_options

    @cached_property
    def _schedules(self) -> list[Schedule]:
        base, names = self.base, self.base.measured
        links = [(names.index(a), names.index(b)) for a, b in base.links if a in names and b in names]
        return [
            compile_circuit(
                [
                    *base.operations,
                    Operation("barrier", names),
                    *_native(bridged(gates, links, len(names)), names),
                ],
                base.setup.timeline(),
                base.setup.wiring.pairs,
            )
            for gates in self.question.circuits
        ]

    @cached_property
    def _steps(self) -> list[Step]:
        """All reference patterns, then the circuits."""
        renderer = self.base.setup.renderer(False)
        return self.base.pattern_steps + [renderer.step(schedule) for schedule in self._schedules]

    def cost(self) -> Cost:
        setup = self.base.setup
        overruns = setup.overruns(max(schedule.duration_ns for schedule in self._schedules), False)
        return Cost(
            self.question.size * setup.acquisition.shot_period_s,
            {},
            overruns or setup.violations(self._steps),
        )

    def program(self, batch: int, shots_left: int) -> tuple[AnswerBurst, int]:
        base, patterns = self.base, 2 ** len(self.base.measured)
        circuits = self.question.next_circuits(shots_left, base.setup.acquisition.burst_shots)
        reference = base.references(len(circuits))
        order = np.empty(len(reference), np.int64)
        order[~reference] = patterns + circuits
        order[reference] = dealt(
            patterns, len(order) - len(circuits), np.random.default_rng([base.request.seed or 0, batch])
        )
        return AnswerBurst(base.setup, self._steps, order, 1, base.measured, reference), len(circuits)


class SteerableTomography(Tomography):
    """A tomography whose preparation an adaptive run may follow with its own circuits."""

    def answering(self, question: Question) -> Answers:
        return Answers(self, question)
