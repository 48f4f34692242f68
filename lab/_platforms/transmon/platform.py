"""The transmon station behind the platform protocol."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import Array, tensor_product
from tomolab.drivers import AWG5208, AWG70002A, GS200, LPD64, SGS100A
from tomolab.lab._calibration import Routine
from tomolab.lab._core import RunRequest, suggestion
from tomolab.lab._platforms.protocol import reply_matrix
from tomolab.lab._platforms.transmon.answers import SteerableTomography
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.sequencer import Sequencer, drives, make_safe
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper
from tomolab.lab._platforms.transmon.tomography import Tomography, TomographyBurst
from tomolab.lab._platforms.transmon.wiring import TransmonAcquisition, Wiring
from tomolab.lab._station import Rack, Station, driver_class

_DRIVERS = {
    "xy_awg": AWG70002A,
    "control_awg": AWG5208,
    "carrier": SGS100A,
    "pump": SGS100A,
    "jpa_bias": GS200,
    "digitizer": LPD64,
}


class TransmonPlatform:
    sequencer: Sequencer
    """There while the platform is open."""
    readout_routines = ("jpa", "resonator", "readout")

    def __init__(self, station: Station) -> None:
        self._station = station
        self._wiring = wiring = station.validate(Wiring, station.file.wiring, "wiring")
        self._acquisition = station.validate(TransmonAcquisition, station.file.acquisition, "acquisition")
        wanted: list[tuple[str, str, type]] = [
            (role, getattr(wiring, role), driver) for role, driver in _DRIVERS.items()
        ]
        for qubit, lines in wiring.qubits.items():
            if lines.bias_source:
                wanted.append((f"qubits.{qubit}.bias_source", lines.bias_source, GS200))
        for field, name, kind in wanted:
            if name not in station.file.instruments:
                hint = suggestion(name, station.file.instruments)
                raise station.complaint(f"wiring.{field}", f"there is no instrument {name}.{hint}")
            if not issubclass(driver_class(station, name), kind):
                raise station.complaint(
                    f"instruments.{name}.type", f"it must be tomolab.drivers.{kind.__name__} or a subclass"
                )
        self.drives = drives(wiring)
        self.setup(station.file.calibration)

    def setup(self, calibration: dict[str, Any]) -> Setup:
        checked = self._station.validate(Calibration, calibration, "calibration")
        if mismatches := checked.mismatches(self._wiring):
            problems = [{"type": "", "loc": field.split("."), "msg": text} for field, text in mismatches]
            raise self._station.refusal(problems, "calibration")
        return Setup(self._station, self._wiring, self._acquisition, checked)

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> Tomography:
        return SteerableTomography(self.setup(calibration), request)

    def routines(self) -> Sequence[Routine]:
        from tomolab.lab._platforms.transmon.routines import ROUTINES

        return ROUTINES

    def violations(self, setup: Setup) -> list[str]:
        return setup.violations([])

    def sweeper(self, setup: Setup, seed: Sequence[int], between: Callable[[], None]) -> Sweeper:
        self.sequencer.forget()
        return Sweeper(setup, np.random.default_rng(seed), self.sequencer, between)

    def rest(self, setup: Setup) -> None:
        self.sequencer.set_levels(setup)

    def open(self, rack: Rack) -> None:
        self.sequencer = Sequencer(rack, self._wiring)

    def prepare(self, program: TomographyBurst) -> None:
        self.sequencer.forget()
        self.sequencer.adjust(program.setup)

    def execute(self, program: TomographyBurst, upcoming: TomographyBurst | None = None) -> Shots:
        return program.record(program.setup.classified(self.sequencer.play(program, upcoming)))

    def make_safe(self, rack: Rack) -> None:
        make_safe(rack, self._wiring)

    def true_state(self, program: TomographyBurst, control: Callable[..., Any]) -> Array:
        """The state as the basis rotations begin, in the frames that those rotations use."""
        prepared = program.plan.prepared
        qubits = program.plan.measured
        first = int(np.argmin(program.is_reference))
        end_ns = program.plan.renderer.origin_ns + prepared.duration_ns
        reply = control("state", shot=first, time_s=end_ns * 1e-9, qubits=qubits)
        frame = tensor_product([np.array([1, np.exp(1j * prepared.phase_at_end(qubit))]) for qubit in qubits])
        return np.asarray(reply_matrix(reply) * np.outer(frame, frame.conj()))

    def close(self) -> None:
        self.sequencer.close()
