"""States as users name them, and the forms that hold one: vectors, circuits, matrix products and light."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._states.circuit_encoding import (
        checked_circuit,
        decode_circuit,
        encode_circuit,
        to_qasm,
    )
    from tomolab.analysis._states.circuit_matrix_product import truncated
    from tomolab.analysis._states.coupling_graph import MAX_RING_QUBITS, Graph
    from tomolab.analysis._states.discrete_gates import DISCRETE_GATES, action_gates
    from tomolab.analysis._states.fock import (
        after_loss,
        before_loss,
        origin_operator,
        wavefunctions,
        wigner,
        with_levels,
    )
    from tomolab.analysis._states.gates import (
        MAX_GATES,
        Circuit,
        Gate,
        angles_of,
        applied,
        cnot,
        cz,
        inverse,
        matrices_of,
        matrix_gate,
        rotation,
        u3,
    )
    from tomolab.analysis._states.ground_states import Hamiltonians, ground_state_examples, hamiltonians
    from tomolab.analysis._states.kets import is_ket, ket_text
    from tomolab.analysis._states.matrix_product import (
        MAX_PURE_BOND,
        MatrixProduct,
        fold_to_real,
        mps_from_vector,
        with_ends,
    )
    from tomolab.analysis._states.named_light import LIGHT_FORMS, parse_light
    from tomolab.analysis._states.named_matrix_products import random_phases
    from tomolab.analysis._states.names import BELL_STATES
    from tomolab.analysis._states.noise import DEPOLARIZING_LOSS, parse_noise
    from tomolab.analysis._states.noisy_factor import NoisyFactor
    from tomolab.analysis._states.pointer import Pointer
    from tomolab.analysis._states.processes import named_gate, parse_gate, unitary_of
    from tomolab.analysis._states.qasm import (
        as_written,
        from_circuit,
        from_transpiled,
        stabilizers,
        to_qiskit,
    )
    from tomolab.analysis._states.qasm_text import declared, physical_qubits, with_values
    from tomolab.analysis._states.state import MAX_VECTOR_QUBITS, State
else:
    __getattr__ = lazy_face(__name__)
