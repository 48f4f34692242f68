"""The service that joins instruments, store and analysis, with its client and command line."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._client import Client, Feedback, Push, Series
    from tomolab.lab._core import RunRequest, ServiceError
    from tomolab.lab._notebook import StoredRun, load_run, load_sweep, open_station
    from tomolab.lab._platforms import (
        AnalysisOptions,
        Cost,
        Offer,
        Plan,
        PlanDescription,
        Platform,
        aer_sampler,
        ibm_sampler,
    )
    from tomolab.lab._service import check_platform
    from tomolab.lab._station import Rack, Station
else:
    __getattr__ = lazy_face(__name__)

__all__ = [
    "AnalysisOptions",
    "Client",
    "Cost",
    "Feedback",
    "Offer",
    "Plan",
    "PlanDescription",
    "Platform",
    "Push",
    "Rack",
    "RunRequest",
    "Series",
    "ServiceError",
    "Station",
    "StoredRun",
    "aer_sampler",
    "check_platform",
    "ibm_sampler",
    "load_run",
    "load_sweep",
    "open_station",
]
