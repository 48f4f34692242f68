"""What commands print and write."""

import json
import sys
from pathlib import Path
from typing import Any

import typer

from tomolab.analysis import InputError, Result
from tomolab.analysis._saving import save_result
from tomolab.lab._cli.summary import print_summary


def print_json(value: Any) -> None:
    print(json.dumps(value), flush=True)


def check_folder(out: Path | None) -> None:
    """Find out before a long run, not after it."""
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Can't write to --out {out}: {error.strerror}. Choose another folder."
            ) from None


def show_result(result: Result, out: Path | None, as_json: bool) -> None:
    if out is not None:
        save_result(result, out)
    if as_json:
        print_json(result.summary)
    else:
        print_summary(result.summary)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def show_run(result: Result, out: Path | None, as_json: bool) -> None:
    """Show a run that was just watched, and fail unless it is complete and analysed."""
    summary = result.summary
    show_result(result, out, as_json)
    if summary["status"] != "complete" or summary["analysis"] == "failed":
        print(
            f"tomolab: run {summary['run']} is {summary['status']}. {summary['error'] or ''}".rstrip(),
            file=sys.stderr,
        )
        raise typer.Exit(1)


def show_dry_run(cost: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(cost)
    else:
        print(
            f"Qubits: {', '.join(cost.get('qubit_names', ()))}\nDuration on hardware: {cost['duration_s']:.3g} s"
        )
        for instrument, amounts in cost["memory"].items():
            print(
                f"{instrument}: "
                + ", ".join(f"{count:,} {what.replace('_', ' ')}" for what, count in amounts.items())
            )
        print(f"Limit violations: {len(cost['violations']) or 'none'}")
    if cost["violations"]:
        raise InputError("\n".join(cost["violations"]))
