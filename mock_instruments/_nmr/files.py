"""The files that TopSpin reads and writes: shapes, parameters and the fid."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.mock_instruments._nmr.parameter_set import ARRAY_LENGTH
from tomolab.mock_instruments._nmr.program import Refusal
from tomolab.mock_instruments._nmr.spins import Array

_MOST_SHAPE_POINTS = 65_536


def read_list(home: Path, kind: str, name: str) -> str:
    path = home / "exp" / "stan" / "nmr" / "lists" / kind / "user" / name
    if not re.fullmatch(r"\w[\w.+-]*", name) or not path.is_file():
        raise Refusal(f"there is no file {name} in lists/{kind}/user")
    return path.read_text("latin-1")


def parse_shape(text: str, name: str) -> Array:
    """Complex amplitudes, of which 1 is full power."""
    stated = re.search(r"^##NPOINTS= *(\d{1,9})\s*$", text, re.MULTILINE)
    body, end, _ = text.partition("##XYPOINTS= (XY..XY)")[2].partition("##END")
    try:
        amplitudes, phases = np.array([line.split(",") for line in body.strip().splitlines()], float).T
    except ValueError:
        raise Refusal(f"the shape {name} needs an amplitude and a phase on each line") from None
    if not end or not stated or not int(stated[1]) == len(amplitudes) <= _MOST_SHAPE_POINTS:
        raise Refusal(f"the shape {name} is cut off, too long, or has other points than NPOINTS says")
    if not ((amplitudes >= 0) & (amplitudes <= 100) & (phases >= 0) & (phases <= 360)).all():
        raise Refusal(f"the shape {name} has a point outside 0 to 100% and 0 to 360 degrees")
    return np.asarray(amplitudes / 100 * np.exp(1j * np.radians(phases)))


def write_parameters(path: Path, parameters: Mapping[str, Any]) -> None:
    """A key such as "P 3" is an element of an array."""

    def text(value: Any) -> str:
        return f"<{value}>" if isinstance(value, str) else f"{value:.15g}"

    entries: dict[str, str] = {}
    for key, value in parameters.items():
        if (name := key.split()[0]) == key:
            entries["SW_h" if key == "SWH" else key] = text(value)
        elif name not in entries:
            row = [text(parameters.get(f"{name} {index}", type(value)())) for index in range(ARRAY_LENGTH)]
            rows = (" ".join(row[first : first + 8]) for first in range(0, len(row), 8))
            entries[name] = "\n".join([f"(0..{ARRAY_LENGTH - 1})", *rows])
    lines = ["##TITLE= Parameter file, simulated", "##JCAMPDX= 5.0", "##DATATYPE= Parameter Values"]
    lines += ["##ORIGIN= tomolab", "##OWNER= nmr", *(f"##${key}= {entries[key]}" for key in sorted(entries))]
    path.write_text("\n".join([*lines, "##END=", ""]), "ascii")


def write_fid(path: Path, counts: Array) -> int:
    """As little-endian int32, padded to whole blocks. Gives NC."""
    parts = counts.view(float)
    exponent = int(np.ceil(np.log2(max(abs(parts).max(), 1)))) - 29
    content = np.rint(parts / 2.0**exponent).astype("<i4").tobytes()
    path.write_bytes(content + bytes(-len(content) % 1024))
    return exponent
