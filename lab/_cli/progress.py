"""A run's progress on standard error: a bar and a line for each estimate."""

import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn
from rich.progress import Progress as Bar

from tomolab.analysis._report import learned_state, plus_minus
from tomolab.analysis._results import DisentangleResult, ExperimentResult, LightResult, NmrResult
from tomolab.lab._calibration import CalibrationResult
from tomolab.lab._store import RunProgress

_FIRST_LINES = 10
_LINE_EVERY_SHARE = 1 / 20
"""After the first lines, the next one comes when the run is this much older. So a night's log stays short."""


def estimate_line(result: ExperimentResult, unit: str) -> str:
    parts = [f"{result.amount:>9,} {unit}"]
    if isinstance(result, NmrResult) and result.deviation and result.deviation.f1 is not None:
        parts.append(f"f1 {result.deviation.f1:.3f} of {result.deviation.terms} terms")
    if isinstance(result, DisentangleResult) and result.stages:
        stage = result.stages[-1]
        parts.append(f"qubit {stage.qubit}, step {stage.steps}: loss {stage.loss:.4f}")
    if isinstance(result, LightResult) and result.wigner_origin:
        parts.append(f"W(0,0) {result.wigner_origin.value:+.3f}")
    if result.fidelity:
        parts.append(f"fidelity {plus_minus(result.fidelity)}")
    for name, estimate in result.estimates.items():
        if estimate.fidelity is not None:
            parts.append(f"{name} {estimate.fidelity:.3f}")
        elif estimate.classical_fidelity is not None:
            parts.append(f"{name} F_C {estimate.classical_fidelity:.4f}")
    errors = learned_state(result).error_by_qubit
    if errors and not result.fidelity:
        parts.append(f"worst qubit {result.names[errors.index(max(errors))]} ({max(errors):.1%})")
    return "   ".join(parts)


def _stage_of(progress: RunProgress) -> str:
    if progress.status == "running":
        return "calibrating" if progress.kind == "calibration" else progress.doing or "acquiring"
    if progress.status == "complete" and progress.kind == "tomography":
        return f"acquired; fitting all {progress.unit}"
    if progress.status == "queued" and progress.held:
        return f"queued, and the station is held. {progress.hold}"
    if progress.status == "paused" and progress.held:
        return f"paused. {progress.hold}"
    return progress.status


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
        self._started_s = time.monotonic()
        self._printed_s = 0.0
        self._printed_amount = -1
        self._stage = ""
        self._lines = 0

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def update(self, progress: RunProgress, news: ExperimentResult | None) -> None:
        if (stage := _stage_of(progress)) != self._stage:
            self._stage = stage
            run = f"{progress.run} (simulated)" if progress.simulated else progress.run
            self._console.print(f"Run {run}: {stage}")
        if progress.kind == "calibration":
            self._show_steps(progress, news)
        else:
            self._show_data(progress, news)

    def _show_steps(self, progress: RunProgress, news: ExperimentResult | None) -> None:
        self._bar.update(
            self._task, description=progress.doing or "", completed=progress.steps_done, total=progress.steps
        )
        for step in news.steps[self._lines :] if isinstance(news, CalibrationResult) else ():
            self._lines += 1
            self._console.print(
                f"{self._lines:>3}/{progress.steps} {step.step}: {step.status} ({step.reason})"
            )

    def _show_data(self, progress: RunProgress, news: ExperimentResult | None) -> None:
        total, rate_hz, pace = progress.requested_shots, progress.rate_hz, ""
        if rate_hz and total and progress.kind == "tomography":
            digits = 1 if rate_hz < 10 else 0
            pace = (
                f"{rate_hz:,.{digits}f} {progress.unit}/s, {(total - progress.taken) / rate_hz:,.0f} s left"
            )
        self._bar.update(
            self._task, description=progress.status, completed=progress.taken, total=total, pace=pace
        )
        now_s = time.monotonic()
        is_due = self._lines < _FIRST_LINES or now_s - self._printed_s > _LINE_EVERY_SHARE * (
            now_s - self._started_s
        )
        if news is not None and news.amount > self._printed_amount and is_due:
            self._printed_amount = news.amount
            self._printed_s = now_s
            self._lines += 1
            self._console.print(estimate_line(news, progress.unit))
