"""One NMR experiment, and its translation into a Bruker pulse program, shape files and parameters."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_UNBLANK_US = 50
_BLANK_US = 4
_SWITCH_S = 0.03
_MAX_STEPS = 30
_FIRST_INDEX = 2
"""The first step's place in the arrays of parameters. D 1 is the relaxation delay."""
_PROGRAM = """\
#include <Avance.incl>
#include <Grad.incl>

1 ze
  {switch} pl12:f2
2 {switch} do:f2
  d1
  {switch} cpd2:f2
{body}  go=2 ph31
  {switch} do:f2
  wr #0
exit

ph1=0 2 1 3
ph31=0 2 1 3
"""


@dataclass(frozen=True, eq=False)
class ShapedPulse:
    """On the observed nucleus. One point makes a hard pulse."""

    shape: NDArray[Any]
    """Complex, in equal steps, as a share of the amplitude at `power_w`."""
    duration_s: float
    power_w: float

    def __post_init__(self) -> None:
        if np.ndim(self.shape) != 1 or not len(self.shape) or not np.abs(self.shape).max() <= 1 + 1e-9:
            raise ValueError("A shape is a list of complex amplitudes, none larger than 1.")

    def file(self) -> str:
        amplitudes = 100 * np.minimum(np.abs(self.shape), 1)
        phases = np.degrees(np.angle(self.shape)) % 360
        header = {
            "TITLE": "tomolab",
            "JCAMP-DX": "5.00 Bruker JCAMP library",
            "DATA TYPE": "Shape Data",
            "ORIGIN": "tomolab",
            "OWNER": "<nmr>",
            "DATE": "",
            "TIME": "",
            "MINX": f"{amplitudes.min():.6E}",
            "MAXX": f"{amplitudes.max():.6E}",
            "MINY": f"{phases.min():.6E}",
            "MAXY": f"{phases.max():.6E}",
            "$SHAPE_EXMODE": "None",
            "$SHAPE_TOTROT": "9.000000E+01",
            "$SHAPE_BWFAC": "0.000000E+00",
            "$SHAPE_INTEGFAC": f"{amplitudes.mean() / 100:.6E}",
            "$SHAPE_MODE": "1",
            "NPOINTS": len(amplitudes),
            "XYPOINTS": "(XY..XY)",
        }
        points = [
            f"{amplitude:.6E}, {phase:.6E}" for amplitude, phase in zip(amplitudes, phases, strict=True)
        ]
        return "\n".join([*(f"##{key}= {value}" for key, value in header.items()), *points, "##END=", ""])


@dataclass(frozen=True)
class GradientPulse:
    percent: float
    length_s: float
    recovery_s: float

    @property
    def duration_s(self) -> float:
        """With the switching of its amplifier."""
        return self.length_s + self.recovery_s + (_UNBLANK_US + _BLANK_US) * 1e-6


@dataclass(frozen=True, eq=False)
class NmrExperiment:
    """Wait for relaxation, play the steps without gaps, and acquire; protons are decoupled from the first step on."""

    steps: Sequence[ShapedPulse | GradientPulse]
    scans: int
    relaxation_s: float
    carrier_hz: float
    """O1: from the base frequency."""
    width_hz: float
    points: int
    """Complex ones."""
    receiver_gain: float
    decoupling_w: float
    title: str = ""

    def __post_init__(self) -> None:
        times = [self.relaxation_s, self.width_hz, *(step.duration_s for step in self.steps)]
        for step in self.steps:
            if isinstance(step, GradientPulse):
                times += [step.length_s, step.recovery_s]
        is_positive = min(self.scans, self.points) >= 1 and all(time > 0 for time in times)
        if len(self.steps) > _MAX_STEPS or not is_positive:
            raise ValueError(
                f"An experiment has up to {_MAX_STEPS} steps, and its times and counts are positive."
            )

    @property
    def scan_s(self) -> float:
        return self.relaxation_s + _SWITCH_S + self._decoupled_s

    @property
    def _decoupled_s(self) -> float:
        return _SWITCH_S + sum(step.duration_s for step in self.steps) + self.points / self.width_hz

    def loads(self) -> dict[str, float]:
        """What it asks of the probe, by the driver's parameters."""
        pulses = [step for step in self.steps if isinstance(step, ShapedPulse)]
        gradients = [step for step in self.steps if isinstance(step, GradientPulse)]
        return {
            "rf_power": float(np.max([0.0, *(pulse.power_w for pulse in pulses)])),
            "duty_cycle": sum(pulse.duration_s for pulse in pulses) / self.scan_s,
            "decoupling_power": self.decoupling_w,
            "decoupling_duty_cycle": self._decoupled_s / self.scan_s,
            "gradient_strength": float(np.max([0.0, *(abs(gradient.percent) for gradient in gradients)])),
            "gradient_length": sum(gradient.length_s for gradient in gradients),
        }

    def neutral_parameters(self) -> dict[str, float]:
        """Those that would shift the receiver's phase or a pulse's frequency, with the values that don't."""
        shaped = [
            index for index, step in enumerate(self.steps, _FIRST_INDEX) if isinstance(step, ShapedPulse)
        ]
        return {"PH_ref": 0.0} | {f"SPOFFS {index}": 0.0 for index in shaped}

    def translate(self) -> tuple[dict[str, str], dict[str, float | str]]:
        """The files, by their path under TopSpin's lists, and the parameters. A file is named by its content."""
        files: dict[str, str] = {}

        def named(folder: str, text: str) -> str:
            name = f"tomolab_{hashlib.sha256(text.encode()).hexdigest()[:16]}"
            files[f"{folder}/user/{name}"] = text
            return name

        parameters: dict[str, float | str] = {
            "TD": 2 * self.points,
            "SWH": self.width_hz,
            "O1": self.carrier_hz,
            "NS": self.scans,
            "DS": 0,
            "RG": self.receiver_gain,
            "D 1": self.relaxation_s,
            "PLW 12": self.decoupling_w,
            "CPDPRG 2": "waltz16",
        }
        body = []
        for index, step in enumerate(self.steps, _FIRST_INDEX):
            if isinstance(step, ShapedPulse):
                parameters |= {f"P {index}": step.duration_s * 1e6, f"SPW {index}": step.power_w}
                parameters[f"SPNAM {index}"] = named("wave", step.file())
                body.append(f"(p{index}:sp{index} ph1):f1")
            else:
                parameters |= {f"P {index}": step.length_s * 1e6, f"D {index}": step.recovery_s}
                parameters |= {f"GPZ {index}": step.percent, f"GPNAM {index}": "SMSQ10.100"}
                body += [
                    f"{_UNBLANK_US}u UNBLKGRAD",
                    f"p{index}:gp{index}",
                    f"d{index}",
                    f"{_BLANK_US}u BLKGRAD",
                ]
        program = _PROGRAM.format(
            switch=f"{_SWITCH_S * 1e3:g}m", body="".join(f"  {line}\n" for line in body)
        )
        parameters["PULPROG"] = named("pp", program)
        return files, parameters
