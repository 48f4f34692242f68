"""Records summed up in the form that estimators take, their readout correction, and synthetic data."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._data.born_rule import (
        COEFFICIENTS_AT_ONCE,
        SMALLEST_PROBABILITY,
        born_log_probabilities,
        born_map,
    )
    from tomolab.analysis._data.expectation_rows import ASSUMED_SIGMA
    from tomolab.analysis._data.mean_values import NEGLIGIBLE_WEIGHT, MeanValues
    from tomolab.analysis._data.process_counts import Inversion, ProcessCounts, ProcessEvidence, process_tally
    from tomolab.analysis._data.projector_means import ProjectorMeans
    from tomolab.analysis._data.projector_rates import ProjectorRates
    from tomolab.analysis._data.quadrature_samples import Samples, require_light
    from tomolab.analysis._data.quadrature_simulation import simulate_quadratures
    from tomolab.analysis._data.readout.correlations import readout_correlation
    from tomolab.analysis._data.readout.discriminator import Discriminator, fit_discriminators, reclassified
    from tomolab.analysis._data.readout.equalising import equalised
    from tomolab.analysis._data.readout.herald import Heralds, HeraldSummary
    from tomolab.analysis._data.readout.history import Epoch, ReadoutHistory
    from tomolab.analysis._data.readout.matrix import MAX_JOINT_QUBITS, MIN_CONTRAST, Readout, mix_outcomes
    from tomolab.analysis._data.readout.watch import ReadoutWatch
    from tomolab.analysis._data.redraws import redrawing
    from tomolab.analysis._data.repeats import RepeatGuard, same_data_twice
    from tomolab.analysis._data.shot_counts import (
        RunningTally,
        ShotCounts,
        digits_of,
        distinct_rows,
        flat_index,
    )
    from tomolab.analysis._data.shot_data import HELD_OUT_SHARE, AnyEvidence, Evidence, PauliAverages
    from tomolab.analysis._data.simulation import (
        AnyState,
        Measurement,
        compare_with_truth,
        simulate,
        true_measurement,
    )
else:
    __getattr__ = lazy_face(__name__)
