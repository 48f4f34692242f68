"""Qiskit Aer with a noise model, as the sampler of a station."""

from typing import Any

from tomolab.analysis import InputError


def aer_sampler(
    seed: int,
    one_qubit_error: float = 0.0,
    two_qubit_error: float = 0.0,
    one_for_zero: float = 0.0,
    zero_for_one: float = 0.0,
) -> tuple[Any, Any]:
    """A sampler and its backend. Gates depolarize, and bits are misread. It holds states as matrix products."""
    try:
        from qiskit_aer import AerSimulator, noise
    except ImportError:
        raise InputError("This station runs on Qiskit Aer. Install it with: pip install qiskit-aer") from None
    from qiskit.primitives import BackendSamplerV2

    model = noise.NoiseModel(basis_gates=["rz", "sx", "x", "cz"])
    for error, gates, qubits in ((one_qubit_error, ["sx", "x"], 1), (two_qubit_error, ["cz"], 2)):
        if error:
            model.add_all_qubit_quantum_error(noise.depolarizing_error(error, qubits), gates)
    if one_for_zero or zero_for_one:
        model.add_all_qubit_readout_error(
            [[1 - one_for_zero, one_for_zero], [zero_for_one, 1 - zero_for_one]]
        )
    backend = AerSimulator(method="matrix_product_state", noise_model=model, max_parallel_threads=1)
    return BackendSamplerV2(backend=backend, options={"seed_simulator": seed}), backend
