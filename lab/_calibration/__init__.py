"""Calibration for any platform: routines, the order in which they run, and the versions they make."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._calibration.other_stores import newer_elsewhere, remember_store
    from tomolab.lab._calibration.report import (
        CalibrationResult,
        calibration_page,
        difference_table,
        measured_table,
        value_text,
        versions_table,
    )
    from tomolab.lab._calibration.routine import (
        DAY_S,
        HOUR_S,
        WEEK_S,
        Changes,
        Data,
        Finding,
        Refused,
        Routine,
        Target,
        ValueWithError,
    )
    from tomolab.lab._calibration.runner import Runner
    from tomolab.lab._calibration.steps import (
        CalibrationRequest,
        Outcome,
        Step,
        age_text,
        calibratable,
        steps_of,
    )
    from tomolab.lab._calibration.values import changed, difference, has_path, overridden, rounded
    from tomolab.lab._calibration.versions import Version, Versions
else:
    __getattr__ = lazy_face(__name__)
