"""A stored run, and the differences between two, as text or JSON."""

import time
from typing import Any

from tomolab.analysis import FitOptions
from tomolab.analysis._core import Interval
from tomolab.analysis._report import Table, plus_minus
from tomolab.lab._calibration import value_text
from tomolab.lab._cli.summary import print_summary
from tomolab.lab._cli.terminal import print_json, print_tables, print_warnings, printable
from tomolab.lab._core import RunRequest
from tomolab.lab._offline import Differences
from tomolab.lab._store import Refit, RunFile, provenance, row_of, stored_result

_IN_THE_SUMMARY = ("Run", "Station", "Status", "Duty", "Circuit")
_LONGEST_VALUE = 200


def show_stored_run(file: RunFile, as_json: bool) -> None:
    result, facts = stored_result(file), provenance(file)
    if as_json:
        print_json(row_of(file).model_dump(mode="json", exclude_unset=True) | _fields(file, result.summary))
        return
    print_summary(result.typed.updated(note=""), with_origin=False)
    facts = {"Request": _request_text(file)} | {
        name: facts[name] for name in facts if name not in _IN_THE_SUMMARY
    }
    rows = [[name, line] for name, text in facts.items() for line in text.splitlines()]
    tables = [Table("", ["Record", ""], rows)]
    if refits := file.refits():
        remark = f"`tomolab adopt {file.info.run} N` makes refit N the result."
        header = ["Refit", "Made", "Fidelity", "Differs in"]
        tables.append(Table("", header, [_refit_row(file, each) for each in refits], remark))
    print_tables(tables)
    print_warnings(result.typed.warnings)


def _fields(file: RunFile, result: dict[str, Any]) -> dict[str, Any]:
    origin = file.get("calibration_origin") or {"id": result.get("calibration")}
    calibration = origin | {"version": file.calibration_version, "values": file.calibration}
    refits = [
        {
            "number": each.number,
            "time_s": each.time_s,
            "adopted": each.number == file.info.adopted,
            "result": each.summary,
        }
        for each in file.refits()
    ]
    return {
        "tags": list(file.info.tags),
        "request": file.get("request"),
        "options": file.get("options"),
        "plan": file.get("plan"),
        "overrides": file.info.labels,
        "calibration": calibration if file.calibration else None,
        "metadata": file.metadata,
        "marks": file.get("marks") or [],
        "software": file.software or {"tomolab": file.version},
        "result": result,
        "refits": refits,
    }


def _request_text(file: RunFile) -> str:
    """What was asked for, where that is not the default."""
    if file.info.kind == "calibration":
        return _listed({name: value for name, value in file.get("request").items() if value})
    if file.info.is_pushed:
        return _listed({"records": "pushed"} | file.options.model_dump(exclude_defaults=True))
    request = file.request
    shown_elsewhere = {
        "state",
        "target",
        "note",
        "seed",
        "overrides",
        "parameters",
        "delay_s",
        "analysis",
        "shots",
    }
    asked = request.model_dump(
        exclude_defaults=True, include=RunRequest.model_fields.keys() - shown_elsewhere
    )
    target = {"target": request.target.name} if request.target else {}
    amount = {file.info.unit: file.info.requested_shots}
    return _listed(amount | target | asked | request.analysis.model_dump(exclude_defaults=True))


def _listed(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{name} {value_text(list(value) if isinstance(value, tuple) else value)}"
        for name, value in values.items()
    )


def _refit_row(file: RunFile, refit: Refit) -> list[str]:
    summary, own = refit.summary, dict(file.options)
    options = FitOptions.model_validate(summary.get("options", own))
    changes: dict[str, Any] = {name: value for name, value in options if value != own[name]}
    if summary.get("target") != (file.target and file.target.name):
        changes["target"] = summary.get("target")
    if (recipe := file.recipe_of_refit(refit.number)) is not None:
        changes |= {name: "on" for name in ("reclassify", "skip_marked") if getattr(recipe, name)}
        changes |= {"readout": "from a file"} if recipe.readout != file.readout else {}
        changes |= {"batches": recipe.batches} if recipe.batches != file.batches else {}
    return [
        f"{refit.number} (adopted)" if refit.number == file.info.adopted else str(refit.number),
        time.strftime("%Y-%m-%d %H:%M", time.localtime(refit.time_s)),
        plus_minus(Interval.model_validate(summary["fidelity"]) if summary.get("fidelity") else None),
        _listed(changes) or "nothing",
    ]


def show_differences(runs: tuple[str, str], found: Differences, as_json: bool) -> None:
    if as_json:
        print_json({"runs": runs, **found})
        return
    print(printable(f"A is run {runs[0]}, and B is run {runs[1]}."))
    print_tables(
        Table(
            "",
            [section.capitalize(), "A", "B"],
            [[path, *map(_shortened, pair)] for path, pair in values.items()],
        )
        for section, values in found.items()
        if values
    )
    if same := [section for section, values in found.items() if not values]:
        print(f"\nNo difference in: {', '.join(same)}.")


def _shortened(value: Any) -> str:
    text = value_text(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}\u2026"
