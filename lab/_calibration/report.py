"""The result of a calibration run; and runs and versions as tables and pages."""

import time
from collections.abc import Mapping, Sequence
from typing import Literal

from pydantic import Field

from tomolab.analysis._experiments import Experiment
from tomolab.analysis._report import Figure, Table, render_page
from tomolab.analysis._results import ExperimentResult
from tomolab.lab._calibration.routine import ValueWithError
from tomolab.lab._calibration.steps import Outcome, age_text
from tomolab.lab._calibration.values import describe, difference
from tomolab.lab._calibration.versions import Version


def _figures_text(values: Mapping[str, ValueWithError]) -> str:
    return "; ".join(describe(name, *value) for name, value in values.items())


class CalibrationResult(ExperimentResult):
    """A run of calibration routines."""

    experiment: str = "calibration"
    kind: Literal["calibration"] = "calibration"
    steps: list[Outcome] = Field(default_factory=list)
    version: int | None = None
    """The number of the calibration that it made, if it has made one."""
    calibration: str | None = None
    """That calibration's id, and not that of the one from which it started."""


def _run_tables(result: CalibrationResult) -> list[Table]:
    rows = [[step.step, step.status, _figures_text(step.values) or step.reason] for step in result.steps]
    if result.version is not None:
        remark = f"This made calibration {result.version} ({result.calibration})."
    elif result.status == "complete":
        remark = "The calibration is unchanged."
    else:
        remark = "Nothing takes effect until the last step is done."
    return [Table("Steps", ["Step", "Outcome", "Result"], rows, remark)]


CALIBRATION = Experiment(CalibrationResult, lambda result: "", _run_tables, lambda result, data: [])
"""Its figures are made while it runs, and are stored with each step."""


def calibration_page(
    result: CalibrationResult, figures: Sequence[Figure], provenance: Mapping[str, str]
) -> str:
    title, subtitle = f"Calibration of {result.station}", f"run {result.run} \u00b7 {result.status}"
    return render_page(
        title, subtitle, figures, _run_tables(result), result.warnings, provenance, result.simulated
    )


def _age(time_s: float | None) -> str:
    return "-" if time_s is None else age_text(time.time() - time_s)


def measured_table(version: Version) -> Table:
    rows = [[name, _age(each.time_s), _figures_text(each.values)] for name, each in version.measured.items()]
    return Table("Measurements", ["Measured", "Age", "Result"], rows)


def versions_table(versions: list[Version], current: Version) -> Table:
    rows = []
    for each in versions:
        label = f"{each.number} (current)" if each.number == current.number else str(each.number)
        rows.append([label, each.id, _age(each.created_s), each.source])
    remark = (
        "The station file's calibration has been edited since some of these were made, and took their place."
    )
    was_edited = versions[0].origin != current.origin
    return Table("Versions", ["Version", "Id", "Age", "From"], rows, remark if was_edited else "")


def value_text(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        return " ".join(f"{name} {value_text(item)}" for name, item in value.items())
    return "-" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)


def difference_table(old: Version, new: Version) -> Table:
    rows = [[path, *map(value_text, pair)] for path, pair in difference(old.values, new.values).items()]
    return Table("Changes", ["Value", f"Version {old.number}", f"Version {new.number}"], rows)
