"""Checks a request to export a run, and hands it to the format's writer."""

from importlib import import_module
from pathlib import Path

from tomolab.analysis import InputError
from tomolab.lab._export import csv_files
from tomolab.lab._export.rows import circuit_rows, record_rows
from tomolab.lab._store import RunFile

WRITERS = {"csv": "csv_files", "netcdf": "netcdf", "qcodes": "dataset"}
"""Each format's module, with `write_shots` and `write_rows`. It is imported when needed, since QCoDeS is slow to load."""


def export_run(file: RunFile, kind: str, path: Path) -> list[Path]:
    """Returns the files written."""
    if kind not in WRITERS:
        raise InputError(f"Unknown format {kind!r}; there are {', '.join(WRITERS)}.")
    if file.info.kind == "calibration":
        raise InputError(f"Run {file.info.run} is a calibration. `tomolab report` shows it.")
    if not file.shots:
        raise InputError(f"Run {file.info.run} has no {file.info.unit} to export: it is {file.info.status}.")
    if path.is_dir() or path.resolve().parent == file.path.resolve().parent:
        raise InputError(f"--to {path} must name a file, outside the store's own folder of runs.")
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = import_module(f"{__package__}.{WRITERS[kind]}")
    if file.info.unit == "shots" and not file.info.is_adaptive:
        return list(writer.write_shots(file, path))
    written = [writer.write_rows(file, record_rows(file), path)]
    if file.info.is_adaptive:
        written.append(
            csv_files.write_rows(file, circuit_rows(file), path.with_name(f"{path.stem}.circuits.csv"))
        )
    return written
