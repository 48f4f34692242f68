"""The transmon station behind the platform protocol."""

from collections.abc import Callable, Sequence
from typing import Any, get_args

import numpy as np

from tomolab.analysis import Shots
from tomolab.analysis._core import Array
from tomolab.lab._calibration import Routine
from tomolab.lab._core import RunRequest, suggestion
from tomolab.lab._platforms.gate_level import gate_level_offer
from tomolab.lab._platforms.protocol import FormOption, Offer
from tomolab.lab._platforms.transmon.answers import SteerableTomography
from tomolab.lab._platforms.transmon.calibration import Calibration
from tomolab.lab._platforms.transmon.controller import Controller, Playlist
from tomolab.lab._platforms.transmon.format_1 import OldAcquisition, OldWiring
from tomolab.lab._platforms.transmon.process import ProcessTomography
from tomolab.lab._platforms.transmon.rack.controller import RackController
from tomolab.lab._platforms.transmon.setup import Setup
from tomolab.lab._platforms.transmon.sweeper import Sweeper
from tomolab.lab._platforms.transmon.tomography import Tomography, TomographyBurst
from tomolab.lab._platforms.transmon.wiring import Role, TransmonAcquisition, Wiring
from tomolab.lab._station import Rack, Station, driver_class


def _require_roles(station: Station, roles: list[Role]) -> None:
    for field, name, protocol in roles:
        if name not in station.file.instruments:
            hint = suggestion(name, station.file.instruments)
            raise station.complaint(f"wiring.{field}", f"there is no instrument {name}.{hint}")
        if not issubclass(driver_class(station, name), protocol):
            raise station.complaint(
                f"instruments.{name}.type",
                f"wiring.{field} needs a driver with the methods of tomolab.drivers.{protocol.__name__}",
            )


def _sections(station: Station) -> tuple[Wiring, TransmonAcquisition]:
    file = station.file
    if file.format == 1:
        if "players" in file.wiring:
            raise station.complaint("format", "this wiring is that of format 2, so write `format: 2`")
        old = station.validate(OldWiring, file.wiring, "wiring")
        old_acquisition = station.validate(OldAcquisition, file.acquisition, "acquisition")
        _require_roles(station, old.roles())
        return station.validate(Wiring, old.migrated(old_acquisition), "wiring"), old_acquisition
    wiring = station.validate(Wiring, file.wiring, "wiring")
    _require_roles(station, wiring.roles())
    return wiring, station.validate(TransmonAcquisition, file.acquisition, "acquisition")


def _offer(qubits: int, has_cz: bool) -> Offer:
    width = qubits if has_cz else 1
    general = gate_level_offer(width, {f"ghz:{width}": width, f"ghz-alt:{width}": width} if width > 2 else {})
    return general.model_copy(update={"options": get_args(FormOption)})


class TransmonPlatform:
    takes_processes = True

    def __init__(self, station: Station) -> None:
        self._station = station
        self._wiring, self._acquisition = _sections(station)
        self.controller: Controller = RackController(station, self._wiring, self._acquisition)
        self.drives = self.controller.drives
        self.qubit_names = list(self._wiring.qubits)
        self.readout_routines: tuple[str, ...] = ("resonator", "readout")
        if self._wiring.readout.pump:
            self.readout_routines = ("jpa", *self.readout_routines)
        self.offer = _offer(
            len(self.qubit_names), has_cz=bool(self.setup(station.file.calibration).pairs_with_cz())
        )

    @property
    def playing_s(self) -> float:
        return self.controller.playing_s

    def setup(self, calibration: dict[str, Any]) -> Setup:
        checked = self._station.validate(Calibration, calibration, "calibration")
        if mismatches := checked.mismatches(self._wiring):
            problems = [{"type": "", "loc": field.split("."), "msg": text} for field, text in mismatches]
            raise self._station.refusal(problems, "calibration")
        return Setup(self._station, self._wiring, self._acquisition, self.controller, checked)

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> Tomography:
        plan_type = ProcessTomography if request.is_process else SteerableTomography
        return plan_type(self.setup(calibration), request)

    def routines(self) -> Sequence[Routine]:
        from tomolab.lab._platforms.transmon.routines import ROUTINES

        return ROUTINES

    def violations(self, setup: Setup) -> list[str]:
        return self.controller.violations(Playlist(setup.calibration, []))

    def sweeper(self, setup: Setup, seed: Sequence[int], between: Callable[[], None]) -> Sweeper:
        self.controller.forget()
        return Sweeper(setup, np.random.default_rng(seed), between)

    def rest(self, setup: Setup) -> None:
        self.controller.rest(setup.calibration)

    def open(self, rack: Rack) -> None:
        self.controller.open(rack)

    def objections(self, calibration: dict[str, Any]) -> list[str]:
        return self.controller.objections(self.setup(calibration).calibration)

    def first_light(self, calibration: dict[str, Any]) -> list[str]:
        from tomolab.lab._platforms.transmon.first_light import first_light

        return first_light(self.sweeper(self.setup(calibration), [], lambda: None))

    def prepare(self, program: TomographyBurst) -> None:
        self.controller.forget()
        self.controller.adjust(program.playlist.calibration)

    def expect(self, program: TomographyBurst) -> None:
        self.controller.expect(program)

    def execute(self, program: TomographyBurst, upcoming: TomographyBurst | None = None) -> Shots:
        return program.record(program.plan.setup.classified(self.controller.play(program, upcoming)))

    def make_safe(self, rack: Rack) -> None:
        self.controller.make_safe(rack)

    def true_state(self, program: TomographyBurst, control: Callable[..., Any]) -> Array | None:
        return program.true_state(control)

    def close(self) -> None:
        self.controller.forget()
