"""What every other room builds on: records, options, Pauli algebra, POVMs, metrics and intervals."""

from typing import TYPE_CHECKING

from tomolab.analysis._core.faces import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._core.base import (
        MAX_CUTOFF,
        MAX_DENSE_QUBITS,
        MAX_FACTOR_QUBITS,
        TINY,
        Array,
        InputError,
        Mapper,
        Model,
        slices,
    )
    from tomolab.analysis._core.channel_minimisation import ChannelMinimiser
    from tomolab.analysis._core.channels import (
        angles_in,
        average_fidelity,
        choi_of_ptm,
        choi_vector,
        nearest_unitary,
        pauli_matrices,
        process_fidelity,
        ptm_of_choi,
        ptm_of_unitary,
        rotation_generators,
        rotation_of,
        unitary_of_choi_vector,
    )
    from tomolab.analysis._core.files import MAX_FILE_BYTES, read_array, read_bytes, read_text
    from tomolab.analysis._core.gain import Gain, best_of
    from tomolab.analysis._core.intervals import (
        DEFAULT_TUNING,
        FALSE_ALARM,
        STANDARD_ERRORS_ANYTIME,
        STANDARD_ERRORS_FIXED,
        Interval,
        Measured,
        ResultPart,
        interval_of,
    )
    from tomolab.analysis._core.measures import MEASURE_KINDS, Measure, concurrence, entropy, negativity
    from tomolab.analysis._core.metrics import (
        as_matrix,
        as_vector,
        classical_fidelity,
        f1,
        fidelity,
        nearest_state,
        purity,
        reduced_state,
    )
    from tomolab.analysis._core.minimisation import Minimiser, Objective
    from tomolab.analysis._core.observables import PAULI_PATTERN, Terms, parse_observable, terms_spelled_out
    from tomolab.analysis._core.options import FitOptions
    from tomolab.analysis._core.paulis import (
        LETTERS,
        SIGMA,
        apply_each,
        apply_to_rows,
        correlation_pairs,
        correlation_table,
        correlations_of,
        deinterleave,
        in_blocks,
        interleave,
        pair_string,
        pauli_index,
        pauli_string,
        pauli_sum,
        qubits_of,
        require_dense,
        spelled_out,
        tensor_product,
        to_coefficients,
        to_matrix,
    )
    from tomolab.analysis._core.povm import (
        BASES,
        NAMED_POVMS,
        PAULI,
        PAULI4,
        PAULI4_FROM_PAULI6,
        PAULI6,
        PAULI6_OF_ELEMENT,
        Povm,
        PovmName,
        draw_outcomes,
        outcome_povm,
    )
    from tomolab.analysis._core.process_shots import (
        MAX_PROCESS_QUBITS,
        MAX_REPEATS,
        PREPARATIONS,
        ProcessShots,
    )
    from tomolab.analysis._core.projectors import MAX_PHOTONS, POLARISATIONS, ProjectorCounts, directions_of
    from tomolab.analysis._core.pulse_errors import PulseErrors
    from tomolab.analysis._core.reading import Reading, describe_readings
    from tomolab.analysis._core.records import (
        DATA,
        MAX_COUNT,
        MAX_SPINS,
        PSEUDO_PURE,
        RECORD_KINDS,
        REFERENCE,
        Expectations,
        Quadratures,
        Record,
        Shots,
        Sweep,
        Traces,
        check_subset,
        encode_letters,
    )
    from tomolab.analysis._core.software import software_versions
else:
    __getattr__ = lazy_face(__name__)
