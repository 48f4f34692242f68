"""The variational search from measured bits.

Gradients come from the parameter-shift rule. Momentum and an average of the last angles smooth their noise, and
each circuit gets more shots whenever the loss stops falling. Where more shots no longer help is the noise floor.
"""

import numpy as np

from tomolab.analysis._core import Array
from tomolab.analysis._experiments.disentangling.blocks import block_gates
from tomolab.analysis._experiments.disentangling.probe import Probe
from tomolab.analysis._experiments.disentangling.search import Search, Stage

DEFAULT_LOSS = 1e-3
_SHOTS = (12, 48, 192, 768, 3072, 12_288)
_MOMENTUM, _MEMORY = 0.5, 0.6
_WINDOW = 3
_LAST_SHOTS = 4000
_STUCK = 0.25
"""So high a loss is a flat stretch more often than a floor."""


def _falls(losses: list[float], error: float) -> bool:
    if len(losses) < 2 * _WINDOW:
        return True
    earlier, later = np.mean(losses[-2 * _WINDOW : -_WINDOW]), np.mean(losses[-_WINDOW:])
    return bool(earlier - later > max(error * np.sqrt(2 / _WINDOW), 0.03 * later))


def _shifted(angles: Array, index: tuple[int, ...], shift: float) -> Array:
    shifted = angles.copy()
    shifted[index] += shift
    return shifted


def _descend(search: Search, stage: Stage, probe: Probe, angles: Array, floor: int) -> None:
    """It stops when only `floor` shots are left, which are the later stages'."""
    before, qubit, goal = search.gates, angles.shape[1] - 1, search.options.loss or DEFAULT_LOSS
    # A turn about z at the very end changes no bit.
    free = [index for index in np.ndindex(angles.shape) if (index[0], index[2]) != (len(angles) - 1, 1)]
    rate, velocity, smooth, reached = min(2 / len(angles), 1.2), np.zeros(len(free)), angles.copy(), np.inf
    stage.parameters, stage.gates, copies = len(free), block_gates(smooth), max(4, len(free) // 2)
    for shots in _SHOTS:
        losses: list[float] = []
        while _falls(losses, stage.error or 0.0):
            if probe.left - (2 * len(free) + copies) * shots < floor:
                stage.ended = "out of shots"
                return
            shifted = [
                before + block_gates(_shifted(angles, index, shift))
                for shift in (np.pi / 2, -np.pi / 2)
                for index in free
            ]
            up, down = probe.losses(shifted, shots, qubit)[0].reshape(2, -1)
            velocity = _MOMENTUM * velocity + (up - down) / 2
            angles[tuple(np.transpose(free))] -= rate * velocity
            smooth += (1 - _MEMORY) * (angles - smooth)
            stage.gates, stage.steps = block_gates(smooth), stage.steps + 1
            stage.loss, stage.error = (
                float(x[0]) for x in probe.losses([search.gates], copies * shots, qubit)
            )
            stage.note(loss=stage.loss)
            losses.append(stage.loss)
            search.on_step(search)
            if stage.loss + stage.error <= goal:
                stage.ended = "reached"
                return
        level = float(np.mean(losses[-_WINDOW:]))
        if reached - level < goal + 0.2 * level > (stage.error or 0) and shots >= _SHOTS[2]:
            break
        reached = level
    stage.ended = "noise floor" if stage.loss < _STUCK else "not reached"


def search_from_shots(search: Search, probe: Probe) -> None:
    qubits, rng = search.qubits, np.random.default_rng(search.options.seed)
    search.repeats = repeats = search.options.repeats_for(qubits, exact=False)
    last_shots = max(1, min(_LAST_SHOTS, probe.left // (10 * qubits)))
    for active in range(qubits, 0, -1):
        stage, later = search.begin(active - 1), sum(size**2 for size in range(active))
        floor = (probe.left - last_shots) * later // (later + active**2) + last_shots
        _descend(search, stage, probe, 2 * np.pi * rng.random((active * repeats, active, 3)), floor)
        # The value at which a search stops is a lucky one, so the loss is measured afresh.
        stage.loss, stage.error = (float(x[0]) for x in probe.losses([search.gates], last_shots, active - 1))
        search.on_step(search)
