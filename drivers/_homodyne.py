"""A balanced homodyne detector: a digitizer, and a source that steps the local oscillator's phase."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # Its submodules load on first use, so `off` doesn't wait for them.
from numpy.typing import NDArray
from qcodes.instrument import Instrument
from qcodes.parameters import DelegateParameter

from tomolab.drivers._errors import InstrumentError
from tomolab.drivers._gs200 import GS200
from tomolab.drivers._lpd64 import LPD64

Array = NDArray[Any]
_MIN_STEPS = 8
_FRINGE_FRAMES = 16
_VACUUM_MEMORY = 6
_VACUUM_JUMP = 5.0
"""In standard errors. After a jump the earlier references are forgotten."""
_MAX_MISFIT_RAD = 0.12
_MODE_FLOOR = 1e-3
"""The mode counts as over where it is below this share of its peak."""


@dataclass(frozen=True, eq=False)
class Scan:
    phases_rad: Array
    values: Array
    """Quadratures with a vacuum variance of 1/2."""
    vacuum_v: Array
    """The mean and the standard deviation by which they were scaled."""
    fringe_v: Array
    """(steps, 2): each voltage of the phase shifter, and the reference beam's mean signal there."""
    vacuum_samples: int = 0
    """How many vacuum quadratures were measured for this scan."""


class HomodyneDetector(Instrument):
    """`shutter` is called with "signal", "vacuum" or "reference". It doesn't own or close its parts."""

    def __init__(
        self, name: str, digitizer: LPD64, shifter: GS200, shutter: Callable[[str], object], **kwargs: Any
    ) -> None:
        super().__init__(name, **kwargs)
        self._digitizer = digitizer
        self._shifter = shifter
        self._shutter = shutter
        self.add_parameter("phase_voltage", DelegateParameter, source=shifter.voltage)
        self._kernel = np.zeros((0, 0), np.float32)
        self._vacuum: deque[tuple[int, float, float]] = deque(maxlen=_VACUUM_MEMORY)

    def get_idn(self) -> dict[str, str | None]:
        return {"vendor": "tomolab", "model": "HomodyneDetector", "serial": None, "firmware": None}

    def configure(
        self, channel: int, sample_rate_hz: float, mode: Array, volts_per_turn: float, herald_rate_hz: float
    ) -> None:
        """`mode` is the temporal mode, a value for each point of a frame from its herald on.

        `volts_per_turn` need only be rough, but its sign says which way the phase runs.
        """
        self._digitizer.configure(channel, sample_rate_hz, len(mode))
        mode = np.asarray(mode, float) / np.linalg.norm(mode)
        # The vacuum is the same at all times, so each of its frames holds several copies of the mode.
        first, last = np.flatnonzero(abs(mode) > _MODE_FLOOR * abs(mode).max())[[0, -1]]
        width = last + 1 - first
        starts = range(first % width, len(mode) - width + 1, width)
        shifts = [0, *(start - first for start in starts if start != first)]
        self._kernel = np.array([np.roll(mode, shift) for shift in shifts], np.float32).T
        self._volts_per_turn = volts_per_turn
        self._herald_rate_hz = herald_rate_hz
        self._vacuum.clear()

    def scan(self, voltages: Array, counts: Array, vacuum_frames: int) -> Scan:
        """A vacuum reference, then at each voltage the reference beam and so many quadratures."""
        if len(voltages) < _MIN_STEPS or np.ptp(voltages) < 0.7 * abs(self._volts_per_turn):
            raise ValueError(f"{self.name} needs {_MIN_STEPS} steps over most of a turn to fit the fringe.")
        vacuum = self._integrals("vacuum", vacuum_frames).ravel()
        mean_v, spread_v = self._vacuum_level(vacuum)
        fringe = []
        signals = []
        for voltage, count in zip(voltages, counts, strict=True):
            self._shifter.voltage(float(voltage))
            fringe.append(self._integrals("reference", _FRINGE_FRAMES)[:, 0].mean() - mean_v)
            signals.append(self._integrals("signal", int(count))[:, 0] if count else np.zeros(0))
        phases_rad = self._phases(np.asarray(voltages, float), np.array(fringe))
        return Scan(
            np.repeat(phases_rad % (2 * np.pi), counts),
            (np.concatenate(signals) - mean_v) / (np.sqrt(2) * spread_v),
            np.array([mean_v, spread_v]),
            np.column_stack([voltages, fringe]),
            len(vacuum),
        )

    def _integrals(self, beam: str, frames: int) -> Array:
        self._shutter(beam)
        self._digitizer.arm(frames, confirm=False)
        self._digitizer.wait(3 * frames / self._herald_rate_hz + 5.0)
        self._digitizer.require_unclipped(f"Widen its scale: it happened with the {beam} beam.")
        sums = self._kernel.sum(0)
        parts = [
            f.codes @ self._kernel * f.volts_per_code + f.zero_v * sums for f in self._digitizer.stream()
        ]
        return np.concatenate(parts).astype(float)

    def _vacuum_level(self, volts: Array) -> tuple[float, float]:
        """The vacuum's mean and standard deviation over the last few references, which is less noisy and still follows a drift."""
        if not volts.var() > 0:
            raise InstrumentError(f"{self.name} sees no noise in the vacuum. Is the local oscillator on?")
        if self._vacuum:
            _, mean_v, variance = self._vacuum[-1]
            changes = abs(volts.var() / variance - 1) / 2, abs(volts.mean() - mean_v) / np.sqrt(2 * variance)
            if max(changes) > _VACUUM_JUMP / np.sqrt(len(volts)):
                self._vacuum.clear()
        self._vacuum.append((len(volts), float(volts.mean()), float(volts.var(ddof=1))))
        counts, means_v, variances = np.transpose(self._vacuum)
        variance = np.average(variances, weights=counts)
        return float(np.average(means_v, weights=counts)), float(np.sqrt(variance))

    def _phases(self, voltages: Array, fringe: Array) -> Array:
        """The fringe is A cos(phase), with the phase quadratic in the voltage: a piezo is not linear."""
        turns = (voltages - voltages.mean()) / self._volts_per_turn
        powers = np.column_stack([np.ones(len(turns)), 2 * np.pi * turns, turns**2])
        phasor = 2 * np.mean(fringe * np.exp(-1j * powers[:, 1]))
        scale = abs(phasor) or 1.0

        def residual(guess: Array) -> Array:
            return np.asarray(guess[0] * np.cos(powers @ guess[1:]) - fringe / scale)

        fit = scipy.optimize.least_squares(residual, np.array([1.0, np.angle(phasor), 1.0, 0.0]))
        misfit_rad = np.sqrt(4 * fit.cost / (len(fringe) - len(fit.x))) / max(fit.x[0], 1e-9)
        if misfit_rad > _MAX_MISFIT_RAD or not 0.7 < fit.x[2] < 1.4:
            raise InstrumentError(
                f"{self.name} finds no steady fringe of about {abs(self._volts_per_turn):g} V a turn. Check the reference "
                "beam, the phase shifter and volts_per_turn."
            )
        return np.asarray(powers @ fit.x[1:])
