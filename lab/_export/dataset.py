"""A QCoDeS database, with a row for each shot. The run is added to a database that exists."""

import contextlib
import io
import json
import sqlite3
from pathlib import Path

from qcodes.dataset import InterDependencies_, ParamSpec, connect, load_or_create_experiment, new_data_set

from tomolab.analysis import InputError
from tomolab.analysis._base import Array
from tomolab.analysis._povm import BASES, PAULI
from tomolab.lab._export import shots_of
from tomolab.lab._export.counts import characters, one_each
from tomolab.lab._store import RunFile
from tomolab.lab._store.views import provenance


def _strings(letters: Array) -> list[str]:
    return [row.tobytes().decode() for row in letters]


def write(file: RunFile, path: Path) -> list[Path]:
    try:
        database = connect(path)
    except (sqlite3.DatabaseError, RuntimeError) as error:
        raise InputError(f"{path} is not a QCoDeS database ({error}). Choose another --to.") from None
    with contextlib.closing(database), contextlib.redirect_stdout(io.StringIO()):
        experiment = load_or_create_experiment("tomolab", file.info.station, conn=database)
        dataset = new_data_set(file.info.run, experiment.exp_id, conn=database)
        # Only the shot's number is an axis. Bases as axes would make xarray build a grid of them all.
        shot = ParamSpec("shot", "numeric").base_version()
        columns = [
            ParamSpec(name, "text").base_version() for name in ("basis", "outcome", "role", "prepared")
        ]
        dataset.set_interdependencies(InterDependencies_(dict.fromkeys(columns, (shot,))))
        snapshots = file.get("snapshots") or [{"instruments": {}}]
        dataset.add_snapshot(json.dumps({"station": {"instruments": snapshots[0]["instruments"]}}))
        dataset.add_metadata("tomolab", json.dumps(provenance(file)))
        dataset.mark_started()
        done = 0
        for _, shots in shots_of(file):
            if shots.povm != PAULI:
                raise InputError(f"Run {file.info.run} is not in the X, Y and Z bases. Export it as netcdf.")
            for part in one_each(shots):
                bases, outcomes = (
                    _strings(characters(part.settings, BASES)),
                    _strings(characters(part.outcomes)),
                )
                roles = [0] * len(bases) if part.role is None else part.role.tolist()
                patterns = outcomes if part.prepared is None else _strings(characters(part.prepared))
                dataset.add_results(
                    [
                        {
                            "shot": done + index,
                            "basis": basis,
                            "outcome": outcome,
                            "role": "reference" if role else "data",
                            "prepared": pattern if role else "",
                        }
                        for index, (basis, outcome, role, pattern) in enumerate(
                            zip(bases, outcomes, roles, patterns, strict=True)
                        )
                    ]
                )
                done += len(bases)
        dataset.mark_completed()
    return [path]
