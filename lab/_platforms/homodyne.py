"""Homodyne tomography of heralded light, behind the platform protocol."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from tomolab.analysis import InputError, Quadratures, State
from tomolab.analysis._core import Array, Model, as_vector
from tomolab.analysis._states import LIGHT_FORMS, parse_light
from tomolab.drivers import GS200, LPD64, HomodyneDetector, LightSource
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.protocol import (
    AnalysisOptions,
    Cost,
    Offer,
    PlanDescription,
    refuse_options,
    reply_matrix,
)
from tomolab.lab._station import Rack, Station, require_driver

_SHORTEST_RAMP_S = 0.1
_Setting = str | float | list[complex]


class _Wiring(Model):
    source: str
    shifter: str
    digitizer: str
    digitizer_channel: int = Field(ge=1, le=4)


class _ScanSettings(Model):
    sample_rate_hz: PositiveFloat
    points: int = Field(ge=1000, le=100_000)
    herald_rate_hz: PositiveFloat
    phase_steps: int = Field(ge=8, le=1000)
    per_step: int = Field(ge=1, le=10_000)
    vacuum_frames: int = Field(ge=100, le=20_000)


class _Calibration(Model):
    instruments: dict[str, str]
    efficiency: float = Field(ge=0.01, le=1)
    mode_centre_s: NonNegativeFloat
    mode_width_s: PositiveFloat
    volts_per_turn: float
    centre_v: float
    scale_v: float = Field(ge=1e-3, le=1)
    trigger_level_v: float


def _source_settings(state: State) -> dict[str, _Setting]:
    """The light source's parameters that make a state."""
    if state.real is not None and (vector := as_vector(state.array())) is not None:
        return {"kind": "fock", "amplitudes": vector.tolist()}
    if not state.is_light:
        raise InputError(
            f"The light source can't make {state.name}. It takes a vector by photon number, or {LIGHT_FORMS}."
        )
    light = parse_light(state.name)
    if light.family == "fock":
        return {"kind": "fock", "amplitudes": list(light.amplitudes)}
    if light.family == "thermal":
        return {"kind": "thermal", "mean_photons": light.mean_photons}
    kind = "coherent" if light.family == "squeezed" else light.family
    return {
        "kind": kind,
        "alpha": abs(light.alpha),
        "alpha_phase": cmath.phase(light.alpha),
        "squeezing": light.squeezing_db,
    }


@dataclass(frozen=True, eq=False)
class PhaseScan:
    plan: "HomodynePlan"
    voltages: Array
    counts: Array


@dataclass(frozen=True, eq=False)
class HomodynePlan:
    request: RunRequest
    acquisition: _ScanSettings
    calibration: _Calibration
    source: dict[str, _Setting]
    violations: list[str]

    @property
    def description(self) -> PlanDescription:
        settings = ", ".join(f"{key} = {value}" for key, value in self.source.items())
        return {"circuit": f"The light source: {settings}"}

    @property
    def analysis_options(self) -> AnalysisOptions:
        return {"efficiency": self.calibration.efficiency}

    def cost(self) -> Cost:
        acquisition = self.acquisition
        scans = math.ceil(self.request.shots / (acquisition.phase_steps * acquisition.per_step))
        frames = self.request.shots + scans * acquisition.vacuum_frames
        duration_s = frames / acquisition.herald_rate_hz + scans * acquisition.phase_steps * _SHORTEST_RAMP_S
        return Cost(duration_s, {}, self.violations)

    def program(self, batch: int, shots_left: int) -> tuple[PhaseScan, int]:
        """One turn of the phase in even steps, up and down by turns. A random start makes all phases equally likely."""
        rng = np.random.default_rng([self.request.seed or 0, batch])
        steps = self.acquisition.phase_steps
        turns = (np.arange(steps) + rng.random()) / steps - 0.5
        voltages = self.calibration.centre_v + turns * self.calibration.volts_per_turn * (-1) ** batch
        shots = min(shots_left, steps * self.acquisition.per_step)
        return PhaseScan(self, voltages, shots // steps + (rng.permutation(steps) < shots % steps)), shots


class HomodynePlatform:
    unit = "quadratures"
    offer = Offer(
        states=("cat:1.85", "even-cat:1.5", "coherent:1", "squeezed:3", "number:1", "thermal:0.5"), options=()
    )

    def __init__(self, station: Station) -> None:
        self._station = station
        self._wiring = station.validate(_Wiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(_ScanSettings, station.file.acquisition, "acquisition")
        station.validate(_Calibration, station.file.calibration, "calibration")
        for role, kind in (("source", LightSource), ("shifter", GS200), ("digitizer", LPD64)):
            require_driver(station, role, getattr(self._wiring, role), kind)
        self.drives = {f"{self._wiring.source}.output": "off"}

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> HomodynePlan:
        refuse_options(request, "a homodyne station", but=("--shots",))
        values = self._station.validate(_Calibration, calibration, "calibration")
        frame_s = self._acquisition.points / self._acquisition.sample_rate_hz
        if abs(values.volts_per_turn) < 1e-3 or values.mode_centre_s >= frame_s:
            raise InputError(
                f"volts_per_turn can't be zero, and the mode's centre must lie within the frame's {frame_s:g} s."
            )
        source = _source_settings(request.state)
        settings = {f"{self._wiring.source}.{key}": value for key, value in source.items()}
        violations = self._station.violations(settings)
        for end in (-0.5, 0.5):
            end_v = values.centre_v + end * values.volts_per_turn
            violations += self._station.violations({f"{self._wiring.shifter}.voltage": end_v})
        return HomodynePlan(request, self._acquisition, values, source, violations)

    def open(self, rack: Rack) -> None:
        wiring = self._wiring
        self._rack = rack
        self._shifter = rack.instrument(wiring.shifter, GS200)
        shutter = rack.instrument(wiring.source, LightSource).parameters["output"]
        self._detector = HomodyneDetector(
            f"{wiring.digitizer}_homodyne", rack.instrument(wiring.digitizer, LPD64), self._shifter, shutter
        )

    def prepare(self, program: PhaseScan) -> None:
        wiring = self._wiring
        acquisition = self._acquisition
        calibration = program.plan.calibration
        for key, value in program.plan.source.items():
            self._rack.set(f"{wiring.source}.{key}", value)
        self._rack.set(f"{wiring.digitizer}.ch{wiring.digitizer_channel}_scale", calibration.scale_v)
        self._rack.set(f"{wiring.digitizer}.trigger_level", calibration.trigger_level_v)
        self._shifter.make_room(float(np.abs(program.voltages).max()))
        self._shifter.on()
        times_s = np.arange(acquisition.points) / acquisition.sample_rate_hz
        mode = np.exp(-abs(times_s - calibration.mode_centre_s) / calibration.mode_width_s)
        self._detector.configure(
            wiring.digitizer_channel,
            acquisition.sample_rate_hz,
            mode,
            calibration.volts_per_turn,
            acquisition.herald_rate_hz,
        )

    def execute(self, program: PhaseScan, upcoming: PhaseScan | None = None) -> Quadratures:
        scan = self._detector.scan(program.voltages, program.counts, self._acquisition.vacuum_frames)
        return Quadratures(
            scan.phases_rad,
            scan.values,
            scan.vacuum_v,
            scan.fringe_v,
            vacuum_samples=np.array([scan.vacuum_samples]),
        )

    def make_safe(self, rack: Rack) -> None:
        """The phase shifter is a bias, and stays."""
        rack.instrument(self._wiring.source, LightSource).parameters["output"]("off")

    def true_state(self, program: PhaseScan, control: Callable[..., Any]) -> Array | None:
        return reply_matrix(control("state"))

    def close(self) -> None:
        self._detector.close()
