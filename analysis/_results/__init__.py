"""The typed results, and the figures and intervals that a result gives for an estimator's state."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._results.base import (
        EstimateSummary,
        ExperimentResult,
        HistoryPoint,
        ReadoutEpoch,
        ReadoutSummary,
        Truth,
    )
    from tomolab.analysis._results.display import Columns, Figure, Plot, Plotly, Plots, Table, Tile
    from tomolab.analysis._results.fields import (
        corrected_and_raw,
        measured_correlations,
        measured_expectation,
        measured_observable,
        measured_purity,
        qubits_key,
        state_figures,
        summarise,
        with_model_figures,
        with_systematic,
    )
    from tomolab.analysis._results.hints import Rival, chain_hints, far_better, light_hints, qubit_hints
    from tomolab.analysis._results.kinds import (
        AdaptiveResult,
        Deviation,
        DisentangleResult,
        FamilyResult,
        GoodnessOfFit,
        LightResult,
        NmrResult,
        PhotonResult,
        QubitResult,
        SpinLines,
        StageEnd,
        StageSummary,
    )
    from tomolab.analysis._results.model_interval import fidelity_interval, uninformative_interval
    from tomolab.analysis._results.process import (
        Benchmark,
        ErrorBudget,
        HamiltonianTerm,
        PauliError,
        ProcessResult,
    )
    from tomolab.analysis._results.quantities import asked_for, quantities_of
    from tomolab.analysis._results.qubit_target import QubitTarget
    from tomolab.analysis._results.resampling import bootstrap
    from tomolab.analysis._results.uncertainty import MAX_UNCERTAINTY_QUBITS, Uncertainty
else:
    __getattr__ = lazy_face(__name__)
