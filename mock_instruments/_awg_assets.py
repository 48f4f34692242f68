"""An AWG's waveforms and sequences, and the WFMX and SEQX files that carry them."""

import hashlib
import io
import re
import zipfile
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from tomolab.mock_instruments._scpi import ScpiError

_WAITS = {"None": "OFF", "TrigA": "ATR", "TrigB": "BTR", "Internal": "ITR"}
_DAMAGE = (ElementTree.ParseError, zipfile.BadZipFile, ValueError, KeyError, IndexError, TypeError)


@dataclass(frozen=True, eq=False)
class Waveform:
    samples: NDArray[np.float32]
    """Full scale is +-1."""
    markers: NDArray[np.uint8]
    """Marker 1 is bit 0."""

    @cached_property
    def digest(self) -> bytes:
        return hashlib.blake2b(self.samples.tobytes() + self.markers.tobytes(), digest_size=16).digest()


@dataclass(slots=True)
class Step:
    waveforms: list[str]
    """A name for each track; empty until assigned."""
    wait: str = "OFF"
    repeats: int | str = 1
    goto: int | str = "NEXT"
    event: str = "OFF"
    event_jump: int | str = "NEXT"
    subsequence: str = ""
    """Played on all tracks, in place of the waveforms."""


@dataclass
class Sequence:
    tracks: int
    steps: list[Step] = field(default_factory=list)


def read_wfmx(content: bytes) -> Waveform:
    try:
        match = re.match(rb'<DataFile offset="(\d+)"', content)
        offset = int(match[1]) if match else 0
        header = ElementTree.fromstring(content[:offset])
        points = int(header.findtext(".//{*}NumberSamples", ""))
        samples = np.frombuffer(content, "<f4", points, offset)
        if header.findtext(".//{*}MarkersIncluded") == "true":
            return Waveform(samples, np.frombuffer(content, np.uint8, points, offset + 4 * points))
        return Waveform(samples, np.zeros(points, np.uint8))
    except _DAMAGE as error:
        raise ScpiError(-250, "Mass storage error: not a WFMX file") from error


def read_seqx(content: bytes) -> tuple[dict[str, Sequence], dict[str, Waveform]]:
    sequences, waveforms = {}, {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for path in map(PurePosixPath, archive.namelist()):
                if path.suffix == ".wfmx":
                    waveforms[path.stem] = read_wfmx(archive.read(str(path)))
                elif path.suffix == ".sml":
                    table = ElementTree.fromstring(archive.read(str(path)))
                    steps = [_read_step(step) for step in table.iterfind(".//{*}Steps/{*}Step")]
                    sequences[path.stem] = Sequence(len(steps[0].waveforms), steps)
    except _DAMAGE as error:
        raise ScpiError(-250, "Mass storage error: not a SEQX file") from error
    return sequences, waveforms


def _read_step(element: ElementTree.Element) -> Step:
    def text(name: str) -> str:
        return element.findtext("{*}" + name, "")

    def jump(name: str, index: str) -> int | str:
        return int(text(index)) if text(name) == "StepIndex" else "NEXT"

    return Step(
        [name.text or "" for name in element.iterfind(".//{*}AssetName")],
        _WAITS[text("WaitInput")],
        "INF" if text("Repeat") == "Infinite" else int(text("RepeatCount")),
        jump("GoTo", "GoToStep"),
        _WAITS[text("EventJumpInput")],
        jump("EventJumpTo", "EventJumpToStep"),
    )
