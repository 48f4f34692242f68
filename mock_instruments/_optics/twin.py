"""Joins the light source, the phase shifter and the digitizer: each herald gives a trace of the difference current."""

import threading
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat
from scipy.special import eval_hermite, gammaln

from tomolab.mock_instruments._gs200 import GS200
from tomolab.mock_instruments._instrument import Instrument, cabled
from tomolab.mock_instruments._lpd64 import LPD64
from tomolab.mock_instruments._model import Model
from tomolab.mock_instruments._optics.source import Array, LightSource

_GRID_POINTS = 4000
_MOST_EXACT_LEVELS = 150


class Table(Model):
    """The `simulation.optics` section: the optical table as it really is."""

    source: str
    shifter: str
    digitizer: str
    digitizer_channel: int = Field(ge=1, le=4)
    herald_rate_hz: PositiveFloat
    mode_centre_s: NonNegativeFloat
    mode_width_s: PositiveFloat
    """The temporal mode is exp(-|t - centre| / width), counted from the herald."""
    transmission: float = Field(gt=0, le=1)
    """Optics, overlap with the local oscillator, and photodiodes."""
    shot_noise_v_per_root_hz: NonNegativeFloat
    electronic_noise_v_per_root_hz: NonNegativeFloat
    offset_v: float
    reference_alpha: NonNegativeFloat
    phase_rad_per_v: float
    phase_rad_per_v2: float
    phase_drift_rad_per_root_s: NonNegativeFloat
    phase_jitter_rad: NonNegativeFloat
    """From herald to herald, which no reference can follow."""


@lru_cache(maxsize=2)
def _position_basis(levels: int) -> tuple[Array, Array]:
    """A grid, and <x|n> on it."""
    x, n = np.linspace(-1, 1, _GRID_POINTS) * (np.sqrt(2 * levels) + 5), np.arange(levels)
    logs = -(x[:, None] ** 2) / 2 - (n * np.log(2) + gammaln(n + 1) + np.log(np.pi) / 2) / 2
    return x, eval_hermite(n, x[:, None]) * np.exp(logs)


class OpticalTwin:
    """Both noises are white up to half the sample rate. `lock` guards the instruments."""

    def __init__(
        self, table: Table, instruments: dict[str, Instrument], lock: threading.RLock, seed: int, paced: bool
    ) -> None:
        self._table, self._lock, self._seed, self._paced = table, lock, seed, paced
        self._source = cabled(instruments, table.source, LightSource)
        self._shifter = cabled(instruments, table.shifter, GS200)
        self._digitizer = cabled(instruments, table.digitizer, LPD64)
        self._digitizer.on_arm = self._start_burst
        self._timer: threading.Timer | None = None
        self._reseed([])

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def queries(self) -> dict[str, Callable[..., Any]]:
        """What the control port may ask."""
        return {"reseed": self._reseed, "state": self._truth, "phase": self._phase_rad}

    def _reseed(self, entropy: list[int]) -> None:
        self._rng = np.random.default_rng([self._seed, *entropy])
        self._drift_rad = self._rng.uniform(-np.pi, np.pi)

    def _truth(self) -> dict[str, Any]:
        """The state before any loss."""
        if (mean := self._source.mean_photons) is not None:
            rho = np.diag((mean / (1 + mean)) ** np.arange(_MOST_EXACT_LEVELS) / (1 + mean)).astype(complex)
        else:
            rho = np.outer(self._source.vector(), self._source.vector().conj())
        return {"real": rho.real.tolist(), "imag": rho.imag.tolist()}

    def _phase_rad(self) -> float:
        volts = self._shifter.volts
        return float(
            self._drift_rad + self._table.phase_rad_per_v * volts + self._table.phase_rad_per_v2 * volts**2
        )

    def _quadratures(self, count: int) -> Array:
        """Before the loss."""
        rng, beam = self._rng, self._source.get("beam")
        phases = self._phase_rad() + self._table.phase_jitter_rad * np.array([-1.0, 1.0])
        which, vacuum = rng.integers(2, size=count), rng.standard_normal(count) / np.sqrt(2)
        if beam != "SIGN":
            return np.asarray(
                vacuum + (beam == "REF") * np.sqrt(2) * self._table.reference_alpha * np.cos(phases[which])
            )
        if (mean := self._source.mean_photons) is not None:
            return np.asarray(vacuum * np.sqrt(1 + 2 * mean))
        vector = self._source.vector()[:_MOST_EXACT_LEVELS]
        x, basis = _position_basis(len(vector))
        densities = (
            abs(basis @ (vector[:, None] * np.exp(-1j * np.outer(np.arange(len(vector)), phases)))) ** 2
        )
        odds = rng.random(count)
        drawn = [np.interp(odds, (p.cumsum() - p / 2) / p.sum(), x) for p in densities.T]
        return np.asarray(np.choose(which, drawn))

    def _start_burst(self) -> None:
        """Called, with the lock held, when the digitizer is armed."""
        self.close()
        table, digitizer, rng = self._table, self._digitizer, self._rng
        if self._source.get("beam") == "OFF" or digitizer.listening is None:
            return
        count, window = digitizer.frames_wanted, digitizer.window()
        self._drift_rad += (
            table.phase_drift_rad_per_root_s * np.sqrt(count / table.herald_rate_hz) * rng.standard_normal()
        )
        mode = np.exp(-abs(window.times_s() - table.mode_centre_s) / table.mode_width_s)
        mode /= np.sqrt(window.rate_hz * table.mode_width_s)  # of norm one if the frame holds all of it
        shot_v, electronic_v = (
            density * np.sqrt(window.rate_hz / 2)
            for density in (table.shot_noise_v_per_root_hz, table.electronic_noise_v_per_root_hz)
        )
        # All modes hold vacuum and electronic noise. In this one, the part that isn't lost is the state's.
        total_v, kept = np.hypot(shot_v, electronic_v), max(float(mode @ mode), 1e-12)
        unit = (mode / np.sqrt(kept)).astype(np.float32)
        volts = rng.standard_normal((count, window.points), np.float32) * np.float32(total_v)
        signal_v = shot_v * np.sqrt(table.transmission * min(kept, 1))
        share = np.sqrt(1 - (signal_v / total_v) ** 2) if total_v else 1.0
        change = np.sqrt(2) * signal_v * self._quadratures(count) - (1 - share) * (volts @ unit)
        volts += np.outer(change.astype(np.float32), unit) + np.float32(table.offset_v)
        frames = digitizer.digitize(table.digitizer_channel, volts)

        def deliver() -> None:
            with self._lock:
                digitizer.record(table.digitizer_channel, *frames)

        if self._paced:
            self._timer = threading.Timer(count / table.herald_rate_hz, deliver)
            self._timer.start()
        else:
            deliver()
