"""An NMR spectrometer behind the platform protocol."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tomolab.analysis import InputError, Traces
from tomolab.analysis._core import DATA, PSEUDO_PURE, Array, as_vector, encode_letters
from tomolab.drivers import Avance
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.nmr.plan import NmrPlan, Spectrum
from tomolab.lab._platforms.nmr.pulses import Pulses
from tomolab.lab._platforms.nmr.setup import NmrAcquisition, NmrCalibration, NmrWiring
from tomolab.lab._platforms.protocol import Offer, refuse_options, reply_matrix
from tomolab.lab._station import Rack, Station, require_driver


class NmrPlatform:
    unit = "scans"

    def __init__(self, station: Station) -> None:
        self._station = station
        self._wiring = station.validate(NmrWiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(NmrAcquisition, station.file.acquisition, "acquisition")
        spins = len(station.validate(NmrCalibration, station.file.calibration, "calibration").shifts_hz)
        self.offer = Offer(
            states=tuple(f"{name}:{spins}" for name in ("ground", "ghz", "w", "zero")),
            amount=2,
            options=("qasm",),
        )
        require_driver(station, "spectrometer", self._wiring.spectrometer, Avance)
        self.drives: dict[str, object] = {}  # The spectrometer is a known source.

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> NmrPlan:
        values = self._station.validate(NmrCalibration, calibration, "calibration")
        state = request.state
        refuse_options(request, "an NMR station, which takes --scans", but=("--scans", "--terms"))
        if state.qubits != len(values.shifts_hz):
            raise InputError(
                f"{state.name} has {state.qubits} qubits, but the molecule has {len(values.shifts_hz)}."
            )
        if (vector := as_vector(state.array())) is None:
            raise InputError(f"{state.name} is mixed, and a pulse can only prepare a pure state.")
        if abs(values.offsets_hz).max() > 0.45 * self._acquisition.width_hz:
            raise InputError(
                "A spin lies at the edge of the spectral width or beyond. Move carrier_hz, or widen it."
            )
        scans = request.scans or self._acquisition.scans
        terms = request.terms or "full"
        return NmrPlan(
            self._station, self._wiring.spectrometer, self._acquisition, values, vector, scans, terms
        )

    def open(self, rack: Rack) -> None:
        self._spectrometer = rack.instrument(self._wiring.spectrometer, Avance)

    def keep_files(self, folder: Path, run: str) -> None:
        self._folder = folder
        self._series = Path(self._wiring.data_folder or folder / "bruker") / run

    def prepare(self, program: Spectrum) -> None:
        """Each pulse is searched for when it is first needed, so that a run can be stopped meanwhile."""
        self._pulses = Pulses(self._acquisition, program.plan.calibration, self._folder / "pulses")
        self._pure_signal: float | None = None

    def execute(self, program: Spectrum, upcoming: Spectrum | None = None) -> Traces:
        plan = program.plan
        experiment, fidelities = plan.experiment(program, self._pulses)
        fid = self._spectrometer.acquire(experiment, self._series)
        return Traces(
            fid.signal[None],
            np.array([fid.dwell_s]),
            np.array([fid.delay]),
            np.array([plan.scans]),
            np.array([program.role], np.uint8),
            encode_letters([program.label], "IXY", "readouts"),
            plan.calibration.offsets_hz,
            plan.calibration.coupling_matrix_hz,
            np.array([min(fidelities)]),
        )

    def make_safe(self, rack: Rack) -> None:
        rack.instrument(self._wiring.spectrometer, Avance).stop()

    def true_state(self, program: Spectrum, control: Callable[..., Any]) -> Array | None:
        """As the analysis defines it: at the readout pulse's centre, on the scale of the pseudo-pure reference."""
        deviation = reply_matrix(control("state"))
        size = len(deviation)
        if program.role == PSEUDO_PURE:
            self._pure_signal = float(deviation[0, 0].real) * size / (size - 1)
        if program.role != DATA or not self._pure_signal:
            return None
        evolution = self._pulses.spins.coupled(self._acquisition.readout.length_s / 2)
        return np.asarray(
            np.eye(size) / size + deviation * np.outer(evolution, evolution.conj()) / self._pure_signal
        )

    def close(self) -> None:
        """The rack closes the instrument."""
