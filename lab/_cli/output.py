"""What commands print and write."""

import json
import sys
from pathlib import Path
from typing import Any

import typer

from tomolab.analysis import InputError
from tomolab.analysis._report import Table, render_page
from tomolab.lab._cli.summary import print_summary, print_tables
from tomolab.lab._offline import Report
from tomolab.lab._studies import Study


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def show(value: Any, text: str, as_json: bool) -> None:
    print(json.dumps(value) if as_json else text, flush=True)


def check_folder(out: Path | None) -> None:
    """Find out before a long run, not after it."""
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't write to --out {out}: {error.strerror}. Choose another folder."
            ) from None


def _keep(fit: Report, out: Path | None) -> None:
    if out is not None:
        fit.save(out)


def _warn(fit: Report) -> None:
    source = fit.result.summary.get("source")
    for warning in fit.result.warnings:
        print(f"warning: {source + ': ' if source else ''}{warning}", file=sys.stderr)


def show_fit(fit: Report, out: Path | None, as_json: bool) -> None:
    _keep(fit, out)
    (print_json if as_json else print_summary)(fit.result.summary)
    _warn(fit)


def show_fits(fits: list[Report], sources: list[str], out: Path | None, as_json: bool) -> None:
    """Several fits get a folder each, named after their source."""
    if len(fits) == 1:
        show_fit(fits[0], out, as_json)
        return
    stems = [Path(source).stem for source in sources]
    for number, (fit, source, stem) in enumerate(zip(fits, sources, stems, strict=True), 1):
        fit.result.summary["source"] = source
        _keep(fit, out and out / (stem if stems.count(stem) == 1 else f"{stem}-{number}"))
        if not as_json:
            print_summary(fit.result.summary)
            print()
        _warn(fit)
    together = {"results": [fit.result.summary for fit in fits]}
    if out is not None:
        (out / "result.json").write_text(json.dumps(together, indent=1) + "\n", "utf-8")
    if as_json:
        print_json(together)


def require_complete(reports: list[Report]) -> None:
    for report in reports:
        summary = report.result.summary
        if summary["status"] != "complete":
            print(
                f"tomolab: run {summary['run']} is {summary['status']}. {summary['error'] or ''}".rstrip(),
                file=sys.stderr,
            )
        if summary["status"] != "complete" or report.analysis_failed:
            raise typer.Exit(1)


def show_run(fit: Report, out: Path | None, as_json: bool) -> None:
    """Show a run that was just watched, and fail unless it is complete and analysed."""
    show_fit(fit, out, as_json)
    require_complete([fit])
    if any(step["status"] == "refused" for step in fit.result.summary.get("steps", ())):
        raise typer.Exit(1)


def show_status(status: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(status)
        return
    doing = "paused" if status["held"] else f"running {status['active']}" if status["active"] else "idle"
    print(f"{status['station']}{' (simulated)' * status['simulated']}: {doing}")
    facts = {
        "Fault": status["fault"],
        "Monitor": status["monitor"],
        "Workers": ", ".join(status["workers"]) or "none",
        "Taking pushed records": ", ".join(status["pushed"]),
        "Refused messages": ", ".join(
            f"{count} {kind}" for kind, count in status["refused"].items() if count
        ),
    }
    print("\n".join(f"{name}: {text}" for name, text in facts.items() if text))
    rows = [
        [
            run["run"],
            run["state"],
            run["status"],
            f"{run['steps_done']} of {run['steps']} steps"
            if run["steps"]
            else f"{run['taken']:,} of {run['requested_shots']:,} {run['unit']}",
            run["note"],
        ]
        for run in status["queue"]
    ]
    print_tables([Table("Queue", ["Run", "State", "Status", "Taken", "Note"], rows)] if rows else [])


def show_study(study: Study, out: Path | None, as_json: bool) -> None:
    if out is not None:
        (out / "result.json").write_text(json.dumps(study.summary, indent=1) + "\n", "utf-8")
        page = render_page(study.title, "", study.figures, study.tables, simulated=study.summary["simulated"])
        (out / "report.html").write_text(page, "utf-8")
    if as_json:
        print_json(study.summary)
    else:
        print(study.title + " (simulated)" * study.summary["simulated"])
        print_tables(study.tables)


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


def show_dry_runs(costs: list[dict[str, Any]], as_json: bool) -> None:
    """For a series: the whole duration, every violation, and the memory of the run that prepares longest."""
    cost: dict[str, Any] = max(costs, key=lambda each: each.get("preparation_s", 0)) | {
        "runs": len(costs),
        "duration_s": sum(each["duration_s"] for each in costs),
        "violations": list(dict.fromkeys(text for each in costs for text in each["violations"])),
    }
    if as_json:
        print_json(cost)
    else:
        if cost.get("qubit_names"):
            print(f"Qubits: {', '.join(cost['qubit_names'])}")
        print(f"Duration on hardware: {float(format(cost['duration_s'], '.3g')):,g} s")
        for instrument, amounts in cost["memory"].items():
            print(
                f"{instrument}: "
                + ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in amounts.items())
            )
        if "certification" in cost:
            print(forecast_text(cost["certification"]))
        print(f"Limit violations: {len(cost['violations']) or 'none'}")
    if cost["violations"]:
        raise InputError("\n".join(cost["violations"]))
