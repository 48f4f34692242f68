"""`fit --watch`: follows a Bruker series while TopSpin fills it."""

import contextlib
import sys
import time
from pathlib import Path

from tomolab.analysis import Analysis, InputError
from tomolab.analysis._readers import BrukerSeries
from tomolab.lab._cli.progress import estimate_line
from tomolab.lab._offline import FitRequest

_POLL_S = 0.5


def follow_series(sources: list[str], request: FitRequest) -> None:
    """Print an estimate for each finished experiment, until the series is whole or Ctrl-C is pressed."""
    if len(sources) > 1 or not (folder := Path(sources[0])).is_dir():
        raise InputError("--watch follows one folder of Bruker experiments, which must exist.")
    analysis = Analysis(request.changes, request.target)
    stamps: dict[Path, list[tuple[int, int]]] = {}
    taken: set[Path] = set()
    said = ""
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            waiting = "the next experiment. Ctrl-C fits what is there."
            try:
                series = BrukerSeries.open(folder)
                for experiment in (path for path in series.acquired() if path not in taken):
                    # One that is still being written changes between two looks.
                    before, stamps[experiment] = stamps.get(experiment), _stamp(experiment)
                    if before == stamps[experiment]:
                        record = series.read(experiment)
                        taken.add(experiment)
                        analysis.add(record)
                        while not analysis.work():
                            pass
                        print(estimate_line(analysis.current().typed, "scans"), file=sys.stderr, flush=True)
                if series.planned and len(taken) >= series.planned:
                    return
            except (InputError, FileNotFoundError) as error:
                waiting = f"this to change: {error}"
            if waiting != said:
                print(f"Waiting for {(said := waiting)}", file=sys.stderr, flush=True)
            time.sleep(_POLL_S)


def _stamp(experiment: Path) -> list[tuple[int, int]]:
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, sorted(experiment.iterdir()))]
