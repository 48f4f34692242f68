"""What platforms share for process tomography. Each setting is played once with the gate, and once without it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tomolab.analysis import InputError, ProcessShots, Shots
from tomolab.analysis._core import DATA, Array, choi_of_ptm, to_coefficients
from tomolab.analysis._data import digits_of
from tomolab.analysis._states import MAX_GATES, Circuit, Gate, from_transpiled
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.circuits import as_process, compiled
from tomolab.lab._platforms.steering import bridged, with_czs

PREPARING_ANGLES = np.pi / 2 * np.array([[0, 0], [2, 0], [1, 0], [1, 2], [1, 1], [1, -1]])
"""Theta and phi of the gate u that takes 0 to each of 0 1 + - r l."""
_LEAST_SPREAD = 0.02
"""Inputs that differ by less in some direction don't show what the channel does to it."""


def setting_count(qubits: int) -> int:
    """Each qubit has six preparations and three bases."""
    count: int = 18**qubits
    return count


@dataclass(frozen=True, eq=False)
class ProcessSettings:
    """Those of a batch's data shots."""

    prepared: Array
    bases: Array
    repeats: Array

    @classmethod
    def of(cls, numbers: Array, qubits: int, repeats: int) -> "ProcessSettings":
        """Settings are numbered by preparation and then by basis. Those of the empty process follow all of the gate's."""
        is_empty, setting = np.divmod(numbers, setting_count(qubits))
        prepared, bases = np.divmod(setting, 3**qubits)
        return cls(
            digits_of(prepared, 6, qubits), digits_of(bases, 3, qubits), np.where(is_empty, 0, repeats)
        )

    def put_on(self, shots: Shots) -> ProcessShots:
        """`shots` has the readout's references too."""
        assert shots.prepared is not None
        is_data = shots.role == DATA
        prepared, repeats = shots.prepared.copy(), np.zeros(len(shots.outcomes), np.uint16)
        prepared[is_data], repeats[is_data] = self.prepared, self.repeats
        return ProcessShots.from_arrays(shots.to_arrays() | {"prepared": prepared, "repeats": repeats})


def settings_of_batch(request: RunRequest, first: int, count: int) -> Array:
    """Part of one shuffle of all settings, which is repeated without end. So a run has them equally often."""
    shuffle = np.random.default_rng(request.seed or 0).permutation(setting_count(request.state.qubits))
    return shuffle.take(np.arange(first, first + count), mode="wrap")


def with_empty_process(settings: Array, qubits: int, rng: np.random.Generator) -> Array:
    return rng.permutation(np.concatenate([settings, settings + setting_count(qubits)]))


def one_gate(request: RunRequest, links: Sequence[tuple[int, int]]) -> Circuit:
    """As u, cz, barriers and delays on linked qubits. Each qubit ends where it began, so that the gate can be repeated."""
    gate = request.state
    native = compiled(
        gate.circuit(), request.optimize, basis_gates=["u", "cz", "delay"], **as_process(request.optimize)
    )
    circuit = with_czs(bridged(from_transpiled(native), links, gate.qubits))
    if len(circuit) * request.repeats > MAX_GATES:
        raise InputError(
            f"{request.repeats} times {gate.name} is over the limit of {MAX_GATES:,} operations."
        )
    return circuit


def repeated(circuit: Circuit, request: RunRequest) -> Circuit:
    """Barriers keep the repeats apart. A delay follows the last."""
    barrier = Gate("barrier", tuple(range(request.state.qubits)))
    whole = [*circuit, barrier] * request.repeats
    return [*whole, Gate("delay", (0,), (request.delay_s,))] if request.delay_s else whole[:-1]


def true_choi_state(before: Sequence[Array], after: Sequence[Array]) -> Array | None:
    """The channel that takes some density matrices to others. None if they are too few to tell."""
    inputs, outputs = (np.array([to_coefficients(rho) for rho in states]) for states in (before, after))
    transposed, _, rank, _ = np.linalg.lstsq(inputs, outputs, rcond=_LEAST_SPREAD)
    return choi_of_ptm(transposed.T) / len(before[0]) if rank == inputs.shape[1] else None
