"""GHZ, W and Ising ground states as matrix product states (MPS): a (2, left, right) array for each qubit."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tomolab.analysis._core import Array, InputError
from tomolab.analysis._states.matrix_product import with_ends

MAX_CHAIN_QUBITS = 1000
_MOST_ISING_QUBITS = 100
_ISING_BOND = 12
_DISORDER = (0.5, 1.5)
"""The range of a disordered chain's couplings and fields."""


def ghz(qubits: int, alternating: bool = False) -> list[Array]:
    """The bond carries the common bit. If `alternating`, every other qubit is flipped."""
    copy = np.array([np.diag([1.0, 0]), np.diag([0, 1.0])])
    sites = [copy[::-1] if alternating and qubit % 2 else copy for qubit in range(qubits)]
    return with_ends(sites, np.array([1, 1]), np.array([1, 1]))


def w(qubits: int, phases_rad: Array | None = None) -> list[Array]:
    """The bond says whether the excitation has been placed. With `phases_rad`, each place has its own phase."""
    amplitudes = np.ones(qubits) if phases_rad is None else np.exp(1j * phases_rad)
    sites = [np.array([np.eye(2), amplitude * np.eye(2, k=1)]) for amplitude in amplitudes]
    return with_ends(sites, np.array([1, 0]), np.array([0, 1]))


def random_phases(qubits: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(0, 2 * np.pi, qubits)


def ising_terms(qubits: int, seed: int | None = None) -> tuple[Array, Array]:
    """The weights of each ZZ and each X of an open chain. They are 1 or, with a seed, random."""
    if seed is None:
        return np.ones(qubits - 1), np.ones(qubits)
    rng = np.random.default_rng(seed)
    return rng.uniform(*_DISORDER, qubits - 1), rng.uniform(*_DISORDER, qubits)


@lru_cache(maxsize=64)
def ising(qubits: int, seed: int | None = None) -> list[Array]:
    """The ground state of `ising_terms`, by DMRG."""
    if qubits > _MOST_ISING_QUBITS:
        raise InputError(f"tfim is limited to {_MOST_ISING_QUBITS} qubits.")
    try:
        import quimb.tensor as tensors
    except ImportError:
        raise InputError(f"tfim:{qubits} is found by DMRG. Install it with: pip install quimb") from None
    couplings, fields = ising_terms(qubits, seed)
    terms = tensors.SpinHam1D()  # its operators are spins, which are half of the Pauli matrices
    for qubit, field in enumerate(fields):
        terms[qubit] += 2 * field, "X"
    for qubit, coupling in enumerate(couplings):
        terms[qubit, qubit + 1] += 4 * coupling, "Z", "Z"
    start = tensors.MPS_product_state([np.array([1.0, -1.0]) / np.sqrt(2)] * qubits)
    search = tensors.DMRG2(terms.build_mpo(qubits), bond_dims=_ISING_BOND, cutoffs=1e-10, p0=start)
    search.opts["local_eig_ham_dense"] = True
    if not search.solve(tol=1e-7, max_sweeps=30):
        raise InputError(f"DMRG did not converge for the Ising chain of {qubits} qubits.")
    state = search.state
    state.permute_arrays("plr")
    first, *bulk, last = map(np.asarray, state.arrays)
    return [first[:, None], *bulk, last[:, :, None]]


FAMILIES: dict[str, Callable[[int], list[Array]]] = {
    "ghz": ghz,
    "ghz-alt": lambda qubits: ghz(qubits, alternating=True),
    "w": w,
    "tfim": ising,
    "zero": lambda qubits: [np.array([1.0, 0]).reshape(2, 1, 1)] * qubits,
}
RANDOM_FAMILIES: dict[str, Callable[[int, int], list[Array]]] = {
    "w-phases": lambda qubits, seed: w(qubits, random_phases(qubits, seed)),
    "tfim-disorder": ising,
}
"""From the qubits and a seed."""
