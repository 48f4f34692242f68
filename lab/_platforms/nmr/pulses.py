"""The shaped pulses of an experiment, searched for once and then kept by the content of what was asked."""

import contextlib
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from tomolab.analysis import InputError
from tomolab.analysis._core import Array
from tomolab.lab._platforms.nmr import grape
from tomolab.lab._platforms.nmr.setup import Design, NmrAcquisition, NmrCalibration
from tomolab.lab._platforms.nmr.spins import Spins
from tomolab.lab._station import content_id

_MIN_FIDELITY = 0.99
_ITERATIONS = 600


class FoundPulses(NamedTuple):
    shapes: Array
    """(pulses, steps), as a share of the design's `most_hz`."""
    fidelity: float


class Pulses:
    def __init__(self, acquisition: NmrAcquisition, calibration: NmrCalibration, folder: Path) -> None:
        self._acquisition = acquisition
        self._folder = folder
        rf, offset = acquisition.rf_error, acquisition.offset_error_hz
        self.spins = Spins(
            tuple(calibration.offsets_hz.tolist()),
            tuple(map(tuple, calibration.coupling_matrix_hz.tolist())),
            ((1 - rf, -offset), (1.0, 0.0), (1 + rf, offset)),
        )

    def pseudo_pure(self, crush_s: float) -> FoundPulses:
        count = len(self._acquisition.gradients.percents)
        merit = grape.to_pseudo_pure(self.spins, crush_s)
        return self._find("the pseudo-pure state", [crush_s], self._acquisition.pseudo_pure, merit, count)

    def preparation(self, vector: Array) -> FoundPulses:
        """The couplings complete the state during the first half of the readout pulse."""
        early = self.spins.coupled(-self._acquisition.readout.length_s / 2) * vector
        content = (early.view(float).round(9) + 0.0).tolist()
        return self._find("the state", content, self._acquisition.preparation, grape.to_state(early))

    def readout(self, label: str) -> FoundPulses:
        design = self._acquisition.readout
        merit = grape.to_readout(self.spins, label, design.length_s)
        return self._find(f"the readout {label}", [], design, merit)

    def _find(
        self, what: str, content: list[Any], design: Design, merit: grape.Merit, count: int = 1
    ) -> FoundPulses:
        identity = content_id([what, content, count, design.model_dump(), asdict(self.spins)])
        path = self._folder / f"{identity}.safetensors"
        # If the file is missing or damaged, the pulses are searched for afresh.
        with contextlib.suppress(OSError, SafetensorError, LookupError, ValueError):
            stored = load_file(path)
            shapes = stored["shapes"].view(complex).reshape(count, design.steps)
            return FoundPulses(shapes, float(stored["fidelity"][0]))
        lengths_s = (design.length_s,) * count
        search = grape.Search(lengths_s, design.step_s, design.most_hz, design.goal, _ITERATIONS)
        pulses, fidelity = grape.optimise(self.spins, merit, search)
        if fidelity < min(_MIN_FIDELITY, design.goal):
            raise InputError(
                f"The best pulse for {what} has a fidelity of only {fidelity:.3f}. Make it longer or stronger in the "
                "station file, or ask for less robustness."
            )
        shapes = np.array(pulses) / design.most_hz
        self._folder.mkdir(parents=True, exist_ok=True)
        save_file({"shapes": shapes.view(float), "fidelity": np.array([fidelity])}, path)
        return FoundPulses(shapes, fidelity)
