"""A gate's fidelity without a model, with the empty process as its reference."""

from dataclasses import replace

import numpy as np

from tomolab.analysis._core import Array, Measured, ptm_of_unitary
from tomolab.analysis._data import Inversion


def polarisation(fidelity: float, qubits: int) -> float:
    """The share of any state that a depolarizing channel with this process fidelity keeps."""
    size: int = 4**qubits
    return (size * fidelity - 1) / (size - 1)


def fidelity_weights(unitary: Array) -> Array:
    """Their sum with a PTM is its process fidelity with the unitary."""
    return ptm_of_unitary(unitary) / unitary.size


def joint_sums(gate: Inversion, of_gate: Array, empty: Inversion | None, of_empty: Array) -> list[Measured]:
    """Sums over both PTMs, each with its weights, (sums, 4^N, 4^N). One readout calibration corrects both."""
    sums, shifts = gate.measure(of_gate), np.tensordot(of_gate, gate.readout_changes, ((1, 2), (1, 2)))
    if empty is not None:
        sums = [own + other for own, other in zip(sums, empty.measure(of_empty), strict=True)]
        shifts += np.tensordot(of_empty, empty.readout_changes, ((1, 2), (1, 2)))
    return [each.with_more_variance(shift @ shift) for each, shift in zip(sums, shifts, strict=True)]


def measured_fidelity(process: Inversion, unitary: Array) -> Measured | None:
    """With whatever preparation and measurement add. None if the settings don't determine it."""
    weights = fidelity_weights(unitary)
    return joint_sums(process, weights[None], None, weights)[0] if process.determines(weights) else None


def referenced_fidelity(
    gate: Inversion,
    unitary: Array,
    empty: Inversion,
    empty_unitary: Array,
    biases: tuple[float, float] = (0, 0),
) -> Measured:
    """The two polarisations are divided, as in interleaved benchmarking. Each fidelity first loses its bias."""
    of_gate, of_empty = fidelity_weights(unitary), fidelity_weights(empty_unitary)
    kept = polarisation(float(np.vdot(of_empty, empty.ptm)) - biases[1], gate.qubits)
    ratio = polarisation(float(np.vdot(of_gate, gate.ptm)) - biases[0], gate.qubits) / kept
    (linearised,) = joint_sums(gate, of_gate[None] / kept, empty, -ratio * of_empty[None] / kept)
    return replace(linearised, value=ratio + (1 - ratio) / unitary.size)
