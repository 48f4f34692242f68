"""The station and its instruments."""

from tomolab.drivers import InstrumentError
from tomolab.lab._calibration import measured_table, versions_table
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations.marking import operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.station_thread import StationThread


class StationOperations:
    def __init__(self, hardware: Hardware, runs: Runs, thread: StationThread) -> None:
        self._hardware = hardware
        self._runs = runs
        self._thread = thread

    @operation(slow=True, changes=False)
    def check(self) -> dict[str, object]:
        def read_all() -> dict[str, object]:
            hardware = self._hardware
            for name in hardware.rack().serials:
                hardware.rack().get(f"{name}.IDN")
            _, unreadable = hardware.snapshot()
            if unreadable:
                raise InstrumentError(f"These can't be read: {', '.join(unreadable)}.")
            hardware.check_calibration(hardware.versions.current().values)
            return {
                "station": hardware.station.name,
                "simulated": hardware.simulated,
                "instruments": hardware.serials,
            }

        return self._thread.run_task(read_all)

    @operation(slow=True, changes=False)
    def calibration(self) -> dict[str, object]:
        versions = self._hardware.versions
        current = versions.current()
        tables = [versions_table(versions.recent(), current), measured_table(current)]
        return {**current.summary(), "tables": [table._asdict() for table in tables if table.rows]}

    @operation(slow=True, changes=False)
    def get(self, path: str) -> dict[str, object]:
        return {"path": path, "value": self._thread.run_task(lambda: self._hardware.rack().get(path))}

    @operation(slow=True)
    def set(self, path: str, value: bool | int | float | str) -> dict[str, object]:
        def change() -> object:
            rack = self._hardware.rack()
            rack.set(path, value)
            self._hardware.update_overview()
            if (file := self._runs.active) is not None:
                file.warn(f"{path} was set to {value} during the run, after {file.shots:,} shots.")
            return rack.get(path)

        return {"path": path, "value": self._thread.run_task(change)}

    @operation(slow=True)
    def off(self) -> dict[str, object]:
        """Aborts the active run and pauses those that wait, so that nothing turns the drives on again."""
        aborted = self._runs.off()
        self._thread.run_task(self._hardware.make_safe)
        return {"aborted": aborted}
