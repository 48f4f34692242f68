"""Finds the files and stored runs that the user named, and reads their records."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import combinations, groupby, islice
from pathlib import Path
from typing import NamedTuple

from tomolab.analysis import InputError, Reading, Record, Shots, read_all
from tomolab.analysis._data import RepeatGuard, fit_discriminators, reclassified, same_data_twice
from tomolab.analysis._readers import BrukerSeries, is_bruker_series, read_data_set
from tomolab.lab._core import Batch
from tomolab.lab._export import ExportedRun, restore, runs_in
from tomolab.lab._offline.request import FitRequest
from tomolab.lab._store import RunFile, Store, is_run_file, open_loose

PathOrRun = Path | str | ExportedRun
"""A file, the folder of a Bruker series, a run's id, or a run in a file that `export` wrote."""
_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".json", ".npy", ".npz", ".xlsx", ".mat", ".h5", ".hdf5")
_EXPORT_SUFFIXES = (".nc", ".run")
_BATCHES_TOGETHER = 2
"""How many batches share one discriminator when a run is classified again."""


class ReadFile(NamedTuple):
    """Some of the records of a file that has been read already."""

    path: Path
    records: list[Record]


AnySource = PathOrRun | ReadFile


def read_file(path: Path, request: FitRequest) -> list[Record]:
    return read_all(path, **asdict(request.layout) | {"references": request.readout})


def find_sources(names: Sequence[str], request: FitRequest) -> list[PathOrRun]:
    """A folder stands for the data files in it, and `last` for the newest run."""
    sources: list[PathOrRun] = []
    for name in names:
        path = Path(name)
        if path.is_dir() and not is_bruker_series(path):
            sources += [each for file in _data_files(path, request) for each in _in_file(file, request)]
        elif path.suffix or len(path.parts) > 1 or (path.exists() and not request.store.has(name)):
            sources += _in_file(path, request)
        else:
            sources.append(request.store.resolve(name))
    return sources


def _in_file(path: Path, request: FitRequest) -> Sequence[PathOrRun]:
    """The runs that an export holds, or else the file itself."""
    if is_run_file(path):
        with open_loose(path) as file:
            return [ExportedRun(path, file.info.run)]
    if not (runs := runs_in(path)):
        return [path]
    wanted = [name for name in request.layout.select if name != "all"]
    chosen = [each for each in runs if not wanted or any(name in each.run for name in wanted)]
    if not chosen:
        raise InputError(f"{path} has no run {wanted[0]!r}. It has {', '.join(each.run for each in runs)}.")
    return chosen


def _data_files(folder: Path, request: FitRequest) -> list[Path]:
    companions = [path.resolve() for path in request.companions]
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in _DATA_SUFFIXES + _EXPORT_SUFFIXES
        and not file.name.startswith((".", "~$"))  # Excel keeps such a file beside a workbook that is open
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
    already_read: dict[Path, list[Record]] = field(default_factory=dict)
    exports: list[Path] = field(default_factory=list)
    """The files from which some of the runs come."""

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
        self._require_distinct()
        sources = {str(path): self._records_of_path(path, request) for path in self.files}
        sources |= {f"run {file.info.run}": _records_of_run(file, request) for file in self.runs}
        guard = RepeatGuard()
        for name, records in sources.items():
            yield from guard.checked(records, name) if len(sources) > 1 else records

    def _records_of_path(self, path: Path, request: FitRequest) -> Iterator[Record]:
        if path.is_dir():
            yield from _records_of_series(path)
        else:
            yield from self.already_read.get(path) or read_file(path, request)

    def _require_distinct(self) -> None:
        """One file is the same data under any name, however few they are."""
        named = [(str(path), str(path.resolve())) for path in self.files if path.exists()]
        named += [(f"run {file.info.run}", file.info.run) for file in self.runs]
        names: dict[str, str] = {}
        for name, identity in named:
            if identity in names:
                raise same_data_twice(names[identity], name)
            names[identity] = name

    def seed_warnings(self) -> list[str]:
        """Simulated runs with one seed draw the same random numbers, even where their shots differ."""
        drawn = [file for file in self.runs if file.info.simulated and not file.info.is_pushed]
        for first, second in combinations(drawn, 2):
            if first.request.seed == second.request.seed:
                return [
                    f"The simulated runs {first.info.run} and {second.info.run} have the same seed, so their shots are "
                    "not independent and the intervals may be too narrow. Take them with different --seed."
                ]
        return []


def _records_of_series(folder: Path) -> Iterator[Record]:
    series = BrukerSeries.open(folder)
    for record in map(series.read, series.acquired()):
        facts = ("each experiment's readout and role taken from its title",)
        yield replace(
            record, reading=Reading(str(folder), "a Bruker series", record.size, record.unit, facts)
        )


def _records_of_run(file: RunFile, request: FitRequest) -> Iterator[Record]:
    _require_tomography(file)
    skipped = file.marked_batches() if request.skip_marked else set()
    if len(skipped) == file.batches:
        raise InputError(f"All batches of run {file.info.run} are marked, so --skip-marked leaves nothing.")
    batches = (batch for batch in file if batch.header.sequence not in skipped)
    yield from _classified_again(batches) if request.reclassify else (batch.record() for batch in batches)


@contextlib.contextmanager
def opened(sources: Sequence[AnySource], store: Store) -> Iterator[OpenSources]:
    with contextlib.ExitStack() as stack:
        files = [
            each.path if isinstance(each, ReadFile) else each
            for each in sources
            if isinstance(each, Path | ReadFile)
        ]
        already_read = {each.path: each.records for each in sources if isinstance(each, ReadFile)}
        runs = [
            stack.enter_context(_open_run(each, store))
            for each in sources
            if isinstance(each, str | ExportedRun)
        ]
        yield OpenSources(
            files, runs, already_read, [each.path for each in sources if isinstance(each, ExportedRun)]
        )


@contextlib.contextmanager
def _open_run(source: str | ExportedRun, store: Store) -> Iterator[RunFile]:
    if isinstance(source, str) or is_run_file(source.path):
        with store.open(source) if isinstance(source, str) else open_loose(source.path) as file:
            yield file
    else:
        with tempfile.TemporaryDirectory() as folder, restore(source, Path(folder, "run.sqlite")) as file:
            yield file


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


def _classified_again(stored: Iterator[Batch]) -> Iterator[Record]:
    """Classify each stretch of a few batches by its own reference shots, so as to follow a readout that drifted."""
    for _, batches in groupby(stored, lambda batch: batch.header.calibration):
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
