"""The plan of process tomography on transmons."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import Array
from tomolab.analysis._states import Gate
from tomolab.lab._platforms.circuits import played_text
from tomolab.lab._platforms.processes import (
    PREPARING_ANGLES,
    ProcessSettings,
    one_gate,
    repeated,
    setting_count,
    true_choi_state,
    with_empty_process,
)
from tomolab.lab._platforms.transmon.calibration import pair_name
from tomolab.lab._platforms.transmon.compiler import compile_circuit
from tomolab.lab._platforms.transmon.gates import pulse_count
from tomolab.lab._platforms.transmon.schedule import Pulse, Schedule
from tomolab.lab._platforms.transmon.tomography import Tomography, TomographyBurst, true_state_at

_INPUTS_FOR_TRUTH = 100
"""Three qubits have 216 inputs. So many of them span all states, and take the twin less time."""


@dataclass(frozen=True, eq=False)
class ProcessBurst(TomographyBurst):
    plan: "ProcessTomography"

    @property
    def counted(self) -> Array:
        return np.asarray(self.order < self.plan.settings)

    def _labelled(self, shots: Shots) -> Shots:
        plan = self.plan
        return ProcessSettings.of(
            self.order[~self.is_reference], len(plan.qubits), plan.request.repeats
        ).put_on(shots)

    def true_state(self, control: Callable[..., Any]) -> Array | None:
        """The Choi state of what happens between the end of the preparing pulses and the start of the basis pulses."""
        plan = self.plan
        with_gate = np.flatnonzero(self.counted)
        firsts = np.unique(self.order[with_gate] // 3 ** len(plan.qubits), return_index=True)[1]
        shots = np.sort(with_gate[firsts])[:_INPUTS_FOR_TRUTH].tolist()
        before, after = [], []
        for shot in shots:
            # The gate may begin with a virtual Z. The frames of the empty process don't have that.
            own, empty = (self.playlist.schedules[self.order[shot] + first] for first in (0, plan.settings))
            before.append(true_state_at(self, shot, empty, plan.preparing_ns, control))
            after.append(true_state_at(self, shot, own, plan.prepared.duration_ns, control))
        return true_choi_state(before, after)


class ProcessTomography(Tomography):
    """All that follows the preparing pulses is the same for every input, and so are the qubits' frames."""

    burst_type = ProcessBurst
    shots_per_setting = 2

    def _compile(self) -> None:
        names = self.qubits
        pairs = [pair for pair in self.setup.pairs_with_cz() if set(pair) <= set(names)]
        gate = one_gate(self.request, [(names.index(a), names.index(b)) for a, b in pairs])
        circuit = repeated(gate, self.request)
        self._text = played_text(circuit, names)
        self.preparing_ns = 2 * max(map(self.setup.timeline().pulse_ns, names))
        self.prepared, self._empty = self._after_preparing(circuit), self._after_preparing([])
        self.benchmark = None
        if [each.name for each in gate] == ["cz"] and len(names) == 2:
            self.benchmark = f"rb-cz {pair_name(pairs[0])}", "cz_fidelity"

    def _after_preparing(self, circuit: list[Gate]) -> Schedule:
        wait = [
            Gate("delay", (0,), (self.preparing_ns * 1e-9,)),
            Gate("barrier", tuple(range(len(self.qubits)))),
        ]
        timeline = self.setup.timeline()
        for name in self.qubits:
            timeline.excite(name, self.preparing_ns - timeline.pulse_ns(name) // 2)
        return compile_circuit(wait + circuit, self.qubits, self.setup, timeline)

    def _preparing(self, inputs: tuple[int, ...]) -> list[Pulse]:
        """They all end together."""
        timeline, pulses = self.setup.timeline(), []
        for name, (theta, phi) in zip(self.qubits, PREPARING_ANGLES[list(inputs)].tolist(), strict=True):
            start_ns = self.preparing_ns - pulse_count(theta) * timeline.pulse_ns(name)
            pulses += timeline.pulses(name, start_ns, theta, phi + np.pi / 2)
        return pulses

    @property
    def settings(self) -> int:
        return setting_count(len(self.qubits))

    @cached_property
    def pulse_errors(self) -> None:
        """The empty process measures them."""

    def _preparations(self) -> list[Schedule]:
        preparing = [self._preparing(inputs) for inputs in product(range(6), repeat=len(self.qubits))]
        return [
            replace(schedule, pulses=(*pulses, *schedule.pulses))
            for schedule in (self.prepared, self._empty)
            for pulses in preparing
        ]

    def _data_shots(self, settings: Array, rng: np.random.Generator) -> Array:
        return with_empty_process(settings, len(self.qubits), rng)
