"""The station and its instruments."""

import time
from collections.abc import Callable
from typing import Any

from tomolab.drivers import InstrumentError
from tomolab.lab._calibration import measured_table, versions_table
from tomolab.lab._platforms import unit_of
from tomolab.lab._service.acquisition import Acquisition
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations.marking import Body, operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._store import amounts


class StationOperations:
    def __init__(
        self, hardware: Hardware, runs: Runs, acquisition: Acquisition, extras: Callable[[], Body]
    ) -> None:
        self._hardware, self._runs, self._acquisition, self._extras = hardware, runs, acquisition, extras
        self.viewed_s = -float("inf")
        """When a browser last asked."""

    @operation(changes=False)
    def status(self, for_browser: bool = False) -> Body:
        hardware, runs = self._hardware, self._runs
        if for_browser:
            self.viewed_s = time.monotonic()
        with runs.changed:
            queue = [file.info.model_dump() | amounts(file) for file in runs.queue()]
            pushed = [
                f.info.run
                for f in runs.unfinished()
                if f.info.requested_shots is None and f.info.status == "running"
            ]
            active = None if runs.active is None else runs.active.info.run
        return {
            "station": hardware.station.name,
            "simulated": hardware.simulated,
            "unit": unit_of(hardware.platform),
            "held": runs.held,
            "active": active,
            "rate_hz": self._acquisition.rate_hz,
            "queue": queue,
            "pushed": pushed,
            "instruments": hardware.overview,
            "fault": hardware.fault,
            **self._extras(),
        }

    @operation(slow=True, changes=False)
    def check(self) -> Body:
        def look() -> Body:
            hardware = self._hardware
            for name in hardware.rack().serials:
                hardware.rack().get(f"{name}.IDN")
            if unreadable := hardware.snapshot()[1]:
                raise InstrumentError(f"These can't be read: {', '.join(unreadable)}.")
            hardware.check_calibration(hardware.versions.current().values)
            return {
                "station": hardware.station.name,
                "simulated": hardware.simulated,
                "instruments": hardware.serials,
            }

        return self._acquisition.errand(look)

    @operation(slow=True, changes=False)
    def calibration(self) -> Body:
        versions = self._hardware.versions
        current = versions.current()
        tables = [versions_table(versions.recent(), current), measured_table(current)]
        return {**current.summary(), "tables": [table._asdict() for table in tables if table.rows]}

    @operation(slow=True, changes=False)
    def get(self, path: str) -> Body:
        return {"path": path, "value": self._acquisition.errand(lambda: self._hardware.rack().get(path))}

    @operation(slow=True)
    def set(self, path: str, value: bool | int | float | str) -> Body:
        def change() -> Any:
            rack = self._hardware.rack()
            rack.set(path, value)
            self._hardware.look()
            if (file := self._runs.active) is not None:
                file.warn(f"{path} was set to {value} during the run, after {file.shots:,} shots.")
            return rack.get(path)

        return {"path": path, "value": self._acquisition.errand(change)}

    @operation(slow=True)
    def off(self) -> Body:
        """Aborts the active run and pauses those that wait, so that nothing turns the drives on again."""
        with self._runs.changed:
            self._runs.pause_waiting()
            if (file := self._runs.active) is not None:
                self._runs.end(file.info.run, "aborted")
        self._acquisition.errand(self._hardware.make_safe)
        return {"aborted": None if file is None else file.info.run}
