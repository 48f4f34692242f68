"""The named states that are matrix products at any size."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from tomolab.analysis._base import Array, InputError

MAX_CHAIN_QUBITS = 1000
_MOST_ISING_QUBITS = 100
_ISING_BOND = 12


def _closed(bulk: list[Array], left: list[float], right: list[float]) -> list[Array]:
    bulk[0] = (np.array(left) @ bulk[0])[:, None]
    bulk[-1] = (bulk[-1] @ np.array(right))[:, :, None]
    return bulk


def ghz(qubits: int, alternating: bool = False, sign: int = 1) -> list[Array]:
    copy = np.array([np.diag([1.0, 0]), np.diag([0, 1.0])])
    return _closed([copy[::-1] if alternating and q % 2 else copy for q in range(qubits)], [1, sign], [1, 1])


def w(qubits: int) -> list[Array]:
    return _closed([np.array([np.eye(2), np.eye(2, k=1)])] * qubits, [1, 0], [0, 1])


@lru_cache(maxsize=64)
def ising(qubits: int) -> list[Array]:
    """The ground state of sum ZZ + sum X on an open chain, by DMRG."""
    if qubits > _MOST_ISING_QUBITS:
        raise InputError(f"tfim is limited to {_MOST_ISING_QUBITS} qubits.")
    try:
        import quimb.tensor as tensors
    except ImportError:
        raise InputError(f"tfim:{qubits} is found by DMRG. Install it with: pip install quimb") from None
    hamiltonian = tensors.MPO_ham_ising(
        qubits, j=4.0, bx=-2.0
    )  # quimb's terms are spins, and its field is negative
    start = tensors.MPS_product_state([np.array([1.0, -1.0]) / np.sqrt(2)] * qubits)
    search = tensors.DMRG2(hamiltonian, bond_dims=_ISING_BOND, cutoffs=1e-10, p0=start)
    search.opts["local_eig_ham_dense"] = True
    if not search.solve(tol=1e-7, max_sweeps=30):
        raise InputError(f"DMRG did not converge for tfim:{qubits}.")
    state = search.state
    state.permute_arrays("plr")
    first, *bulk, last = map(np.asarray, state.arrays)
    return [first[:, None], *bulk, last[:, :, None]]


FAMILIES: dict[str, Callable[[int], list[Array]]] = {
    "ghz": ghz,
    "ghz-alt": lambda qubits: ghz(qubits, alternating=True),
    "w": w,
    "tfim": ising,
}
