"""A run's progress on standard error: a bar and a line for each estimate."""

import time
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from tomolab.analysis._experiments import amount_of
from tomolab.analysis._report import plus_minus, qubit_names
from tomolab.lab._store import RunProgress


def estimate_line(estimate: dict[str, Any], unit: str) -> str:
    parts = [f"{amount_of(estimate):>9,} {unit}"]
    if "f1" in estimate.get("deviation", {}):
        parts.append(f"f1 {estimate['deviation']['f1']:.3f} of {estimate['deviation']['terms']} terms")
    for stage in estimate.get("stages", [])[-1:]:
        parts.append(f"qubit {stage['qubit']}, step {stage['steps']}: loss {stage['loss']:.4f}")
    if estimate.get("wigner_origin"):
        parts.append(f"W(0,0) {estimate['wigner_origin']['value']:+.3f}")
    if estimate.get("fidelity"):
        parts.append(f"fidelity {plus_minus(estimate['fidelity'])}")
    for name, fields in estimate["estimates"].items():
        if fields.get("fidelity") is not None:
            parts.append(f"{name} {fields['fidelity']:.3f}")
        elif fields.get("classical_fidelity") is not None:
            parts.append(f"{name} F_C {fields['classical_fidelity']:.4f}")
    errors = estimate["estimates"].get("mpo", {}).get("error_by_qubit")
    if errors and not estimate.get("fidelity"):
        parts.append(f"worst qubit {qubit_names(estimate)[errors.index(max(errors))]} ({max(errors):.1%})")
    return "   ".join(parts)


class Progress:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        columns = (
            TextColumn("{task.description}"),
            BarColumn(),
            MofNCompleteColumn(),
            TextColumn("{task.fields[pace]}"),
        )
        self._bar = Bar(
            *columns,
            console=self._console,
            transient=True,
            disable=not self._console.is_terminal,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("starting", total=None, pace="")
        self._started_s, self._printed_s = time.monotonic(), 0.0
        self._stage, self._shots, self._lines = "", -1, 0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def update(self, progress: RunProgress, estimate: dict[str, Any] | None) -> None:
        stage = {"running": "acquiring", "complete": f"acquired; fitting all {progress.unit}"}.get(
            progress.status, progress.status
        )
        if progress.kind == "calibration":
            stage = "calibrating" if progress.status == "running" else progress.status
        if progress.kind in ("adaptive", "disentangle") and progress.status == "complete":
            stage = "complete"
        if stage == "queued" and progress.held:
            stage = "queued; the station is paused until `tomolab resume`"
        if stage != self._stage:
            self._stage = stage
            self._console.print(f"Run {progress.run}{' (simulated)' * progress.simulated}: {stage}")
        if progress.kind == "calibration":
            self._bar.update(
                self._task,
                description=progress.doing or "",
                completed=progress.steps_done,
                total=progress.steps,
            )
            for step in (estimate or {}).get("steps", [])[self._lines :]:
                self._lines += 1
                self._console.print(
                    f"{self._lines:>3}/{progress.steps} {step['step']}: {step['status']} ({step['reason']})"
                )
            return
        total, rate_hz, pace = progress.requested_shots, progress.rate_hz, ""
        if rate_hz and total and progress.kind == "tomography":
            pace = f"{rate_hz:,.{int(rate_hz < 10)}f} {progress.unit}/s, {(total - progress.taken) / rate_hz:,.0f} s left"
        self._bar.update(
            self._task, description=progress.status, completed=progress.taken, total=total, pace=pace
        )
        # Lines thin out as a run goes on, so that a night's log stays short.
        now_s = time.monotonic()
        due = self._lines < 10 or now_s - self._printed_s > (now_s - self._started_s) / 20
        if estimate and amount_of(estimate) > self._shots and due:
            self._shots, self._printed_s, self._lines = amount_of(estimate), now_s, self._lines + 1
            self._console.print(estimate_line(estimate, progress.unit))
