"""The station and its instruments."""

from tomolab.drivers import InstrumentError
from tomolab.lab._bus import Caller, Lane
from tomolab.lab._calibration import measured_table, versions_table
from tomolab.lab._core import ServiceError
from tomolab.lab._platforms import ChecksRack
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations.marking import operation
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.station_thread import StationThread


class StationOperations:
    def __init__(self, hardware: Hardware, runs: Runs, thread: StationThread) -> None:
        self._hardware = hardware
        self._runs = runs
        self._thread = thread

    @operation(Lane.INSTRUMENTS, changes=False, logged=True)
    def check(self, caller: Caller) -> dict[str, object]:
        def read_all() -> dict[str, object]:
            hardware = self._hardware
            station = hardware.station
            with_role = station.file.with_role
            for name in sorted(with_role):
                hardware.rack().get(f"{name}.IDN")
            _, unreadable = hardware.rack().snapshot()
            if needed := [
                path for path in unreadable if path.partition(".")[0] in with_role or path in station.watched
            ]:
                raise InstrumentError(f"These can't be read: {', '.join(needed)}.")
            notices = (
                [f"These can't be read, so snapshots lack them: {', '.join(unreadable)}."]
                if unreadable
                else []
            )
            calibration = hardware.versions.current().values
            hardware.check_calibration(calibration)
            if isinstance(hardware.platform, ChecksRack) and (
                lacks := hardware.platform.objections(calibration)
            ):
                raise InstrumentError("\n".join(["The rack is not as the station file has it.", *lacks]))
            hardware.fault = None
            return {
                "station": hardware.station.name,
                "simulated": hardware.simulated,
                "instruments": hardware.serials,
                "warnings": [*notices, *filter(None, [self._thread.watch.read()])],
            }

        return self._thread.run_task(read_all, caller)

    @operation(Lane.INSTRUMENTS, logged=True)
    def first_light(self, caller: Caller) -> dict[str, object]:
        """Play the platform's test of triggers and delays, unless that could disturb anything."""
        hardware = self._hardware
        platform = hardware.platform

        def play() -> list[str]:
            if not isinstance(platform, ChecksRack):
                return []
            if obstacle := self._obstacle_to_playing(caller):
                return [f"The triggers were not tested, since {obstacle}."]
            calibration = hardware.versions.current().values
            hardware.get_ready(calibration, entropy=[])
            try:
                return platform.first_light(calibration)
            finally:
                hardware.make_safe()

        return {"findings": self._thread.run_task(play, caller)}

    def _obstacle_to_playing(self, caller: Caller) -> str | None:
        if self._runs.active is not None:
            return "a run has the station"
        if self._runs.hold_status is not None:
            return "the station is held"
        self._hardware.look()
        if on := [each.path for each in self._hardware.readings.outputs(in_a_run=False) if not each.is_off]:
            return f"{', '.join(on)} {'is' if len(on) == 1 else 'are'} on. `tomolab off` and `tomolab release` end that"
        cutout = self._hardware.cutout
        return (
            None
            if cutout.reset(lambda: cutout.tripped_s < caller.arrived_s)
            else "the outputs were turned off"
        )

    @operation(Lane.SLOW, changes=False)
    def calibration(self) -> dict[str, object]:
        versions = self._hardware.versions
        current = versions.current()
        tables = [versions_table(versions.recent(), current), measured_table(current)]
        return {
            **current.summary(),
            "brief": current.brief(),
            "tables": [table._asdict() for table in tables if table.rows],
        }

    @operation(Lane.INSTRUMENTS, changes=False)
    def get(self, path: str, caller: Caller) -> dict[str, object]:
        return {"path": path, "value": self._thread.run_task(lambda: self._hardware.rack().get(path), caller)}

    @operation(Lane.INSTRUMENTS, logged=True)
    def set(self, path: str, value: bool | int | float | str, caller: Caller) -> dict[str, object]:
        cutout = self._hardware.cutout

        def change() -> object:
            if not cutout.reset(lambda: cutout.tripped_s < caller.arrived_s):
                raise ServiceError(
                    f"{path} was not set, because the outputs were turned off in the meantime."
                )
            rack = self._hardware.rack()
            rack.set(path, value)
            if (file := self._runs.active) is not None:
                file.note_warning(f"{path} was set to {value} during the run, after {file.shots:,} shots.")
            return rack.get(path)

        return {"path": path, "value": self._thread.run_task(change, caller)}

    @operation(Lane.OFF, logged=True)
    def off(self, caller: Caller) -> dict[str, object]:
        """Aborts the active run, pauses those that wait and holds the station, so that nothing undoes it."""
        aborted = self._runs.off(caller.name)
        report = self._hardware.turn_off()
        self._runs.hold.save()
        if trouble := self._runs.hold.trouble:
            report = report.model_copy(update={"warnings": [trouble]})
        hold = self._runs.hold_status
        return {"aborted": aborted, "report": report.model_dump(), "hold": hold.text if hold else None}

    @operation(Lane.OFF, logged=True)
    def cut_short(self, run: str) -> None:
        """Turn the outputs off under a run that is being aborted, without waiting for its batch."""
        active = self._runs.active
        if active is None or active.info.run != run or self._runs.requested_stop is None:
            return
        if complaint := self._hardware.turn_off().complaint:
            raise ServiceError(complaint)
