"""The service's hold on the instruments, real or mock."""

import contextlib
from collections.abc import Mapping
from typing import Any

from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.lab._calibration import Versions
from tomolab.lab._core import ServiceError
from tomolab.lab._platforms import Platform
from tomolab.lab._station import Mocks, Rack, Station
from tomolab.lab._store import CalibrationValues


class Hardware:
    """Belongs to the station's thread. After a fault it connects afresh when it is next needed."""

    def __init__(self, station: Station, platform: Platform[Any], versions: Versions, paced: bool) -> None:
        self.station = station
        self.platform = platform
        self.versions = versions
        self._paced = paced
        self.mocks: Mocks | None = None
        self.serials: dict[str, str] = {}
        self.simulated = False
        self.overview: Mapping[str, object] = {}
        self.fault: str | None = None
        """What last went wrong, until the instruments have been reached again."""
        self._rack: Rack | None = None

    def rack(self) -> Rack:
        """The connected instruments. Mocks that have died are started again."""
        if self.station.file.simulation is not None and not (self.mocks and self.mocks.alive):
            self.close()
            self.mocks = Mocks(self.station, self._paced)
        if self._rack is None:
            rack = Rack(self.station, self.mocks.addresses if self.mocks else None)
            try:
                self.platform.open(rack)
            except BaseException:
                rack.close()
                raise
            self._rack = rack
            self.serials = rack.serials
            self.simulated = rack.simulated or getattr(self.platform, "simulated", False)
            self.fault = None
            self.snapshot()
        return self._rack

    def get_ready(self, calibration: CalibrationValues, **seeding: object) -> None:
        """Connect, check that a calibration belongs to these instruments, and seed the mocks if there are any."""
        self.rack()
        self.check_calibration(calibration)
        if self.mocks is not None:
            self.mocks.control("reseed", **seeding)

    def check_calibration(self, calibration: CalibrationValues) -> None:
        """A calibration drives only the instruments that it was made on."""
        for name, serial in self.serials.items():
            if (expected := calibration.get("instruments", {}).get(name)) != serial:
                raise InputError(
                    f"The calibration was made with {name} = {expected or 'no such instrument'}, but this one has the "
                    f"serial number {serial}. Once its values are safe for this rack, correct calibration.instruments and calibrate."
                )

    def snapshot(self) -> tuple[dict[str, Any], list[str]]:
        """Every parameter, read afresh, and the paths of those that could not be read."""
        found = self.rack().snapshot()
        self.update_overview()
        return found

    def update_overview(self) -> None:
        self.overview = self.rack().overview()

    def make_safe(self) -> None:
        """Turn off every drive that can be reached, even if others can't."""
        try:
            self.platform.make_safe(self.rack())
            self.update_overview()
        except InstrumentError:
            self.disconnect()
            addresses = self.mocks.addresses if self.mocks else None
            with contextlib.closing(Rack(self.station, addresses, whatever_answers=True)) as rack:
                self.platform.make_safe(rack)

    def after_fault(self, cause: str) -> str:
        """Turn the drives off and drop the connections. Returns the cause, with whatever could not be done."""
        try:
            if self.mocks is None or self.mocks.alive:
                self.make_safe()
        except (InstrumentError, InputError, ServiceError) as error:
            cause = f"{cause} {error}"
        self.disconnect()
        self.fault = cause
        return cause

    def disconnect(self) -> None:
        if self._rack is not None:
            with contextlib.closing(self._rack):
                self._rack = None
                self.platform.close()

    def close(self) -> None:
        self.disconnect()
        if self.mocks is not None:
            self.mocks.close()
            self.mocks = None
