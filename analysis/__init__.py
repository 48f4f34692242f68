"""Mathematics: records in, estimates out."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._core import (
        Expectations,
        FitOptions,
        InputError,
        Interval,
        Povm,
        ProcessShots,
        ProjectorCounts,
        Quadratures,
        Reading,
        Record,
        Shots,
        Traces,
        classical_fidelity,
        concurrence,
        entropy,
        f1,
        fidelity,
        negativity,
        purity,
    )
    from tomolab.analysis._data import (
        Discriminator,
        Evidence,
        MeanValues,
        Readout,
        Samples,
        simulate,
        simulate_quadratures,
    )
    from tomolab.analysis._estimators import Estimate, Estimator, OneStepEstimator
    from tomolab.analysis._experiments import (
        Analyser,
        Analysis,
        Experiment,
        FinalFit,
        PlotData,
        Result,
        disentangle,
        fit,
        fit_family,
        result_schema,
    )
    from tomolab.analysis._readers import read, read_all, read_observable, read_readout, spectrum
    from tomolab.analysis._results import EstimateSummary, ExperimentResult, Figure, Table
    from tomolab.analysis._saving import SavedModel, save_result
    from tomolab.analysis._states import State, wigner
else:
    __getattr__ = lazy_face(__name__)

__all__ = [
    "Analyser",
    "Analysis",
    "Discriminator",
    "Estimate",
    "EstimateSummary",
    "Estimator",
    "Evidence",
    "Expectations",
    "Experiment",
    "ExperimentResult",
    "Figure",
    "FinalFit",
    "FitOptions",
    "InputError",
    "Interval",
    "MeanValues",
    "OneStepEstimator",
    "PlotData",
    "Povm",
    "ProcessShots",
    "ProjectorCounts",
    "Quadratures",
    "Reading",
    "Readout",
    "Record",
    "Result",
    "Samples",
    "SavedModel",
    "Shots",
    "State",
    "Table",
    "Traces",
    "classical_fidelity",
    "concurrence",
    "disentangle",
    "entropy",
    "f1",
    "fidelity",
    "fit",
    "fit_family",
    "negativity",
    "purity",
    "read",
    "read_all",
    "read_observable",
    "read_readout",
    "result_schema",
    "save_result",
    "simulate",
    "simulate_quadratures",
    "spectrum",
    "wigner",
]
