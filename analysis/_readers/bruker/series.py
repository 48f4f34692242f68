"""A tomography series: numbered Bruker data sets, whose titles say what each one is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tomolab.analysis._core import REFERENCE, Array, InputError, Traces, encode_letters, read_text
from tomolab.analysis._readers.bruker.data_set import is_data_set, number, read_data_set

TRACE_ROLES = ("readout", "thermal", "pseudo-pure")
"""The word in a title for each number of `Traces.role`."""
_LABEL = re.compile(rf"^\W*({'|'.join(TRACE_ROLES)})\W+([IXY]+)\W*$", re.IGNORECASE | re.MULTILINE)
_FORM = "a line such as `readout XYII`, `thermal YYYY` or `pseudo-pure YIII`"


def experiment_title(
    role: int, label: str, shifts_hz: Sequence[float], couplings_hz: Array, experiments: int
) -> str:
    """The title that labels a data set. The thermal reference's also describes the spins and the series."""
    lines = [f"{TRACE_ROLES[role]} {label}"]
    if role == REFERENCE:
        pairs = couplings_hz[np.triu_indices(len(label), 1)]
        lines.append(f"shifts_hz {' '.join(map(str, shifts_hz))}")
        lines.append(f"couplings_hz {' '.join(map(str, pairs))}")
        lines.append(f"experiments {experiments}")
    return "\n".join([*lines, ""])


def is_bruker_series(folder: Path) -> bool:
    return is_data_set(folder) or any(map(is_data_set, experiments_in(folder)))


def experiments_in(folder: Path) -> list[Path]:
    numbered = (path for path in folder.glob("*") if path.name.isdecimal() and path.is_dir())
    return sorted(numbered, key=lambda path: int(path.name))


def _title_of(experiment: Path) -> str:
    path = experiment / "pdata" / "1" / "title"
    return read_text(path, 100_000) if path.is_file() else ""


def _numbers(text: str, key: str, count: int, experiment: Path) -> Array:
    line = re.search(rf"^\W*{key}\b[\s:=]*?(.*)$", text.replace("\u2212", "-"), re.IGNORECASE | re.MULTILINE)
    found = re.findall(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d{1,2})?", line[1]) if line else []
    if len(found) != count:
        raise InputError(
            f"The title of {experiment} needs a line `{key}` with {count} numbers, and has {len(found)}. Use decimal points."
        )
    return np.array(found, float)


@dataclass(frozen=True, eq=False)
class BrukerSeries:
    folder: Path
    shifts_hz: Array
    couplings_hz: Array
    planned: int | None
    """How many experiments it will have, if its thermal reference says so."""

    @classmethod
    def open(cls, folder: Path) -> "BrukerSeries":
        if is_data_set(folder):
            raise InputError(
                f"{folder} is one data set, which `tomolab spectrum` shows. fit takes the folder of a whole series."
            )
        for experiment in experiments_in(folder):
            text = _title_of(experiment)
            if (label := _LABEL.search(text)) and label[1].lower() == TRACE_ROLES[REFERENCE]:
                spins = len(label[2])
                couplings_hz = np.zeros((spins, spins))
                pairs = np.triu_indices(spins, 1)
                couplings_hz[pairs] = _numbers(text, "couplings_hz", len(pairs[0]), experiment)
                stated = re.search(r"^experiments\W+(\d{1,6})", text, re.MULTILINE)
                planned = int(stated[1]) if stated else None
                shifts_hz = _numbers(text, "shifts_hz", spins, experiment)
                return cls(folder, shifts_hz, couplings_hz + couplings_hz.T, planned)
        raise InputError(f"{folder} has no thermal reference. Each experiment's title needs {_FORM}.")

    def labelled(self) -> list[Path]:
        """The experiments that belong to the tomography. Others, such as a pulse calibration, are passed over."""
        return [path for path in experiments_in(self.folder) if _LABEL.search(_title_of(path))]

    def acquired(self) -> list[Path]:
        return [path for path in self.labelled() if (path / "fid").is_file() or (path / "ser").is_file()]

    def read(self, experiment: Path) -> Traces:
        """The rows of a `ser` take the title's labels in turn."""
        data = read_data_set(experiment)
        acqus = experiment / "acqus"
        labels = _LABEL.findall(_title_of(experiment))
        rows = len(data.signals)
        if len(labels) < rows or any(len(label) != len(self.shifts_hz) for _, label in labels):
            raise InputError(
                f"The title of {experiment} needs {_FORM} for each of its {rows} rows, with {len(self.shifts_hz)} letters."
            )
        scans, gain = (number(data.parameters, key, acqus) for key in ("NS", "RG"))
        if scans < 1 or gain < 1e-6:
            raise InputError(f"{acqus}: NS and RG must be positive.")
        return Traces(
            (data.signals / (scans * gain)).astype(np.complex64),
            np.full(rows, data.dwell_s),
            np.full(rows, data.delay),
            np.full(rows, int(scans)),
            np.array([TRACE_ROLES.index(role.lower()) for role, _ in labels[:rows]], np.uint8),
            encode_letters([label.upper() for _, label in labels[:rows]], "IXY", "readouts"),
            self.shifts_hz - number(data.parameters, "O1", acqus),
            self.couplings_hz,
        )
