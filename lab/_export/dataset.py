"""A QCoDeS database, with a row for each shot or point. The run is added to a database that exists."""

import contextlib
import io
import json
import sqlite3
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path

import numpy as np
from qcodes.dataset import InterDependencies_, ParamSpec, connect, load_or_create_experiment, new_data_set

from tomolab.analysis import InputError
from tomolab.analysis._core import BASES, PAULI, Array
from tomolab.lab._export.counts import characters, one_each
from tomolab.lab._export.rows import Columns
from tomolab.lab._export.writing import shots_of
from tomolab.lab._store import RunFile, provenance


def _strings(letters: Array) -> Array:
    return np.array([row.tobytes().decode() for row in letters], object)


def _shot_rows(file: RunFile) -> Iterator[Columns]:
    for _, shots in shots_of(file):
        if shots.povm != PAULI:
            raise InputError(f"Run {file.info.run} is not in the X, Y and Z bases. Export it as netcdf.")
        for part in one_each(shots):
            roles = np.zeros(len(part.outcomes)) if part.role is None else part.role
            patterns = part.outcomes if part.prepared is None else part.prepared
            yield {
                "basis": _strings(characters(part.settings, BASES)),
                "outcome": _strings(characters(part.outcomes)),
                "role": np.where(roles, "reference", "data").astype(object),
                "prepared": np.where(roles, _strings(characters(patterns)), ""),
            }


def write(file: RunFile, path: Path) -> list[Path]:
    return [write_rows(file, _shot_rows(file), path, "shot")]


def write_rows(file: RunFile, parts: Iterator[Columns], path: Path, axis: str = "row") -> Path:
    first = next(parts)
    try:
        database = connect(path)
    except (sqlite3.DatabaseError, RuntimeError) as error:
        raise InputError(f"{path} is not a QCoDeS database ({error}). Choose another --to.") from None
    with contextlib.closing(database), contextlib.redirect_stdout(io.StringIO()):
        experiment = load_or_create_experiment("tomolab", file.info.station, conn=database)
        dataset = new_data_set(file.info.run, experiment.exp_id, conn=database)
        # Only the row's number is an axis. Bases as axes would make xarray build a grid of them all.
        kinds = {name: "text" if column.dtype == object else "numeric" for name, column in first.items()}
        specs = [ParamSpec(name, kind).base_version() for name, kind in kinds.items()]
        dataset.set_interdependencies(
            InterDependencies_(dict.fromkeys(specs, (ParamSpec(axis, "numeric").base_version(),)))
        )
        snapshots = file.get("snapshots") or [{"instruments": {}}]
        dataset.add_snapshot(json.dumps({"station": {"instruments": snapshots[0]["instruments"]}}))
        dataset.add_metadata("tomolab", json.dumps(provenance(file)))
        dataset.mark_started()
        numbers = count()
        for columns in chain([first], parts):
            rows = zip(*(column.tolist() for column in columns.values()), strict=True)
            dataset.add_results(
                [{axis: next(numbers), **dict(zip(columns, row, strict=True))} for row in rows]
            )
        dataset.mark_completed()
    return path
