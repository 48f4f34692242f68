"""Reads a Bruker data set of any age."""

import io
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError, read_bytes, read_text

_MOST_PARAMETER_BYTES = 1_000_000
_BLOCK_BYTES = 1024
_COMPLEX_MODES = (1, 3)


@dataclass(frozen=True, eq=False)
class DataSet:
    signals: Array
    """(rows, points), re + i im, as summed over the scans. Rows that were never filled are left out."""
    dwell_s: float
    delay: float
    """The digital filter's, in points."""
    parameters: dict[str, Any]
    """Those of acqus."""
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return str(self.parameters.get("INSTRUM")).startswith("SIM")


class _Ending(io.StringIO):
    """nmrglue reads on for ever when an array or a string is cut off."""

    ended = False

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if self.ended:
            raise EOFError
        self.ended = not (line := super().readline(size))
        return line


def read_parameters(path: Path) -> dict[str, Any]:
    from nmrglue.fileio.bruker import parse_jcamp_file

    text = read_text(path, _MOST_PARAMETER_BYTES)
    try:
        if "##END" not in text:
            raise EOFError
        with warnings.catch_warnings(action="ignore"):  # of lines that it skips
            lines = "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip())
            return dict(parse_jcamp_file(_Ending(lines), {"_coreheader": [], "_comments": []}))
    except (EOFError, IndexError):
        raise InputError(
            f"{path} is cut off, or is no Bruker parameter file. Copy the data set again."
        ) from None


def number(parameters: dict[str, Any], key: str, path: Path, default: float | None = None) -> float:
    value = parameters.get(key, default)
    if not isinstance(value, int | float) or not abs(value) < 1e15:
        raise InputError(f"{path}: {key} is {'missing' if value is None else 'not a number'}.")
    return value


def is_data_set(folder: Path) -> bool:
    return (folder / "acqus").is_file()


def _group_delay(parameters: dict[str, Any], path: Path) -> float | None:
    from nmrglue.fileio.bruker import bruker_dsp_table

    if (given := number(parameters, "GRPDLY", path, -1)) > 0:
        return float(given)
    firmware, decimation = (number(parameters, key, path, 0) for key in ("DSPFVS", "DECIM"))
    if not number(parameters, "DIGMOD", path, 1) or decimation <= 1 or given == 0 <= firmware - 20:
        return 0.0
    delay: float | None = bruker_dsp_table.get(firmware, {}).get(decimation)
    return delay


def read_data_set(folder: Path) -> DataSet:
    folder = folder.parent if folder.is_file() else folder
    if not is_data_set(folder):
        inside = sorted(str(path.parent) for path in folder.glob("*/acqus"))
        cure = (
            f"Choose among {', '.join(inside[:8])}."
            if inside
            else "Give the folder with acqus and fid or ser."
        )
        raise InputError(f"{folder} is not a Bruker data set. {cure}")
    acqus = folder / "acqus"
    parameters, notes = read_parameters(acqus), []
    count, width_hz = int(number(parameters, "TD", acqus)) // 2 * 2, number(parameters, "SW_h", acqus)
    order, kind = number(parameters, "BYTORDA", acqus), number(parameters, "DTYPA", acqus, 0)
    exponent = number(parameters, "NC", acqus, 0)
    if count < 16 or width_hz < 1e-6 or order not in (0, 1) or kind not in (0, 2) or abs(exponent) > 200:
        raise InputError(f"{acqus}: TD, SW_h, BYTORDA, DTYPA or NC has a value that no data set has.")
    if number(parameters, "AQ_mod", acqus, 3) not in _COMPLEX_MODES:
        raise InputError(
            f"{acqus}: AQ_mod says that the data are not complex, and only complex ones can be read."
        )
    if (delay := _group_delay(parameters, acqus)) is None:
        notes.append("The filter's group delay is in neither acqus nor the table, so it was taken as zero.")
    series = (folder / "ser").is_file()
    if not series and not (folder / "fid").is_file():
        raise InputError(f"{folder} has neither fid nor ser, so nothing has been acquired there.")
    path, dtype = folder / ("ser" if series else "fid"), np.dtype("<>"[int(order)] + ("f8" if kind else "i4"))
    content, row_bytes = read_bytes(path), count * dtype.itemsize
    stride, planned = math.ceil(row_bytes / _BLOCK_BYTES) * _BLOCK_BYTES, 1
    if series:
        others = [file for file in (folder / "acqu2s", folder / "acqu3s") if file.is_file()]
        planned = math.prod(int(number(read_parameters(file), "TD", file)) for file in others)
        stride = row_bytes if len(content) == planned * row_bytes else stride
    if len(content) < row_bytes:
        raise InputError(
            f"{path} is cut off: TD asks for {row_bytes:,} bytes, and it has {len(content):,}. Copy the data set again."
        )
    rows = 1 + (len(content) - row_bytes) // stride if series else 1
    values = np.ndarray((rows, count), dtype, content, strides=(stride, dtype.itemsize))
    if not (filled := np.flatnonzero(values.any(1))).size or not (abs(values[filled]) < 1e100).all():
        raise InputError(f"{path} holds only zeros, or numbers that are not finite. Check DTYPA and BYTORDA.")
    if (rows := int(filled[-1]) + 1) < planned:
        notes.append(f"Only {rows} of the {planned} rows of {path} are filled.")
    signals = (values[:rows].astype(float) * 2.0**exponent).view(complex)
    return DataSet(signals, 1 / width_hz, delay or 0.0, parameters, tuple(notes))
