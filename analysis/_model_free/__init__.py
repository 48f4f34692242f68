"""Figures that need no model of the state: fidelities, observables, purities and certificates."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._model_free.certificate import Certificate, Verdict, forecast
    from tomolab.analysis._model_free.completeness import completeness_warnings
    from tomolab.analysis._model_free.error_generator import Budget, UnitaryPart, error_budget
    from tomolab.analysis._model_free.ghz import SEPARABLE_FIDELITY, GhzDiagnosis, diagnose_ghz
    from tomolab.analysis._model_free.linear_functionals import (
        direct_expectation,
        direct_fidelity,
        projector_weights,
    )
    from tomolab.analysis._model_free.observables import direct_observable
    from tomolab.analysis._model_free.process_fidelity import (
        joint_sums,
        measured_fidelity,
        polarisation,
        referenced_fidelity,
    )
    from tomolab.analysis._model_free.purity import direct_purity
    from tomolab.analysis._model_free.systematic import Systematic, forecast_systematic
    from tomolab.analysis._model_free.target_draws import BasisSampler, Draws, basis_sampler
    from tomolab.analysis._model_free.undetermined import (
        Undetermined,
        why_no_expectation,
        why_no_purity,
        why_undetermined,
    )
else:
    __getattr__ = lazy_face(__name__)
