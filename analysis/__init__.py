"""Mathematics: records in, estimates out."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._core import (
        Expectations,
        FitOptions,
        InputError,
        Povm,
        Quadratures,
        Record,
        Shots,
        Traces,
        classical_fidelity,
        f1,
        fidelity,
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
    from tomolab.analysis._estimators import Estimate, Estimator
    from tomolab.analysis._experiments import Analysis, Result, disentangle, fit, fit_family
    from tomolab.analysis._readers import read, read_readout, spectrum
    from tomolab.analysis._saving import SavedModel, save_result
    from tomolab.analysis._states import State, wigner
else:
    __getattr__ = lazy_face(__name__)

__all__ = [
    "Analysis",
    "Discriminator",
    "Estimate",
    "Estimator",
    "Evidence",
    "Expectations",
    "FitOptions",
    "InputError",
    "MeanValues",
    "Povm",
    "Quadratures",
    "Readout",
    "Record",
    "Result",
    "Samples",
    "SavedModel",
    "Shots",
    "State",
    "Traces",
    "classical_fidelity",
    "disentangle",
    "f1",
    "fidelity",
    "fit",
    "fit_family",
    "purity",
    "read",
    "read_readout",
    "save_result",
    "simulate",
    "simulate_quadratures",
    "spectrum",
    "wigner",
]
