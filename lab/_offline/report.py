"""A result together with its history and provenance, ready to be shown or saved."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tomolab.analysis import Result, save_result
from tomolab.analysis._report import render_report
from tomolab.analysis._results import Figure, HistoryPoint
from tomolab.analysis._saving import REPORT, RESULT, replacing_result, write_json
from tomolab.lab._calibration import CalibrationResult, calibration_page
from tomolab.lab._store import RunFile, provenance, result_history, step_figures, stored_result


class Report(NamedTuple):
    """A result, with all else that its HTML page and its folder hold."""

    result: Result
    history: list[HistoryPoint]
    provenance: dict[str, str]
    figures: Sequence[Figure] = ()
    """Those of a calibration."""
    analysis_failed: bool = False
    refit: int | None = None
    """The number under which this fit was stored with its run."""

    @classmethod
    def stored(cls, file: RunFile) -> "Report":
        return cls(stored_result(file), result_history(file), provenance(file), step_figures(file))

    @property
    def is_calibration(self) -> bool:
        return self.result.typed.kind == "calibration"

    def page(self) -> str:
        if isinstance(typed := self.result.typed, CalibrationResult):
            return calibration_page(typed, self.figures, self.provenance)
        return render_report(self.result, self.history, self.provenance)

    def save(self, folder: Path) -> None:
        if self.is_calibration:
            with replacing_result(folder) as draft:
                write_json(draft / RESULT, self.result.summary)
                (draft / REPORT).write_text(self.page(), "utf-8")
        else:
            save_result(self.result, folder, self.history, self.provenance)
