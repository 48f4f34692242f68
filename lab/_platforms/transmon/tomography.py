"""The plan of a tomography run: one preparation, read in shuffled bases, with references in between."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, ClassVar

import numpy as np

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import Array, PulseErrors, tensor_product
from tomolab.analysis._data import digits_of, flat_index
from tomolab.analysis._model_free import Draws
from tomolab.analysis._states import Gate
from tomolab.drivers import Readings
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import played_text, route
from tomolab.lab._platforms.gate_level import certification_sampler, with_draws
from tomolab.lab._platforms.protocol import AnalysisOptions, Cost, PlanDescription, reply_matrix
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.controller import Burst, Playlist
from tomolab.lab._platforms.transmon.exchange import exchange
from tomolab.lab._platforms.transmon.gates import on_grid
from tomolab.lab._platforms.transmon.pulse_errors import leakage, pulse_errors
from tomolab.lab._platforms.transmon.references import balanced_shuffle, reference_mask, require_no_slip
from tomolab.lab._platforms.transmon.schedule import Schedule
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.wiring import Wiring

_CYCLE_STREAM = 2**32 - 1
"""Beyond the number of any batch."""


def _choose_qubits(request: RunRequest, wiring: Wiring) -> tuple[str, ...]:
    state = request.state
    names = list(wiring.qubits)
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
    shots: int
    """The data shots that the run wants of it. A run's last burst may play more, to spare an upload."""
    draws: Draws | None = None

    @property
    def counted(self) -> Array:
        """Which shots count towards the run's length."""
        return ~self.is_reference

    def record(self, readings: Readings) -> Shots:
        columns = [self.plan.setup.wiring.column(name) for name in self.plan.measured]
        width = len(columns)
        frames = self.playlist.frames
        after_herald = slice(frames - 1, None, frames)
        levels = readings.levels[after_herald, columns]
        outcomes = np.minimum(levels, 1)
        prepared = digits_of(np.where(self.is_reference, self.order - self.plan.first_pattern, 0), 2, width)
        require_no_slip(prepared, outcomes)
        errors = self.plan.pulse_errors
        if errors is not None:
            errors = errors._replace(leakage=errors.leakage + leakage(levels, self.is_reference))
        shots = Shots(
            digits_of(np.where(self.is_reference, 0, self.order % 3**width), 3, width),
            outcomes,
            role=self.is_reference.astype(np.uint8),
            prepared=prepared,
            leaked=levels == 2 if (levels == 2).any() else None,
            herald=np.minimum(readings.levels[::2, columns], 1) if frames > 1 else None,
            iq=readings.iq[after_herald, columns],
            thermal=self.plan.thermal,
            pulse_errors=None if errors is None else errors.table,
        )
        shots = self._labelled(shots)
        surplus = np.flatnonzero(self.counted)[self.shots :]
        return with_draws(shots.rows(np.arange(surplus[0])) if len(surplus) else shots, self.draws)

    def _labelled(self, shots: Shots) -> Shots:
        return shots

    def true_state(self, control: Callable[..., Any]) -> Array | None:
        """The state as the basis rotations begin."""
        prepared = self.plan.prepared
        return true_state_at(self, int(np.argmin(self.is_reference)), prepared, prepared.duration_ns, control)


def true_state_at(
    burst: TomographyBurst, shot: int, schedule: Schedule, time_ns: int, control: Callable[..., Any]
) -> Array:
    """The twin's state during one of a burst's shots, in a schedule's frames."""
    setup, qubits = burst.plan.setup, burst.plan.measured
    arrivals_s = control("arrivals", shot=shot)
    # Each frame starts when its own line arrives, and a calibration leaves them a little apart.
    starts_s = np.array(
        [
            arrivals_s[qubit] + setup.controller.lead_s(burst.playlist, setup.wiring.qubits[qubit].drive)
            for qubit in qubits
        ]
    )
    reply = control("state", shot=shot, time_s=starts_s.mean() + time_ns * 1e-9, qubits=qubits)
    phases = [
        schedule.phase_at(qubit, time_ns) + 2 * np.pi * setup.calibration.qubits[qubit].frequency_hz * late_s
        for qubit, late_s in zip(qubits, starts_s.mean() - starts_s, strict=True)
    ]
    frame = tensor_product([np.array([1, np.exp(1j * phase)]) for phase in phases])
    return np.asarray(reply_matrix(reply) * np.outer(frame, frame.conj()))


class Tomography:
    """`qubits` are those on which the circuit starts. `measured` are the same, in the order that routing leaves."""

    burst_type: ClassVar[type[TomographyBurst]] = TomographyBurst
    shots_per_setting: ClassVar[int] = 1
    """How many shots are played for each that counts, besides the readout's references."""

    def __init__(self, setup: Setup, request: RunRequest) -> None:
        self.setup = setup
        self.request = request
        self.qubits = self.measured = _choose_qubits(request, setup.wiring)
        self._basis_sampler = certification_sampler(request)
        self._compile()

    def _compile(self) -> None:
        setup, request = self.setup, self.request
        state = request.state
        if state.family == "exchange":
            self.prepared, self._text = exchange(setup, self.qubits, state.seed, on_grid(request.delay_s))
            return
        routed = route(request, self.qubits, setup.pairs_with_cz(), pinned=request.qubits is not None)
        self.final_places = places = routed.final_places
        self.measured = tuple(self.qubits[place] for place in places)
        self.circuit = routed.circuit
        if request.delay_s:
            self.circuit += [Gate("barrier", places), Gate("delay", places[:1], (request.delay_s,))]
        self._text = played_text(self.circuit, self.qubits)
        self.prepared = compile_circuit(self.circuit, self.qubits, setup)

    @property
    def description(self) -> PlanDescription:
        duration_s = self.prepared.duration_ns * 1e-9
        return {"circuit": self._text, "qubit_names": list(self.measured), "preparation_s": duration_s}

    @property
    def analysis_options(self) -> AnalysisOptions:
        return {}

    @cached_property
    def thermal(self) -> Array:
        """Each measured qubit's excited population as the circuit begins. After a herald, it is what has come back."""
        populations = [
            self.setup.calibration.qubits[name].thermal_population
            * (self.setup.reheating(name) if self.request.herald else 1)
            for name in self.measured
        ]
        return np.array(populations)

    @cached_property
    def pulse_errors(self) -> PulseErrors | None:
        return pulse_errors(self.setup, self.measured, self.prepared)

    @property
    def settings(self) -> int:
        """How many the run chooses among."""
        bases: int = 3 ** len(self.measured)
        return bases

    @property
    def first_pattern(self) -> int:
        """The place of the first reference in the playlist."""
        return self.settings * self.shots_per_setting

    @property
    def _most_settings(self) -> int:
        """In one burst."""
        return max(self.setup.acquisition.burst_shots // self.shots_per_setting, 1)

    def _preparations(self) -> list[Schedule]:
        return [self.prepared]

    def _data_shots(self, settings: Array, rng: np.random.Generator) -> Array:
        """The places in the playlist of the shots that measure some settings."""
        return settings

    @cached_property
    def playlist(self) -> Playlist:
        """All bases after each preparation, then all reference patterns, each in the order of its digits."""
        timeline = self.setup.timeline()
        schedules = [
            timeline.in_bases(prepared, dict(zip(self.measured, bases, strict=True)))
            for prepared in self._preparations()
            for bases in product(range(3), repeat=len(self.measured))
        ]
        return Playlist(self.setup.calibration, schedules + self.patterns, self.request.herald, alike=True)

    @cached_property
    def patterns(self) -> list[Schedule]:
        patterns = product(range(2), repeat=len(self.measured))
        return [self.setup.pattern(dict(zip(self.measured, bits, strict=True))) for bits in patterns]

    @cached_property
    def _cycle(self) -> list[Array]:
        """The bases of a few bursts, which a long run plays in turn. Together they have each basis equally often.

        Uploading a table takes longer than playing it. So only a run that chooses its bases, or that fits in one
        burst, has no cycle.
        """
        most = self._most_settings
        if self._basis_sampler or self.request.shots <= most:
            return []
        kinds = self.settings
        rounds = 1
        if kinds <= most:  # The run is divided evenly, so that its last burst plays few shots in vain.
            bursts = math.ceil(self.request.shots / (most // kinds * kinds))
            rounds = math.ceil(self.request.shots / bursts / kinds)
        rng = np.random.default_rng([self.request.seed or 0, _CYCLE_STREAM])
        return np.array_split(balanced_shuffle(kinds, kinds * rounds, rng), math.ceil(kinds / most))

    def references(self, data_shots: int) -> Array:
        return reference_mask(data_shots, self.setup.acquisition.data_per_reference, len(self.measured))

    def cost(self) -> Cost:
        acquisition = self.setup.acquisition
        size = len(self._cycle[0]) if self._cycle else min(self._most_settings, self.request.shots)
        full_bursts, rest = divmod(self.request.shots, size)
        table_length = len(self.references(size * self.shots_per_setting))
        last_length = table_length if self._cycle else len(self.references(rest * self.shots_per_setting))
        duration_s = (full_bursts * table_length + (last_length if rest else 0)) * acquisition.shot_period_s
        if overruns := self.setup.overruns(self.prepared.duration_ns, self.request.herald):
            return Cost(duration_s, {}, overruns)
        controller = self.setup.controller
        return Cost(
            duration_s, controller.memory(self.playlist, table_length), controller.violations(self.playlist)
        )

    def program(self, batch: int, shots_left: int) -> tuple[TomographyBurst, int]:
        width = len(self.measured)
        turn = batch % len(self._cycle) if self._cycle else batch
        rng = np.random.default_rng([self.request.seed or 0, turn])
        draws = None
        if self._cycle:
            bases = self._cycle[turn]
        elif self._basis_sampler:
            draws = self._basis_sampler.draw(min(shots_left, self._most_settings), rng)
            bases = flat_index(draws.settings, 3)
        else:
            bases = balanced_shuffle(self.settings, min(shots_left, self._most_settings), rng)
        data = self._data_shots(bases, rng)
        is_reference = self.references(len(data))
        order = np.empty(len(is_reference), np.int64)
        order[~is_reference] = data
        order[is_reference] = self.first_pattern + balanced_shuffle(2**width, len(order) - len(data), rng)
        shots = min(shots_left, len(bases))
        burst = self.burst_type(
            self.playlist, order, self, is_reference, shots, draws, recurs=bool(self._cycle)
        )
        return burst, shots
