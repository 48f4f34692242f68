"""Says so when a state that is often mistaken for the target fits far better. The target itself is never changed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tomolab.analysis._core import Array, as_matrix, fidelity, qubits_of, reduced_state
from tomolab.analysis._states import BELL_STATES, MatrixProduct, State, with_levels

_LEAST_GAIN = 0.1
_FAR = 2.0
"""A state fits far better if it has so many times the fidelity, or this fraction of the infidelity."""
_CLEARLY_ENTANGLED = 0.6
"""A product state has a fidelity of up to 1/2 with some Bell state, which is no sign of a wrong name."""
_SAME = 1 - 1e-6
_ORDER = "Here qubit 0 is leftmost, and in Qiskit rightmost, in vectors as in counts. Check the target's order and --bit-order."
_SIGN = "Check the sign of the rotation that reads Y, or --circular-sign for photons."
_REVERSED = "The target with its qubits in the reverse order"
_CONJUGATE = "The target's complex conjugate, which has the other sign of Y,"
_BOTH = "The target's complex conjugate with its qubits in the reverse order"


class Rival(NamedTuple):
    name: str
    fidelity: float
    advice: str


def qubit_hints(rho: Array, target: Array, target_name: str) -> list[str]:
    backwards = range(qubits_of(len(rho)))[::-1]
    mirrored = reduced_state(rho, backwards)
    rivals = [
        Rival(_REVERSED, fidelity(mirrored, target), _ORDER),
        Rival(_CONJUGATE, fidelity(rho.conj(), target), _SIGN),
        Rival(_BOTH, fidelity(mirrored.conj(), target), f"{_ORDER} {_SIGN}"),
        *_other_bell_states(rho, target),
    ]
    return far_better(fidelity(rho, target), target_name, rivals)


def _other_bell_states(rho: Array, target: Array) -> Iterator[Rival]:
    vectors = {name: State.parse(name).array() for name in BELL_STATES} if len(target) == 4 else {}
    if any(fidelity(as_matrix(target), vector) > _SAME for vector in vectors.values()):
        for name, vector in vectors.items():
            if (overlap := fidelity(rho, vector)) > _CLEARLY_ENTANGLED:
                yield Rival(
                    f"The Bell state {name}",
                    overlap,
                    f"If that is the one that you mean, give --target {name}.",
                )


def chain_hints(state: MatrixProduct, matrices: list[Array], target_name: str) -> list[str]:
    """For a state that is too wide for a density matrix. `matrices` are the target's, each (2, left, right)."""
    mirrored = [each.mT for each in reversed(matrices)]
    rivals = [
        Rival(_REVERSED, state.fidelity(mirrored), _ORDER),
        Rival(_CONJUGATE, state.fidelity([each.conj() for each in matrices]), _SIGN),
        Rival(_BOTH, state.fidelity([each.conj() for each in mirrored]), f"{_ORDER} {_SIGN}"),
    ]
    return far_better(state.fidelity(matrices), target_name, rivals)


def light_hints(rho: Array, target: State) -> list[str]:
    array = with_levels(target.array(), len(rho))
    family, _, numbers = target.name.partition(":")
    if family == "fock" and numbers.isdecimal() and target.is_light:
        photons = int(numbers)
        population = rho[photons, photons].real if photons < len(rho) else 0.0
        return [
            f"{target.name} is the vacuum, since fock takes a list of amplitudes. The state of exactly that many "
            f"photons is number:{photons}, which would give a fidelity of {population:.3f}."
        ]
    signs = (-1) ** np.arange(len(rho))
    rivals = [
        Rival("The target's complex conjugate", fidelity(rho.conj(), array), "Check --phase-sign."),
        Rival(
            "The target turned by half a turn",
            fidelity(rho * np.outer(signs, signs), array),
            "Check the sign of the quadratures, and where the phase has its zero.",
        ),
    ]
    return far_better(fidelity(rho, array), target.name, rivals)


def far_better(own: float, target_name: str, rivals: list[Rival]) -> list[str]:
    """The first rival that is as good as the best, since the simpler ones come first."""
    best = max(rival.fidelity for rival in rivals)
    rival = next(rival for rival in rivals if rival.fidelity > best - _LEAST_GAIN / 2)
    is_far = rival.fidelity > _FAR * own or _FAR * (1 - rival.fidelity) < 1 - own
    if rival.fidelity < own + _LEAST_GAIN or not is_far:
        return []
    return [
        f"{rival.name} fits far better: the estimate has a fidelity of {rival.fidelity:.3f} with it, and "
        f"{own:.3f} with {target_name}. {rival.advice} Nothing was switched."
    ]
