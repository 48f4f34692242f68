"""Analysis without a station: of users' files and stored runs, on this machine or a cluster."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._offline.cluster import dask_map
    from tomolab.lab._offline.comparing import Differences, differences
    from tomolab.lab._offline.dividing import data_sets
    from tomolab.lab._offline.fitting import (
        describe_sources,
        fit_as_family,
        fit_data_set,
        fit_sources,
        without_a_run,
    )
    from tomolab.lab._offline.report import Report
    from tomolab.lab._offline.request import FitRequest
    from tomolab.lab._offline.sources import find_sources
    from tomolab.lab._offline.stored import stored_report, stored_series
else:
    __getattr__ = lazy_face(__name__)
