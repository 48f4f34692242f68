"""Checks a request to export a run, and hands it to the format's writer."""

from importlib import import_module
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._store import RunFile

FORMATS = {"csv": "counts", "netcdf": "netcdf", "qcodes": "dataset"}


def export_run(file: RunFile, kind: str, path: Path) -> list[Path]:
    """Returns the files written."""
    if kind not in FORMATS:
        raise InputError(f"Unknown format {kind!r}; there are {', '.join(FORMATS)}.")
    if file.info.kind == "calibration":
        raise InputError(f"Run {file.info.run} is a calibration. `tomolab report` shows it.")
    if not file.shots:
        raise InputError(f"Run {file.info.run} has no {file.info.unit} to export: it is {file.info.status}.")
    if path.is_dir() or path.resolve().parent == file.path.resolve().parent:
        raise InputError(f"--to {path} must name a file, outside the store's own folder of runs.")
    path.parent.mkdir(parents=True, exist_ok=True)
    rows, writer = (import_module(f"{__package__}.{name}") for name in ("rows", FORMATS[kind]))
    if not rows.has_rows(file):
        return list(writer.write(file, path))
    return [writer.write_rows(file, rows.rows_of(file), path), *rows.write_circuits(file, path)]
