"""An adaptive run's circuits as bursts of pulses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import Array
from tomolab.analysis._data import digits_of
from tomolab.analysis._states import Circuit, Gate, angles_of, matrices_of, rotation
from tomolab.drivers import Readings
from tomolab.lab._platforms.protocol import AnalysisOptions, Cost, PlanDescription
from tomolab.lab._platforms.steering import Question, bridged, with_czs
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.controller import Burst, Playlist
from tomolab.lab._platforms.transmon.references import balanced_shuffle, require_no_slip
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.tomography import Tomography


def _merged(circuit: Circuit) -> Circuit:
    """With one u for each qubit between two of its CZs, barriers or delays."""
    merged = []
    waiting: dict[int, Array] = {}
    rotations = iter(matrices_of([gate for gate in circuit if gate.name == "u"]))
    for gate in circuit:
        if gate.name == "u":
            waiting[gate.qubits[0]] = next(rotations) @ waiting.get(gate.qubits[0], np.eye(2))
        else:
            merged += [
                rotation(qubit, angles_of(waiting.pop(qubit))) for qubit in gate.qubits if qubit in waiting
            ]
            merged.append(gate)
    return merged + [rotation(qubit, angles_of(unitary)) for qubit, unitary in waiting.items()]


@dataclass(frozen=True, eq=False)
class AnswerBurst(Burst):
    plan: Tomography
    is_reference: Array

    def record(self, readings: Readings) -> Shots:
        columns = [self.plan.setup.wiring.column(name) for name in self.plan.measured]
        outcomes = np.minimum(readings.levels[:, columns], 1)
        prepared = digits_of(np.where(self.is_reference, self.order, 0), 2, len(columns))
        require_no_slip(prepared, outcomes)
        return Shots(
            np.zeros_like(outcomes),
            outcomes,
            role=self.is_reference.astype(np.uint8),
            prepared=prepared,
            group=np.maximum(self.order - 2 ** len(columns), 0).astype(np.uint16),
            iq=readings.iq[:, columns],
            thermal=self.plan.thermal,
        )


@dataclass(frozen=True, eq=False)
class Answers:
    base: Tomography
    question: Question

    @property
    def description(self) -> PlanDescription:
        return self.base.description

    @property
    def analysis_options(self) -> AnalysisOptions:
        return self.base.analysis_options

    @cached_property
    def _schedules(self) -> list[Schedule]:
        base = self.base
        number_of = {name: number for number, name in enumerate(base.measured)}
        links = [
            (number_of[a], number_of[b]) for a, b in base.setup.pairs_with_cz() if {a, b} <= set(number_of)
        ]
        preparation = [*base.circuit, Gate("barrier", base.final_places)]
        schedules = []
        for circuit in self.question.circuits:
            native = with_czs(bridged(circuit, links, len(number_of)))
            if base.request.optimizes_questions:
                native = _merged(native)
            placed = [gate.on(base.final_places) for gate in native]
            schedules.append(compile_circuit(preparation + placed, base.qubits, base.setup))
        return schedules

    @cached_property
    def _playlist(self) -> Playlist:
        """All reference patterns, then the circuits."""
        return Playlist(self.base.setup.calibration, self.base.patterns + self._schedules)

    def cost(self) -> Cost:
        setup = self.base.setup
        overruns = setup.overruns(max(schedule.duration_ns for schedule in self._schedules))
        duration_s = self.question.size * setup.acquisition.shot_period_s
        return Cost(duration_s, {}, overruns or setup.controller.violations(self._playlist))

    def program(self, batch: int, shots_left: int) -> tuple[AnswerBurst, int]:
        base = self.base
        rng = np.random.default_rng([base.request.seed or 0, batch])
        patterns = 2 ** len(base.measured)
        circuits = self.question.next_circuits(shots_left, base.setup.acquisition.burst_shots)
        is_reference = base.references(len(circuits))
        order = np.empty(len(is_reference), np.int64)
        order[~is_reference] = patterns + circuits
        order[is_reference] = balanced_shuffle(patterns, len(order) - len(circuits), rng)
        return AnswerBurst(self._playlist, order, base, is_reference), len(circuits)


class SteerableTomography(Tomography):
    """A tomography whose preparation an adaptive run may follow with its own circuits."""

    def answering(self, question: Question) -> Answers:
        return Answers(self, question)
