"""Platforms: a request goes in, and batches of records come out. Other rooms know their protocol alone."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._platforms.aer import aer_sampler
    from tomolab.lab._platforms.ibm import ibm_sampler
    from tomolab.lab._platforms.protocol import (
        AnalysisOptions,
        ChecksRack,
        Cost,
        KeepsFiles,
        LooksAhead,
        Offer,
        Plan,
        PlanDescription,
        Platform,
        SubmitsJobs,
        check_platform_options,
        load_platform,
        offer_of,
        refuse_options,
        unit_of,
    )
    from tomolab.lab._platforms.steering import Question, Steerable
else:
    __getattr__ = lazy_face(__name__)
