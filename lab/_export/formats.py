"""Checks a request to export a run, and hands it to the format's writer."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._export import csv_files
from tomolab.lab._export.companions import companion_of
from tomolab.lab._export.csv_losses import csv_notices
from tomolab.lab._export.manifest import Exported
from tomolab.lab._export.rows import circuit_rows, record_rows
from tomolab.lab._store import RunFile, copy_run, is_run_file

EXTENSIONS = {
    "csv": (".csv", ".txt", ".dat", ""),
    "netcdf": (".nc", ".nc4", ".netcdf", ".cdf", ".h5", ".hdf5"),
    "qcodes": (".db",),
    "run": (".run", ".tomolab", ".sqlite"),
}
_WRITERS = {"netcdf": "netcdf", "qcodes": "dataset"}
"""Each is a module with `write_shots` and `write_rows`. It is imported when needed, since QCoDeS is slow to load."""


def export_run(
    file: RunFile, kind: str | None, path: Path, notify: Callable[[str], object] = lambda notice: None
) -> list[Path]:
    """Returns the files written. Without a `kind`, the format follows the file's extension."""
    kind, notices = _format(kind, path)
    target, source = path.resolve(), file.path.resolve()
    if path.is_dir() or target == source or (target.parent == source.parent and source.parent.name == "runs"):
        raise InputError(f"--to {path} must name a file, outside the store's own folder of runs.")
    if kind != "run":
        _require_records(file, path)
    path.parent.mkdir(parents=True, exist_ok=True)
    files = [path]
    if kind == "run":
        copy_run(file, path)
    elif kind == "csv":
        files = csv_files.write_run(file, path)
        notices += csv_notices(file, files)
    else:
        notices += _write_whole_run(Exported.of(file), kind, path)
        files += [csv_files.circuits_path(path)] if file.info.is_adaptive else []
    if file.info.is_open:
        notices.append(
            f"Run {file.info.run} is still {file.info.status}, so the export lacks what is to come."
        )
    for notice in notices:
        notify(notice)
    return files


def _write_whole_run(run: Exported, kind: str, path: Path) -> list[str]:
    writer, file = import_module(f"{__package__}.{_WRITERS[kind]}"), run.file
    if file.info.unit == "shots" and not file.info.is_adaptive:
        return list(writer.write_shots(run, path))
    rows = record_rows(file, with_batches=True)
    if not file.info.is_adaptive:
        return list(writer.write_rows(run, rows, path))
    with companion_of(path, csv_files.circuits_path(path)) as companion:
        csv_files.write_rows(circuit_rows(file), companion.draft)
        companion.require_free()
        return list(writer.write_rows(run, rows, path))


def _format(kind: str | None, path: Path) -> tuple[str, list[str]]:
    by_extension = next((name for name, known in EXTENSIONS.items() if path.suffix.lower() in known), None)
    if kind is None:
        known = ", ".join(extensions[0] for extensions in EXTENSIONS.values())
        notices = [] if by_extension else [f"{path.suffix} is none of {known}, so {path} is written as CSV."]
        return by_extension or "csv", notices
    if kind not in EXTENSIONS:
        raise InputError(f"Unknown format {kind!r}; there are {', '.join(EXTENSIONS)}.")
    is_misleading = by_extension not in (None, kind) and path.suffix.lower() in (".csv", ".nc", ".db")
    return kind, [
        f"{path} is written as {kind}, though its extension is that of {by_extension}."
    ] if is_misleading else []


def _require_records(file: RunFile, path: Path) -> None:
    info = file.info
    if info.kind == "calibration":
        raise InputError(
            f"Run {info.run} is a calibration. `tomolab report` shows it, and --format run exports it."
        )
    if not file.shots:
        raise InputError(f"Run {info.run} has no {info.unit} to export: it is {info.status}.")
    if is_run_file(path):
        raise InputError(f"{path} is a whole run, which a table must not replace. Choose another --to.")
