"""Puts a result into a folder in the place of an earlier one, so that the two never mix."""

import contextlib
import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tomolab.analysis._core import InputError

RESULT, REPORT, BEST = "result.json", "report.html", "best"
DESCRIPTION, WEIGHTS, RHO, VECTOR = "model.json", "weights.safetensors", "rho.npy", "state.npy"
CHOI, PTM = "choi.npy", "ptm.npy"
FIGURES, FIGURE_LIST = "figures", "figures.json"
CIRCUIT, SPECTRUM = "circuit.qasm", "spectrum.csv"


@contextlib.contextmanager
def replacing_result(folder: Path) -> Iterator[Path]:
    """Gives an empty draft folder. The earlier result goes only when all of the draft has been written."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".draft-", dir=folder) as name:
        draft = Path(name)
        yield draft
        places = {path: folder / path.relative_to(draft) for path in sorted(draft.rglob("*"))}
        for path, place in places.items():
            if place.exists() and place.is_dir() != path.is_dir():
                raise InputError(f"{place} is in the way of the result. Move it, or choose another folder.")
        for path, place in places.items():
            if path.name == RESULT:
                _remove_result(place.parent)
        for path, place in places.items():
            if path.is_dir():
                place.mkdir(exist_ok=True)
            else:
                shutil.move(path, place)


def _remove_result(folder: Path) -> None:
    """Only what tomolab wrote goes. It is known by its name and by the descriptions beside it, so a renamed copy stays."""
    if not folder.is_dir():
        return
    summary = _read(folder / RESULT)
    for inner in [path for path in folder.iterdir() if path.is_dir() and not path.is_symlink()]:
        description, source = _read(inner / DESCRIPTION), _read(inner / RESULT).get("source")
        if {"format", "estimator", "povm"} <= set(description) and inner.name in (
            BEST,
            description["estimator"],
        ):
            _remove(
                inner,
                DESCRIPTION,
                WEIGHTS,
                RHO,
                VECTOR,
                CHOI,
                PTM,
                *_other_states(summary, description["estimator"]),
            )
        elif inner.name == FIGURES and isinstance(listed := _read(inner / FIGURE_LIST).get("files"), list):
            _remove(inner, FIGURE_LIST, *(path.name for path in inner.iterdir() if path.name in listed))
        elif isinstance(source, str) and re.fullmatch(rf"{re.escape(Path(source).stem)}(-\d+)?", inner.name):
            _remove_result(inner)  # one of several sources that were fitted apart
        else:
            continue
        if not any(inner.iterdir()):
            inner.rmdir()
    if "gradient_steps" in summary and summary.get("estimates"):
        _remove(folder, VECTOR, CIRCUIT)
    if {"peaks", "group_delay"} <= set(summary):
        _remove(folder, SPECTRUM)
    if "warnings" in summary or "simulated" in summary:
        _remove(folder, REPORT, RESULT)


def _other_states(summary: dict[str, Any], estimator: str) -> list[str]:
    """The files of the states that an estimator reported beside its answer, such as uncorrected.npy."""
    figures = summary.get("estimates", {}).get(estimator, {})
    return [
        f"{name}.npy"
        for name, part in figures.items()
        if name.isidentifier() and name != "bootstrap" and isinstance(part, dict) and "purity" in part
    ]


def _read(path: Path) -> dict[str, Any]:
    """Empty if the file is missing, or is no JSON object."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def _remove(folder: Path, *names: str) -> None:
    for name in names:
        (folder / name).unlink(missing_ok=True)
