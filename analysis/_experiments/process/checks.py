"""What process tomography refuses, and what it warns of."""

from itertools import permutations

import numpy as np

from tomolab.analysis._core import (
    Array,
    FitOptions,
    InputError,
    choi_of_ptm,
    process_fidelity,
    ptm_of_choi,
)
from tomolab.analysis._data import Inversion
from tomolab.analysis._estimators import CHANNEL_ESTIMATORS, SHIPPED
from tomolab.analysis._model_free import joint_sums
from tomolab.analysis._results import Rival, far_better

_EDGE_OF_NOISE = 3
"""The noise's eigenvalues reach twice their root mean square (Wigner's semicircle). This leaves a margin."""
_FOR_STATES = {
    "qubits": "--qubits",
    "paulis": "--pauli",
    "purities": "--purity",
    "observables": "--observable",
    "measures": "--measure",
    "certify": "--certify",
    "bootstrap": "--bootstrap",
    "graph": "--graph",
    "efficiency": "--efficiency",
    "cutoff": "--cutoff",
}


def check_process_options(options: FitOptions) -> None:
    for field, flag in _FOR_STATES.items():
        if getattr(options, field):
            raise InputError(f"{flag} is for the tomography of a state, and not of a process. Leave it out.")
    for name in options.models:
        if name in SHIPPED and name not in CHANNEL_ESTIMATORS:
            raise InputError(f"{name} doesn't take a process. Choose among {', '.join(CHANNEL_ESTIMATORS)}.")


def unphysical_warnings(process: Inversion) -> list[str]:
    choi = choi_of_ptm(process.ptm)
    lowest = np.linalg.eigh(choi)[1][:, 0]
    weights = ptm_of_choi(np.outer(lowest, lowest.conj()))[None]
    (eigenvalue,) = joint_sums(process, weights, None, weights)
    if -eigenvalue.value <= _EDGE_OF_NOISE * (np.sqrt(len(choi)) + 1) * eigenvalue.cautious_error:
        return []
    return [
        f"No physical channel gives these data: the Choi matrix that fits them has the eigenvalue {eigenvalue.value:.3f}. "
        "Check that r is (|0> + i|1>)/sqrt2 and that its outcome in Y is 0, and check the readout calibration."
    ]


def process_hints(ptm: Array, target: Array, target_name: str, qubits: int) -> list[str]:
    """Says so if a gate that is often mistaken for the target fits far better."""
    axes = target.reshape((2,) * 2 * qubits)
    rivals = [
        Rival(
            f"The target with its qubits in the order {', '.join(map(str, order))}",
            process_fidelity(
                ptm, axes.transpose([*order, *(qubits + each for each in order)]).reshape(target.shape)
            ),
            "Here qubit 0 is leftmost, and is a named gate's first qubit. Check the target's order and --bit-order.",
        )
        for order in list(permutations(range(qubits)))[1:]
    ]
    rivals += [
        Rival(
            "The target's complex conjugate",
            process_fidelity(ptm, target.conj()),
            "Check the sign of Y, and that of the gate's angles.",
        ),
        Rival(
            "The target's inverse",
            process_fidelity(ptm, target.conj().T),
            "Check the sign of the gate's angles.",
        ),
    ]
    return far_better(process_fidelity(ptm, target), target_name, rivals)
