"""The plan of a tomography run: one preparation, read in shuffled bases, with references in between."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import Array
from tomolab.analysis._data import digits_of, flat_index
from tomolab.analysis._model_free import Draws
from tomolab.drivers import Readings
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import Operation, route
from tomolab.lab._platforms.gate_level import certifying, spread_over
from tomolab.lab._platforms.protocol import Cost
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.exchange import exchange
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.references import dealt, reference_mask, require_no_slip
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.sequencer import Burst
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.waveforms import Step
from tomolab.lab._platforms.transmon.wiring import Wiring


def _choose_qubits(request: RunRequest, wiring: Wiring) -> tuple[str, ...]:
    state, names = request.state, list(wiring.qubits)
    if state.qubits > len(names):
        raise InputError(
            f"{state.name} has {state.qubits} qubits, but the station has {len(names)}: {', '.join(names)}."
        )
    if request.qubits is None:
        preferred = list(dict.fromkeys([*wiring.preferred_qubits, *names]))[: state.qubits]
        return tuple(name for name in names if name in preferred)
    if unknown := [name for name in request.qubits if name not in names]:
        raise InputError(f"The station has no qubit {unknown[0]}; it has {', '.join(names)}.")
    if not len(set(request.qubits)) == len(request.qubits) == state.qubits:
        raise InputError(
            f"{state.name} needs {state.qubits} different qubits, not {', '.join(request.qubits)}."
        )
    return request.qubits


@dataclass(frozen=True, eq=False)
class TomographyBurst(Burst):
    plan: "Tomography"
    is_reference: Array
    draws: Draws | None = None

    def record(self, readings: Readings) -> Shots:
        measured, reference = self.plan.measured, self.is_reference
        columns = [list(self.setup.wiring.qubits).index(name) for name in measured]
        last = slice(self.frames - 1, None, self.frames)
        levels = readings.levels[last, columns]
        outcomes = np.minimum(levels, 1)
        settings = digits_of(np.where(reference, 0, self.order), 3, len(measured))
        prepared = digits_of(np.where(reference, self.order - 3 ** len(measured), 0), 2, len(measured))
        require_no_slip(prepared, outcomes)
        return Shots(
            settings,
            outcomes,
            role=reference.astype(np.uint8),
            prepared=prepared,
            leaked=levels == 2 if (levels == 2).any() else None,
            herald=np.minimum(readings.levels[::2, columns], 1) if self.frames > 1 else None,
            iq=readings.iq[last, columns],
            **spread_over(~reference, self.draws),
        )


class Tomography:
    def __init__(self, setup: Setup, request: RunRequest) -> None:
        self.setup, self.request = setup, request
        wiring, state = setup.wiring, request.state
        self.renderer, self.measured = setup.renderer(request.herald), _choose_qubits(request, wiring)
        self._basis_sampler = certifying(request)
        if state.family == "exchange":
            self.prepared, self._circuit = exchange(
                setup, self.measured, state.seed, on_grid(request.delay_s)
            )
            return
        self.links = links = [pair for pair in wiring.pairs if pair_name(pair) in setup.calibration.cz]
        routed = route(state, self.measured, links, request.qubits is not None)
        self.measured, self._circuit = routed.measured, routed.qasm
        idle = [
            Operation("barrier", self.measured),
            Operation("delay", self.measured[:1], (request.delay_s,)),
        ]
        self.operations = routed.operations + idle * bool(request.delay_s)
        self.prepared = compile_circuit(self.operations, setup.timeline(), wiring.pairs)

    @property
    def description(self) -> dict[str, Any]:
        return {
            "circuit": self._circuit,
            "qubit_names": list(self.measured),
            "preparation_s": self.prepared.duration_ns * 1e-9,
        }

    @property
    def analysis_options(self) -> dict[str, Any]:
        return {
            "thermal_population": [
                self.setup.calibration.qubits[name].thermal_population
                * (self.setup.reheating(name) if self.request.herald else 1)
                for name in self.measured
            ]
        }

    @cached_property
    def _steps(self) -> list[Step]:
        """All bases, then all reference patterns, each in the order of its digits."""
        timeline, width = self.setup.timeline(), len(self.measured)
        schedules = [
            timeline.in_bases(self.prepared, dict(zip(self.measured, bases, strict=True)))
            for bases in product(range(3), repeat=width)
        ]
        return self._rendered(schedules) + self.pattern_steps

    @cached_property
    def pattern_steps(self) -> list[Step]:
        patterns = product(range(2), repeat=len(self.measured))
        return self._rendered(
            [self.setup.pattern(dict(zip(self.measured, bits, strict=True))) for bits in patterns]
        )

    def _rendered(self, schedules: list[Schedule]) -> list[Step]:
        """The last has a pulse on every qubit, and so is the longest."""
        return [self.renderer.step(schedule, schedules[-1:]) for schedule in schedules]

    def references(self, data_shots: int) -> Array:
        return reference_mask(data_shots, self.setup.acquisition.data_per_reference, len(self.measured))

    def cost(self) -> Cost:
        wiring, acquisition = self.setup.wiring, self.setup.acquisition
        full, rest = divmod(self.request.shots, acquisition.burst_shots)
        table = len(self.references(acquisition.burst_shots if full else rest))
        duration_s = (full * table + (len(self.references(rest)) if rest else 0)) * acquisition.shot_period_s
        if overruns := self.setup.overruns(self.prepared.duration_ns, self.request.herald):
            return Cost(duration_s, {}, overruns)
        memory = {}
        for awg, tracks in (
            (wiring.xy_awg, [s.xy for s in self._steps]),
            (wiring.control_awg, [s.control for s in self._steps]),
        ):
            waveforms = {waveform for track in tracks for waveform in track}
            samples = sum(len(waveform.samples) for waveform in waveforms)
            memory[awg] = {"waveforms": len(waveforms), "samples": samples, "sequence_steps": table}
        return Cost(duration_s, memory, self.setup.violations(self._steps))

    def program(self, batch: int, shots_left: int) -> tuple[TomographyBurst, int]:
        rng = np.random.default_rng([self.request.seed or 0, batch])
        shots, width = min(shots_left, self.setup.acquisition.burst_shots), len(self.measured)
        reference = self.references(shots)
        order = np.empty(len(reference), np.int64)
        draws = self._basis_sampler.draw(shots, rng) if self._basis_sampler else None
        order[~reference] = flat_index(draws.settings, 3) if draws else dealt(3**width, shots, rng)
        order[reference] = 3**width + dealt(2**width, len(order) - shots, rng)
        return TomographyBurst(
            self.setup, self._steps, order, 1 + self.request.herald, self, reference, draws
        ), shots
