"""The store: a folder with one SQLite file for each run. It is the truth; the bus only delivers."""

from typing import TYPE_CHECKING

from tomolab.analysis._core import lazy_face

if TYPE_CHECKING:
    from tomolab.lab._store.annotating import Annotation, annotate
    from tomolab.lab._store.copies import (
        copy_run,
        import_run,
        lacking_later_batches,
        move_to_trash,
        open_loose,
        side_files,
    )
    from tomolab.lab._store.database import is_run_file, sqlite_uri
    from tomolab.lab._store.entries import (
        Asked,
        CalibrationOrigin,
        CalibrationValues,
        Recalibration,
        Recipe,
        Refit,
        Snapshot,
        StoredJob,
        StoredPlan,
        StoredReadout,
        Summary,
    )
    from tomolab.lab._store.filters import RunFilter, find_runs, points_of_sweep
    from tomolab.lab._store.folder import LAST_SWEEP, Store, is_run_id, is_sweep
    from tomolab.lab._store.hold import Hold, HoldCause, HoldFile
    from tomolab.lab._store.listing import SETTLED_S, Listing, fidelity_text, read_listings
    from tomolab.lab._store.owner_card import OwnerCard, holder, instrument_locks, lock_at, machine_folder
    from tomolab.lab._store.result_arrays import arrays_of, result_from, weights_in
    from tomolab.lab._store.rows import RunProgress, RunRow, amounts, progress_of, row_of
    from tomolab.lab._store.run_file import RunFile
    from tomolab.lab._store.run_info import OPEN, RunInfo, Status, SweepPlace
    from tomolab.lab._store.station_log import add_to_log, latest_entries, logging_to
    from tomolab.lab._store.submission import add_runs, settle_submission
    from tomolab.lab._store.views import (
        latest_result,
        provenance,
        result_history,
        snapshot_of,
        step_figures,
        stored_result,
        with_run_fields,
    )
else:
    __getattr__ = lazy_face(__name__)
