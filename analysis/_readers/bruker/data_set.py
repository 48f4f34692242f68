"""Reads one Bruker NMR data set: the parameters in `acqus`, and the signals in `fid` or `ser`."""

import io
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis._core import Array, InputError, read_bytes, read_text

_MOST_PARAMETER_BYTES = 1_000_000
_BLOCK_BYTES = 1024  # each row of a `ser` is usually padded to a multiple of this
_COMPLEX_MODES = (1, 3)  # the values of AQ_mod for simultaneous and for digital quadrature detection
_FIRMWARE_WITH_GRPDLY = 20  # from this DSPFVS on, acqus states the group delay


@dataclass(frozen=True, eq=False)
class DataSet:
    signals: Array
    """(rows, points), re + i im, as summed over the scans. Rows that were never filled are left out."""
    dwell_s: float
    delay: float
    """The group delay of the digital filter, in points."""
    parameters: dict[str, Any]
    """Those of acqus."""
    warnings: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return str(self.parameters.get("INSTRUM")).startswith("SIM")


class _TextThatEnds(io.StringIO):
    """nmrglue reads on for ever when an array or a string is cut off."""

    ended = False

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        if self.ended:
            raise EOFError
        line = super().readline(size)
        self.ended = not line
        return line


def read_parameters(path: Path) -> dict[str, Any]:
    from nmrglue.fileio.bruker import parse_jcamp_file

    text = read_text(path, _MOST_PARAMETER_BYTES)
    try:
        if "##END" not in text:
            raise EOFError
        with warnings.catch_warnings(action="ignore"):  # of lines that it skips
            lines = "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip())
            return dict(parse_jcamp_file(_TextThatEnds(lines), {"_coreheader": [], "_comments": []}))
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
    """In points, from acqus or else from nmrglue's table for older firmware. None if neither has it."""
    from nmrglue.fileio.bruker import bruker_dsp_table

    if (given := number(parameters, "GRPDLY", path, -1)) > 0:
        return float(given)
    firmware, decimation = (number(parameters, key, path, 0) for key in ("DSPFVS", "DECIM"))
    is_filtered = number(parameters, "DIGMOD", path, 1) != 0 and decimation > 1
    if not is_filtered or (given == 0 and firmware >= _FIRMWARE_WITH_GRPDLY):
        return 0.0
    delay: float | None = bruker_dsp_table.get(firmware, {}).get(decimation)
    return delay


def read_data_set(folder: Path) -> DataSet:
    folder = folder.parent if folder.is_file() else folder
    if not is_data_set(folder):
        inside = sorted(str(path.parent) for path in folder.glob("*/acqus"))
        cure = "Give the folder with acqus and fid or ser."
        if inside:
            cure = f"Choose among {', '.join(inside[:8])}."
        raise InputError(f"{folder} is not a Bruker data set. {cure}")
    acqus = folder / "acqus"
    parameters = read_parameters(acqus)
    notes = []
    count = int(number(parameters, "TD", acqus)) // 2 * 2  # real and imaginary parts count apart
    width_hz = number(parameters, "SW_h", acqus)
    byte_order = number(parameters, "BYTORDA", acqus)  # 0 for little-endian, 1 for big-endian
    kind = number(parameters, "DTYPA", acqus, 0)  # 0 for int32, 2 for float64
    exponent = number(parameters, "NC", acqus, 0)  # the stored numbers are to be multiplied by 2^NC
    if count < 16 or width_hz < 1e-6 or byte_order not in (0, 1) or kind not in (0, 2) or abs(exponent) > 200:
        raise InputError(f"{acqus}: TD, SW_h, BYTORDA, DTYPA or NC has a value that no data set has.")
    if number(parameters, "AQ_mod", acqus, 3) not in _COMPLEX_MODES:
        raise InputError(
            f"{acqus}: AQ_mod says that the data are not complex, and only complex ones can be read."
        )
    if (delay := _group_delay(parameters, acqus)) is None:
        notes.append("The filter's group delay is in neither acqus nor the table, so it was taken as zero.")
    is_ser = (folder / "ser").is_file()
    path = folder / ("ser" if is_ser else "fid")
    if not path.is_file():
        raise InputError(f"{folder} has neither fid nor ser, so nothing has been acquired there.")
    content = read_bytes(path)
    dtype = np.dtype("f8" if kind else "i4").newbyteorder(">" if byte_order else "<")
    row_bytes = count * dtype.itemsize
    stride = math.ceil(row_bytes / _BLOCK_BYTES) * _BLOCK_BYTES
    planned = 1
    if is_ser:
        others = [file for file in (folder / "acqu2s", folder / "acqu3s") if file.is_file()]
        planned = math.prod(int(number(read_parameters(file), "TD", file)) for file in others)
        stride = row_bytes if len(content) == planned * row_bytes else stride
    if len(content) < row_bytes:
        raise InputError(
            f"{path} is cut off: TD asks for {row_bytes:,} bytes, and it has {len(content):,}. Copy the data set again."
        )
    rows = 1 + (len(content) - row_bytes) // stride if is_ser else 1
    values = np.ndarray((rows, count), dtype, content, strides=(stride, dtype.itemsize))
    filled = np.flatnonzero(values.any(1))
    if not filled.size or not (abs(values[filled]) < 1e100).all():
        raise InputError(f"{path} holds only zeros, or numbers that are not finite. Check DTYPA and BYTORDA.")
    rows = int(filled[-1]) + 1
    if rows < planned:
        notes.append(f"Only {rows} of the {planned} rows of {path} are filled.")
    signals = (values[:rows].astype(float) * 2.0**exponent).view(complex)
    return DataSet(signals, 1 / width_hz, delay or 0.0, parameters, tuple(notes))
