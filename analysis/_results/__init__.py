"""The typed results, and the figures and intervals that a result gives for an estimator's state."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.analysis._results.fields import (
        estimate_fields,
        fidelity_fields,
        measured_correlations,
        model_fields,
        requested_fields,
        state_fields,
    )
    from tomolab.analysis._results.model_interval import fidelity_interval, says_nothing
    from tomolab.analysis._results.qubit_target import QubitTarget
    from tomolab.analysis._results.resampling import bootstrap
else:
    __getattr__ = lazy_face(__name__)
