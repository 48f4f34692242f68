"""The papers' results, computed again for `tomolab reproduce`."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._studies.series import series_study
    from tomolab.lab._studies.study import Settings, Study, check_study, run_study
else:
    __getattr__ = lazy_face(__name__)
