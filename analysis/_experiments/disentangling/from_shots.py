"""The variational search from measured bits.

Gradients come from the parameter-shift rule. Momentum and an average of the last angles smooth their noise, and
each circuit gets more shots whenever the loss stops falling. Where more shots no longer help is the noise floor.
"""

from itertools import product

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._experiments.disentangling.blocks import block_gates
from tomolab.analysis._experiments.disentangling.probe import Probe
from tomolab.analysis._experiments.disentangling.search import Search, Stage
from tomolab.analysis._results import StageEnd
from tomolab.analysis._states import Circuit, rotation

DEFAULT_LOSS = 1e-3
_SHOTS_PER_CIRCUIT = (12, 48, 192, 768, 3072, 12_288)
_FEWEST_SHOTS_AT_A_FLOOR = 192
_MOMENTUM = 0.5
_MEMORY = 0.6
"""How much of the running average of the angles is kept at each step."""
_WINDOW = 3
_LEAST_FALL = 0.03
"""A loss that falls by less than this share from one window of steps to the next has stopped falling."""
_LEAST_GAIN_FROM_SHOTS = 0.2
_LAST_SHOTS = 4000
_STUCK = 0.25
"""So high a loss is a flat stretch more often than a floor."""


def _falls(losses: list[float], error: float) -> bool:
    if len(losses) < 2 * _WINDOW:
        return True
    earlier, later = np.mean(losses[-2 * _WINDOW : -_WINDOW]), np.mean(losses[-_WINDOW:])
    return bool(earlier - later > max(error * np.sqrt(2 / _WINDOW), _LEAST_FALL * later))


def _shifted(blocks: Circuit, qubits: int, index: tuple[int, ...], shift: float) -> Circuit:
    """The blocks with one angle shifted. Each block has a rotation for each qubit, and one CNOT fewer."""
    block, qubit, axis = index
    place = block * (2 * qubits - 1) + qubit
    angles = list(blocks[place].parameters)
    angles[axis] += shift
    return [*blocks[:place], rotation(qubit, angles), *blocks[place + 1 :]]


def _descend(search: Search, stage: Stage, probe: Probe, angles: Array, reserved_shots: int) -> StageEnd:
    """Lower the loss of one stage. It leaves the `reserved_shots` to the later stages."""
    before, qubit = search.gates, angles.shape[1] - 1
    goal = search.options.loss or DEFAULT_LOSS
    # A rotation about z at the very end changes no bit.
    free = [index for index in np.ndindex(angles.shape) if (index[0], index[2]) != (len(angles) - 1, 1)]
    rate = min(2 / len(angles), 1.2)
    velocity, average = np.zeros(len(free)), angles.copy()
    loss_copies = max(4, len(free) // 2)  # the loss itself gets so many circuits' shots
    stage.parameters = len(free)
    stage.gates = block_gates(average)
    earlier_level = np.inf
    for shots in _SHOTS_PER_CIRCUIT:
        losses: list[float] = []
        while _falls(losses, stage.error or 0.0):
            if probe.left - (2 * len(free) + loss_copies) * shots < reserved_shots:
                return "out of shots"
            shifts = product((np.pi / 2, -np.pi / 2), free)
            blocks = block_gates(angles)
            circuits = [before + _shifted(blocks, qubit + 1, index, shift) for shift, index in shifts]
            up, down = probe.losses(circuits, shots, qubit)[0].reshape(2, -1)
            velocity = _MOMENTUM * velocity + (up - down) / 2
            angles[tuple(np.transpose(free))] -= rate * velocity
            average += (1 - _MEMORY) * (angles - average)
            stage.gates = block_gates(average)
            stage.steps += 1
            stage.loss, stage.error = probe.loss(search.gates, loss_copies * shots, qubit)
            stage.note(loss=stage.loss)
            losses.append(stage.loss)
            search.on_step(search)
            if stage.loss + stage.error <= goal:
                return "reached"
        level = float(np.mean(losses[-_WINDOW:]))
        least_gain = goal + _LEAST_GAIN_FROM_SHOTS * level
        would_be_seen = least_gain > (stage.error or 0) and shots >= _FEWEST_SHOTS_AT_A_FLOOR
        if would_be_seen and earlier_level - level < least_gain:
            break
        earlier_level = level
    return "noise floor" if stage.loss < _STUCK else "not reached"


def search_from_shots(search: Search, probe: Probe) -> None:
    qubits, rng = search.qubits, np.random.default_rng(search.options.seed)
    search.repeats = repeats = search.options.repeats_for(qubits, exact=False)
    last_shots = max(1, min(_LAST_SHOTS, probe.left // (10 * qubits)))
    for active in range(qubits, 0, -1):
        stage = search.begin(active - 1)
        # The stages share the shots in proportion to their numbers of angles, which grow as the square.
        later = sum(size**2 for size in range(active))
        reserved = (probe.left - last_shots) * later // (later + active**2) + last_shots
        angles = 2 * np.pi * rng.random((active * repeats, active, 3))
        stage.ended = _descend(search, stage, probe, angles, reserved)
        # The value at which a search stops is a lucky one, so the loss is measured afresh.
        stage.loss, stage.error = probe.loss(search.gates, last_shots, active - 1)
        search.on_step(search)
