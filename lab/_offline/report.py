"""A result together with its history and provenance, ready to be shown or saved."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from tomolab.analysis import Result, save_result
from tomolab.analysis._report import render_report
from tomolab.lab._calibration import calibration_page
from tomolab.lab._store import RunFile, provenance, step_figures, stored_result


class Report(NamedTuple):
    """A result, with all else that its HTML page and its folder hold."""

    result: Result
    history: list[dict[str, Any]]
    provenance: dict[str, str]
    figures: Sequence[dict[str, Any]] = ()
    """Those of a calibration."""
    analysis_failed: bool = False

    @classmethod
    def stored(cls, file: RunFile) -> "Report":
        return cls(stored_result(file), file.history(), provenance(file), step_figures(file))

    @property
    def is_calibration(self) -> bool:
        return self.result.summary.get("kind") == "calibration"

    def page(self) -> str:
        if self.is_calibration:
            return calibration_page(self.result.summary, self.figures, self.provenance)
        return render_report(self.result, self.history, self.provenance)

    def save(self, folder: Path) -> None:
        if self.is_calibration:
            (folder / "result.json").write_text(json.dumps(self.result.summary, indent=1) + "\n", "utf-8")
            (folder / "report.html").write_text(self.page(), "utf-8")
        else:
            save_result(self.result, folder, self.history, self.provenance)
