"""Calibration runs and versions as tables and plots."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from tomolab.analysis._report import Figure, Table, render_page
from tomolab.lab._calibration.routine import ValueWithError
from tomolab.lab._calibration.steps import age_text
from tomolab.lab._calibration.values import describe, difference
from tomolab.lab._calibration.versions import Version


def _figures_text(values: Mapping[str, ValueWithError]) -> str:
    return "; ".join(describe(name, *value) for name, value in values.items())


def step_row(step: Mapping[str, Any]) -> list[str]:
    return [step["step"], step["status"], _figures_text(step["values"]) or step["reason"]]


def conclusion(summary: Mapping[str, Any]) -> str:
    if "version" in summary:
        return f"This made calibration {summary['version']} ({summary['calibration']})."
    if summary["status"] == "complete":
        return "The calibration is unchanged."
    return "Nothing takes effect until the last step is done."


def run_table(summary: Mapping[str, Any]) -> Table:
    return Table(
        "Steps",
        ["Step", "Outcome", "Result"],
        list(map(step_row, summary.get("steps", ()))),
        conclusion(summary),
    )


def calibration_page(
    summary: Mapping[str, Any], figures: Sequence[Mapping[str, Any]], provenance: Mapping[str, str]
) -> str:
    title, subtitle = (
        f"Calibration of {summary['station']}",
        f"run {summary['run']} \u00b7 {summary['status']}",
    )
    plots = [Figure(**fields) for fields in figures]
    return render_page(
        title, subtitle, plots, [run_table(summary)], summary["warnings"], provenance, summary["simulated"]
    )


def _age(time_s: float | None) -> str:
    return "-" if time_s is None else age_text(time.time() - time_s)


def measured_table(version: Version) -> Table:
    rows = [[name, _age(each.time_s), _figures_text(each.values)] for name, each in version.measured.items()]
    return Table("Measurements", ["Measured", "Age", "Result"], rows)


def versions_table(versions: list[Version], current: Version) -> Table:
    rows = [
        [
            f"{each.number}{' (current)' * (each.number == current.number)}",
            each.id,
            _age(each.created_s),
            each.source,
        ]
        for each in versions
    ]
    remark = (
        "The station file's calibration has been edited since some of these were made, and took their place."
    )
    return Table(
        "Versions", ["Version", "Id", "Age", "From"], rows, remark * (versions[0].origin != current.origin)
    )


def _value_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value_text, value))}]"
    if isinstance(value, dict):
        return " ".join(f"{name} {_value_text(item)}" for name, item in value.items())
    return "-" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)


def difference_table(old: Version, new: Version) -> Table:
    rows = [[path, *map(_value_text, pair)] for path, pair in difference(old.values, new.values).items()]
    return Table("Changes", ["Value", f"Version {old.number}", f"Version {new.number}"], rows)
