"""Gives states and channels to Qiskit and QuTiP, each in that library's own order of qubits."""

from typing import Any

from tomolab.analysis._core import Array, InputError, qubits_of


def _qutip() -> Any:
    try:
        import qutip
    except ImportError:
        raise InputError("QuTiP is not installed. Install it with `pip install qutip`.") from None
    return qutip


def state_for_qutip(rho: Array, is_of_qubits: bool) -> Any:
    """QuTiP too has its first subsystem as the most significant."""
    sizes = [2] * qubits_of(len(rho)) if is_of_qubits else [len(rho)]
    return _qutip().Qobj(rho, dims=[sizes, sizes])


def state_for_qiskit(rho: Array, is_of_qubits: bool) -> Any:
    from qiskit.quantum_info import DensityMatrix

    return DensityMatrix(rho).reverse_qargs() if is_of_qubits else DensityMatrix(rho, dims=(len(rho),))


def channel_for_qutip(choi: Array) -> Any:
    sizes = [[2] * qubits_of(len(choi), 4)] * 2
    qutip = _qutip()
    return qutip.to_super(qutip.Qobj(choi, dims=[sizes, sizes], superrep="choi"))


def channel_for_qiskit(choi: Array) -> Any:
    """Qiskit's Choi matrix has the input first too, and qubit 0 as the least significant within input and output."""
    from qiskit.quantum_info import Choi

    qubits = qubits_of(len(choi), 4)
    order = [part * qubits + qubit for part in range(4) for qubit in reversed(range(qubits))]
    return Choi(choi.reshape((2,) * 4 * qubits).transpose(order).reshape(choi.shape))
