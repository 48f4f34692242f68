"""Gradient ascent pulse engineering: shaped pulses that work across the spins' ensemble of errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from tomolab.analysis._core import Array
from tomolab.lab._platforms.nmr.spins import Spins

Merit = Callable[[list[Array]], tuple[float, float, list[Array]]]
"""From each pulse's unitaries to the mean fidelity, the cost, and the cost's slope G for each pulse."""

_READOUT_ROTATIONS = {
    "I": np.eye(2),
    "X": np.array([[1, -1j], [-1j, 1]]) / 2**0.5,
    "Y": np.array([[1, -1], [1, 1]]) / 2**0.5,
}
_STARTS = 4
_SIGNAL_WEIGHT = 0.02
"""Rewards the size of the pseudo-pure signal, nearly all of which the fidelity alone would trade for its last digit."""


@dataclass(frozen=True)
class Search:
    lengths_s: tuple[float, ...]
    step_s: float
    max_hz: float
    """The RF amplitude is kept below this."""
    goal: float
    iterations: int


def optimise(spins: Spins, merit: Merit, search: Search) -> tuple[list[Array], float]:
    """The pulses in hertz, and their fidelity. A start that ends far from the goal is followed by another."""
    ends = np.cumsum([round(length_s / search.step_s) for length_s in search.lengths_s])
    best: tuple[list[Array], float] = [], -np.inf

    def cost(flat: Array) -> tuple[float, Array]:
        nonlocal best
        free = flat.view(complex)
        softened = 1 / np.sqrt(1 + abs(free) ** 2)  # keeps the amplitude below its limit, smoothly
        pulses = np.split(search.max_hz * free * softened, ends[:-1])
        unitaries, pullbacks = zip(*(spins.propagate(pulse, search.step_s) for pulse in pulses), strict=True)
        fidelity, value, slopes = merit(list(unitaries))
        best = max(best, (pulses, fidelity), key=lambda found: found[1])
        by_pulse = [back(each) for back, each in zip(pullbacks, slopes, strict=True)]
        slope = search.max_hz * np.concatenate(by_pulse)
        return value, (softened * slope - softened**3 * free * (slope.conj() * free).real).view(float)

    def stop_at_goal(intermediate_result: OptimizeResult) -> None:
        if best[1] >= search.goal:
            raise StopIteration

    for seed in range(_STARTS):
        start = np.random.default_rng(seed).standard_normal(2 * ends[-1]) * 0.1
        options = {"maxiter": search.iterations, "maxcor": 30, "ftol": 0, "gtol": 0}
        minimize(cost, start, jac=True, method="L-BFGS-B", callback=stop_at_goal, options=options)  # type: ignore[call-overload]
        if 1 - best[1] < 1.5 * (1 - search.goal):
            break
    return best


def _overlap(wanted: Array) -> Merit:
    """|Tr(wanted+ U)|^2, for `wanted` scaled so that it is at most one."""

    def merit(unitaries: list[Array]) -> tuple[float, float, list[Array]]:
        overlaps = np.einsum("ij,mij->m", wanted.conj(), unitaries[0])
        fidelity = float(np.mean(abs(overlaps) ** 2))
        return fidelity, 1 - fidelity, [-2 * overlaps[:, None, None] * wanted / len(overlaps)]

    return merit


def to_state(vector: Array) -> Merit:
    """For a pulse that takes |0..0> to a state."""
    return _overlap(np.outer(vector, np.eye(len(vector))[0]))


def to_readout(spins: Spins, label: str, length_s: float) -> Merit:
    """Rotations by pi/2, as if they all happened at the pulse's centre while the couplings act throughout."""
    half = spins.coupled(length_s / 2)
    rotation = reduce(np.kron, [_READOUT_ROTATIONS[letter] for letter in label])
    return _overlap(half[:, None] * rotation * half / len(half))


def to_pseudo_pure(spins: Spins, crush_s: float) -> Merit:
    """From the thermal state, with a gradient after each pulse. A gradient spares coherences of order zero, so the pulses mustn't leave any."""
    total = spins.z.sum(1)
    free = spins.free(crush_s)
    crush = (total[:, None] == total) * free[:, :, None] * free[:, None].conj()
    wanted = np.diag(np.eye(len(total))[0] - 1 / len(total))
    wanted /= np.linalg.norm(wanted)

    def merit(unitaries: Sequence[Array]) -> tuple[float, float, list[Array]]:
        states = [np.diag(total)[None]]
        for unitary in unitaries:
            states.append(crush * (unitary @ states[-1] @ unitary.conj().mT))
        signal = np.einsum("ij,mij->m", wanted, states[-1]).real[:, None, None]
        norm = np.linalg.norm(states[-1], axis=(1, 2), keepdims=True)
        back = (signal * states[-1] / norm**3 - wanted / norm - _SIGNAL_WEIGHT * wanted) / len(signal)
        slopes = []
        for unitary, state in zip(unitaries[::-1], states[-2::-1], strict=True):
            back = back * crush.conj()
            slopes.append(2 * back @ unitary @ state)
            back = unitary.conj().mT @ back @ unitary
        fidelity = float(np.mean(signal / norm))
        return fidelity, 1 - fidelity - _SIGNAL_WEIGHT * float(signal.mean()), slopes[::-1]

    return merit
