"""What every other room builds on: errors, requests, arrays as plain data, child processes and the user's name."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._core.arrays import (
        ArraySpec,
        Batch,
        BatchHeader,
        flatten,
        nest,
        rebuild,
        record_of,
        unnest,
    )
    from tomolab.lab._core.children import Child, inherited_listener, leave_with_parent
    from tomolab.lab._core.deadlines import BATCH_GRACE_S
    from tomolab.lab._core.errors import Location, ServiceError, explain, suggestion
    from tomolab.lab._core.files import draft_of, whole_file
    from tomolab.lab._core.people import this_user, user_at_host
    from tomolab.lab._core.request import DEFAULT_SHOTS, RunRequest
    from tomolab.lab._core.sweeps import MOST_RUNS, REPEAT, Point, SweepPlan, parameter_path
else:
    __getattr__ = lazy_face(__name__)
