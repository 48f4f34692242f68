"""Finds the files and stored runs that the user named, and reads their records."""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby, islice
from pathlib import Path

from tomolab.analysis import InputError, Record, Shots, read
from tomolab.analysis._data import fit_discriminators, reclassified
from tomolab.analysis._readers import BrukerSeries, is_bruker_series, read_data_set
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._store import RunFile, Store

PathOrRun = Path | str
"""A file, the folder of a Bruker series, or a run's id."""
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".npy")
_BATCHES_TOGETHER = 2
"""How many batches share one discriminator when a run is classified again."""


def find_sources(names: Sequence[str], request: FitRequest) -> list[PathOrRun]:
    """A folder stands for the data files in it, and `last` for the newest run."""
    sources: list[PathOrRun] = []
    for name in names:
        path = Path(name)
        if path.is_dir() and not is_bruker_series(path):
            sources += _data_files(path, request)
        elif path.suffix or len(path.parts) > 1 or (path.exists() and not request.store.has(name)):
            sources.append(path)
        else:
            sources.append(request.store.resolve(name))
    return sources


def _data_files(folder: Path, request: FitRequest) -> list[Path]:
    companions = [path.resolve() for path in (request.readout, request.layout.bases) if path]
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in _DATA_SUFFIXES
        and not file.name.startswith(".")
        and not file.name.endswith(".readout.csv")
        and file.resolve() not in companions
    ]
    if not files:
        raise InputError(f"The folder {folder} has no data files ({', '.join(_DATA_SUFFIXES)}).")
    return files


@dataclass(frozen=True)
class OpenSources:
    files: list[Path]
    runs: list[RunFile]

    @property
    def simulated(self) -> bool:
        """Whether any of the data came from mock instruments."""
        return any(file.info.simulated for file in self.runs) or any(
            read_data_set(experiment).simulated
            for path in self.files
            if path.is_dir()
            for experiment in BrukerSeries.open(path).acquired()[:1]
        )

    def records(self, request: FitRequest) -> Iterator[Record]:
        if self.files and request.reclassify:
            raise InputError(
                f"--reclassify is for stored runs with IQ points, and {self.files[0]} is a file."
            )
        for path in self.files:
            if path.is_dir():
                series = BrukerSeries.open(path)
                yield from map(series.read, series.acquired())
            else:
                yield read(path, **asdict(request.layout))
        for file in self.runs:
            _require_tomography(file)
            yield from _classified_again(file) if request.reclassify else (batch.record() for batch in file)


@contextlib.contextmanager
def opened(sources: Sequence[PathOrRun], store: Store) -> Iterator[OpenSources]:
    with contextlib.ExitStack() as stack:
        files = [source for source in sources if isinstance(source, Path)]
        runs = [stack.enter_context(store.open(source)) for source in sources if isinstance(source, str)]
        yield OpenSources(files, runs)


def _require_tomography(file: RunFile) -> None:
    info = file.info
    if info.kind == "calibration":
        raise InputError(f"Run {info.run} is a calibration, with no state to fit. `tomolab report` shows it.")
    if info.is_adaptive:
        raise InputError(
            f"Run {info.run} is adaptive: each of its shots follows another circuit. `tomolab report` shows it."
        )
    if not file.shots:
        raise InputError(f"Run {info.run} has no {info.unit}: it is {info.status}.")


def _classified_again(file: RunFile) -> Iterator[Record]:
    """Classify each stretch of a few batches by its own reference shots, so as to follow a readout that drifted."""
    for _, batches in groupby(file, lambda batch: batch.header.calibration):
        records = (record for batch in batches if isinstance(record := batch.record(), Shots))
        stretch = list(islice(records, _BATCHES_TOGETHER))
        while stretch:
            following = list(islice(records, _BATCHES_TOGETHER))
            if len(following) < _BATCHES_TOGETHER:  # What is left has too few references to stand alone.
                stretch += following
                following = []
            discriminators = fit_discriminators(stretch)
            yield from (reclassified(record, discriminators) for record in stretch)
            stretch = following


def fingerprint(path: Path) -> str:
    """What identifies the content of a file or a Bruker series in a report."""
    if path.is_dir():
        return f"Bruker experiments {', '.join(each.name for each in BrukerSeries.open(path).acquired())}"
    with path.open("rb") as file:
        return f"SHA-256 {hashlib.file_digest(file, 'sha256').hexdigest()}"
