"""What netCDF and QCoDeS exports hold beside their rows, so that nothing is lost and `fit` can read them back."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomolab.analysis import ProcessShots, Shots
from tomolab.analysis._core import Array, Model
from tomolab.lab._export.corrections import correction_metadata
from tomolab.lab._store import RunFile, RunInfo, lacking_later_batches, snapshot_of, stored_result

MANIFEST, CALIBRATION = "tomolab_run", "calibration_values"
_ENTRIES = (
    "request",
    "plan",
    "calibration_version",
    "calibration_origin",
    "marks",
    "metadata",
    "software",
    "version",
)
_IN_ROWS = {
    "quadratures": {"phases_rad", "values"},
    "expectations": {"paulis", "values", "sigmas"},
    "traces": {"signals"},
}
_SHOTS_NOT_IN_ROWS = {"povm", "thermal", "pulse_errors"}


class Form(Model):
    """What some batches have in common."""

    kind: str
    circuit: str
    calibration: str
    dtypes: dict[str, str]
    """The type of each of their arrays."""
    whole: dict[str, Any]
    """The arrays that the rows don't hold, as lists."""

    def arrays(self, from_rows: dict[str, Array]) -> dict[str, Array]:
        found = from_rows | self.whole
        return {
            name: np.asarray(found[name]).astype(dtype)
            for name, dtype in self.dtypes.items()
            if name in found
        }


class Manifest(Model):
    info: RunInfo
    entries: dict[str, Any]
    """Some of the run file's, with the `options`, `target` and `readout` of the fit that is its result."""
    reclassify: bool
    skip_marked: bool
    forms: list[Form]
    batches: list[tuple[int, float]]
    """Each one's form, and its time."""

    @classmethod
    def of(cls, file: RunFile) -> "Manifest":
        places: dict[str, int] = {}
        batches = [(places.setdefault(form, len(places)), time_s) for form, time_s in _forms(file)]
        warnings = (
            (*file.info.warnings, lacking_later_batches(file)) if file.info.is_open else file.info.warnings
        )
        recipe = file.recipe.model_dump(mode="json")
        return cls(
            info=file.info.model_copy(update={"warnings": warnings}),
            entries={key: file.get(key) for key in _ENTRIES}
            | {key: recipe[key] for key in ("options", "target", "readout")},
            reclassify=recipe["reclassify"],
            skip_marked=recipe["skip_marked"],
            forms=list(map(Form.model_validate_json, places)),
            batches=batches,
        )

    @property
    def array_names(self) -> set[str]:
        return {name for form in self.forms for name in form.dtypes}


def _forms(file: RunFile) -> Iterator[tuple[str, float]]:
    for batch in file:
        header, arrays = batch.header, batch.arrays
        in_rows = (
            arrays.keys() - _SHOTS_NOT_IN_ROWS
            if header.kind in (Shots.kind, ProcessShots.kind)
            else _IN_ROWS.get(header.kind, arrays)
        )
        form = Form(
            kind=header.kind,
            circuit=header.circuit,
            calibration=header.calibration,
            dtypes={name: array.dtype.str for name, array in arrays.items()},
            whole={name: array.tolist() for name, array in arrays.items() if name not in in_rows},
        )
        yield form.model_dump_json(), header.time_s


@dataclass(frozen=True)
class Exported:
    """A run, with what is found out about it before its rows are written."""

    file: RunFile
    manifest: Manifest

    @classmethod
    def of(cls, file: RunFile) -> "Exported":
        return cls(file, Manifest.of(file))

    def documents(self) -> dict[str, str]:
        """JSON texts by name, for a netCDF file's attributes or a QCoDeS data set's metadata."""
        file = self.file
        values = {
            "result": stored_result(file).summary,
            "qubit_names": file.plan.qubit_names,
            CALIBRATION: file.calibration,
            "recalibrations": file.get("recalibrations"),
            "later_snapshots": (file.get("snapshots") or [])[1:],
        }
        texts = {name: json.dumps(value) for name, value in values.items() if value}
        return texts | correction_metadata(file) | {MANIFEST: self.manifest.model_dump_json()}

    def snapshot(self) -> str:
        return json.dumps({"station": snapshot_of(self.file)})
