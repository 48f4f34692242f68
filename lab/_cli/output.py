"""What commands print and write."""

import re
import shlex
import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer

from tomolab.analysis import InputError
from tomolab.analysis._report import COMMAND, plot_files, render_page
from tomolab.analysis._results import ExperimentResult
from tomolab.analysis._saving import REPORT, RESULT, replacing_result, write_figures, write_json
from tomolab.lab._calibration import CalibrationResult, age_text
from tomolab.lab._cli.summary import print_summary
from tomolab.lab._cli.terminal import print_json, print_tables, print_warnings, printable, tell
from tomolab.lab._offline import Report
from tomolab.lab._studies import Study

_LONGEST_FOLDER_NAME = 60


def check_folder(out: Path | None) -> None:
    """Find out before a long run, not after it."""
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't write to --out {out}: {error.strerror}. Choose another folder."
            ) from None


def _warn(result: ExperimentResult) -> None:
    print_warnings(result.warnings, result.origin)


def show_fit(report: Report, out: Path | None, as_json: bool) -> None:
    if out is not None:
        report.save(out)
    if as_json:
        print_json(report.result.summary)
    else:
        print_summary(report.result.typed)
        if report.refit is not None:
            tell(
                f"This is refit {report.refit}. `tomolab adopt {report.result.typed.run} {report.refit}` makes it the run's result."
            )
    _warn(report.result.typed)


def show_fits(reports: list[Report], sources: list[str], out: Path | None, as_json: bool) -> None:
    """Several fits get a folder each, named after their source or group."""
    if len(reports) == 1 and reports[0].result.typed.group is None:
        show_fit(reports[0], out, as_json)
        return
    for report, source in zip(reports, sources, strict=True):
        report.result.summary["source"] = source
        if not as_json:
            print_summary(report.result.typed)
            print()
        _warn(report.result.typed)
    together = {"results": [report.result.summary for report in reports]}
    if out is not None:
        stems = [_folder_name(report.result.typed, len(set(sources)) > 1) for report in reports]
        folded = [stem.casefold() for stem in stems]
        with replacing_result(out) as draft:
            write_json(draft / RESULT, together)
            for number, (report, stem) in enumerate(zip(reports, stems, strict=True), 1):
                report.save(draft / (stem if folded.count(stem.casefold()) == 1 else f"{stem}-{number}"))
    if as_json:
        print_json(together)


def _folder_name(result: ExperimentResult, has_other_sources: bool) -> str:
    stem = Path(result.source or "").stem
    if result.group is None:
        return stem
    group = re.sub(r"[^\w+.=-]", "_", result.group[:_LONGEST_FOLDER_NAME]).strip(".") or "_"
    return f"{stem}-{group}" if has_other_sources or group in (RESULT, REPORT) else group


def show_readings(readings: list[tuple[str, list[str]]], as_json: bool) -> None:
    """Each is the lines of a data set, and their warnings."""
    lines = [line for text, _ in readings for line in text.splitlines()]
    warnings = [warning for _, each in readings for warning in each]
    if as_json:
        print_json({"reading": "\n".join(lines), "warnings": warnings})
    else:
        print(*(printable(f"Read {line}") for line in lines), sep="\n")
    print_warnings(warnings)


def require_complete(reports: list[Report]) -> None:
    for report in reports:
        result = report.result.typed
        if result.status != "complete":
            print(
                f"tomolab: run {result.run} is {result.status}. {result.error or ''}".rstrip(),
                file=sys.stderr,
            )
        if result.status != "complete" or report.analysis_failed:
            raise typer.Exit(1)


def show_run(report: Report, out: Path | None, as_json: bool) -> None:
    """Show a run that was just watched, and fail unless it is complete and analysed."""
    result = report.result.typed
    gave_nothing = report.analysis_failed or (result.status != "complete" and not result.amount)
    if gave_nothing and out is not None and (out / RESULT).exists():
        print(f"tomolab: this run has no result, so {out} keeps the earlier one.", file=sys.stderr)
        out = None
    show_fit(report, out, as_json)
    require_complete([report])
    if isinstance(result, CalibrationResult) and any(step.status == "refused" for step in result.steps):
        raise typer.Exit(1)


def study_page(study: Study, files: Mapping[str, bytes]) -> str:
    command = {COMMAND: typed_command()}
    simulated = study.summary["simulated"]
    return render_page(
        study.title,
        study.summary.get("id", ""),
        study.figures,
        study.tables,
        study.warnings,
        command,
        simulated,
        files=files,
    )


def typed_command() -> str:
    return shlex.join(["tomolab", *sys.argv[1:]])


def show_study(study: Study, out: Path | None, as_json: bool, files: Mapping[str, str] | None = None) -> None:
    """`files` has the text of further files for the folder, by their names."""
    if out is not None:
        figures = plot_files(study.plots)
        page = study_page(study, figures)
        with replacing_result(out) as draft:
            write_figures(draft, figures)
            write_json(draft / RESULT, study.summary)
            for name, text in {REPORT: page, **(files or {})}.items():
                (draft / name).write_text(text, "utf-8")
    if as_json:
        print_json(study.summary)
    else:
        print(f"{study.title} (simulated)" if study.summary["simulated"] else study.title)
        print_tables(study.tables)
    print_warnings(list(study.warnings))


def forecast_text(certification: dict[str, Any]) -> str:
    lines = []
    for fields, label in zip(certification.values(), ("perfect readout", "1% readout error"), strict=True):
        needs = ", ".join(
            f"\u00b1{width} takes {shots:,}" for width, shots in fields["shots_for_half_width"].items()
        )
        lines.append(
            f"With {label}, these shots certify the fidelity to \u00b1{fields['half_width']:.2g} at worst; {needs}."
        )
    return "\n".join(lines)


def calibration_text(brief: Mapping[str, Any], store: str) -> str:
    if brief["age_s"] is None:
        return (
            f"Calibration: the station file's own ({brief['id']}), of unknown age. {store} has no later one."
        )
    return f"Calibration: version {brief['version']} ({brief['id']}), {age_text(brief['age_s'])} old, from {store}"


def show_dry_runs(costs: list[dict[str, Any]], as_json: bool, store: str) -> None:
    """For a series: the whole duration, every violation, and the memory of the run that prepares longest."""
    cost: dict[str, Any] = max(costs, key=lambda each: each.get("preparation_s", 0)) | {
        "runs": len(costs),
        "duration_s": sum(each["duration_s"] for each in costs),
        "violations": list(dict.fromkeys(text for each in costs for text in each["violations"])),
    }
    if as_json:
        print_json(cost)
    else:
        if cost.get("circuit"):
            print(f"Circuit as played:\n{textwrap.indent(str(cost['circuit']).strip(), '  ')}")
        if cost.get("qubit_names"):
            print(f"Qubits: {', '.join(cost['qubit_names'])}")
        if cost.get("calibration"):
            print(calibration_text(cost["calibration"], store))
        print(f"Duration on hardware: {float(format(cost['duration_s'], '.3g')):,g} s")
        for instrument, amounts in cost["memory"].items():
            print(
                f"{instrument}: "
                + ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in amounts.items())
            )
        if "certification" in cost:
            print(forecast_text(cost["certification"]))
        if cost.get("systematic") is not None:
            print(f"Systematic bound of the fidelity: about \u00b1{cost['systematic']:.2g}")
        print(f"Limit violations: {len(cost['violations']) or 'none'}")
    print_warnings(cost.get("warnings", []))
    if cost["violations"]:
        raise InputError("\n".join(cost["violations"]))
