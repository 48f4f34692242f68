"""The service's hold on the instruments, real or mock."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from tomolab.analysis import InputError
from tomolab.drivers import InstrumentError
from tomolab.lab._calibration import Versions
from tomolab.lab._core import Child
from tomolab.lab._platforms import Platform
from tomolab.lab._service.cutout import Cutout
from tomolab.lab._service.readings import Readings
from tomolab.lab._station import Mocks, OffReport, Outputs, Rack, Shutdown, Station, cause_of
from tomolab.lab._store import CalibrationValues

log = logging.getLogger(__name__)
_LINKS_FREE_WITHIN_S = 0.05
_SHORTEST_ATTEMPT_S = 0.5


class Hardware:
    """Only the holder of `in_use` speaks over its links, but any thread may `turn_off`.

    After a fault it connects afresh when it is next needed. `mocks_started` is given the addresses of new mocks.
    """

    def __init__(
        self,
        station: Station,
        platform: Platform[Any],
        versions: Versions,
        paced: bool,
        mocks_started: Callable[[dict[str, str]], None],
        mock_process: Child | None = None,
    ) -> None:
        self.station = station
        self.platform = platform
        self.versions = versions
        self._paced = paced
        self._mocks_started = mocks_started
        self._mock_process = mock_process
        self.mocks: Mocks | None = None
        self.serials: dict[str, str] = {}
        self.simulated = False
        self.in_use = threading.RLock()
        self.cutout = Cutout()
        self.readings = Readings()
        self.fault: str | None = None
        """What last went wrong, until a run or a check has reached the instruments again."""
        self.unreadable: str | None = None
        """What kept the latest look at the idle rack from reading it."""
        self.last_off = OffReport()
        self._outputs = Outputs(station, getattr(platform, "drives", {}))
        self._rack: Rack | None = None
        self._links_are_doubtful = False
        self.links_need_renewing = False

    @property
    def needs_attention(self) -> bool:
        """After a fault: whether an output may be on, or one has gone off that the next run would not switch on."""
        return bool(self.last_off.complaint) or self._outputs.go_beyond_the_platform()

    @property
    def takes_real_time(self) -> bool:
        simulation = self.station.file.simulation
        return self._paced or bool(simulation.get("paced")) if simulation is not None else not self.simulated

    def rack(self) -> Rack:
        """The connected instruments. Mocks that have died are started again."""
        if self._mocks_are_gone:
            self.close()
            process, self._mock_process = self._mock_process, None
            self.mocks = Mocks(self.station, self._paced, process)
            self._mocks_started(self.mocks.addresses)
        if self._links_are_doubtful:
            self.disconnect()
        if self._rack is None:
            rack = Rack(self.station, self.mocks.addresses if self.mocks else None)
            try:
                rack._guard(self._outputs, self.cutout.tripped, self.readings.by_path)
                self.platform.open(rack)
            except BaseException:
                rack.close()
                raise
            self._rack = rack
            self.serials = rack.serials
            self.simulated = (
                rack.simulated or self.station._is_replayed or getattr(self.platform, "simulated", False)
            )
            self.unreadable = None
            rack.snapshot()
        return self._rack

    def get_ready(self, calibration: CalibrationValues, **seeding: object) -> None:
        """Connect, check that a calibration belongs to these instruments, and seed the mocks if there are any."""
        self.rack()
        self.check_calibration(calibration)
        self.fault = None
        if self.mocks is not None:
            self.mocks.control("reseed", **seeding)

    def is_due(self, what: str, by_the_clock: bool) -> bool:
        """For whatever sends messages when the clock says so. A replay does it where the recording did."""
        traffic = self.station._traffic
        return by_the_clock if traffic is None else traffic.decide(f"is {what} due", by_the_clock)

    def check_calibration(self, calibration: CalibrationValues) -> None:
        """A calibration drives only the instruments that it was made on. It needn't know those without a role."""
        made_on = calibration.get("instruments", {})
        with_role = self.station.file.with_role
        for name, serial in self.serials.items():
            if (name in with_role or name in made_on) and (expected := made_on.get(name)) != serial:
                raise InputError(
                    f"The calibration was made with {name} = {expected or 'no such instrument'}, but this one has the "
                    f"serial number {serial}. Once its values are safe for this rack, correct calibration.instruments and calibrate."
                )

    def check_settings(self, values: Mapping[str, float]) -> None:
        """From any thread: whether the instruments' parameters take these values, as far as is known now."""
        if (rack := self._rack) is not None:
            for path, value in values.items():
                with contextlib.suppress(InstrumentError):  # The station may be released before the run.
                    rack._accepted(path, value)

    def doubt_the_links(self) -> None:
        """Have them opened afresh once no run needs them."""
        self.links_need_renewing = True

    def look(self) -> None:
        """Read the idle rack's switches and main levels."""
        self._links_are_doubtful |= self.links_need_renewing
        self.links_need_renewing = False
        try:
            problems = self.rack()._read_outputs(with_levels=True)
        except Exception as error:  # Whatever it is, the status says it, and the next look tries again.
            problems = [cause_of(error)]
        if problems and self.unreadable is None:
            log.error("%s", " ".join(problems))
        self.unreadable = " ".join(problems) or None
        self._links_are_doubtful |= bool(problems)

    def make_safe(self) -> None:
        """The usual end of a run: the platform turns its own drives off."""
        try:
            self.platform.make_safe(self.rack())
        except InstrumentError:
            self._links_are_doubtful = True
            self.turn_off()
            if self.needs_attention:
                raise
        else:
            self._links_are_doubtful |= bool(self.rack()._read_outputs())

    def turn_off(self) -> OffReport:
        """Switch every output off and read it back, within the station's deadline, whatever else is going on."""
        asked_s = time.time()
        deadline_s = time.monotonic() + self.station.file.off_timeout_s
        with self.cutout.tripping() as is_wanted:
            traffic = self.station._traffic
            if self._mocks_are_gone or (traffic is not None and traffic.has_diverged):
                self.last_off = OffReport()
                return self.last_off
            had_links = self.in_use.acquire(timeout=_LINKS_FREE_WITHIN_S)
            report = self._shut_down(had_links, deadline_s, is_wanted)
            # Some instruments take only one connection. Ours comes free when the batch ends.
            spare_s = deadline_s - time.monotonic() - _SHORTEST_ATTEMPT_S
            if report.unconfirmed and not had_links and spare_s > 0 and self.in_use.acquire(timeout=spare_s):
                second = self._shut_down(True, deadline_s, is_wanted)
                report = min(report, second, key=lambda each: len(each.unconfirmed))
            self.readings.note(report, asked_s)
            self.last_off = report
        log.log(logging.ERROR if report.complaint else logging.INFO, "%s", report.describe())
        return report

    def after_fault(self, cause: str) -> str:
        """Turn the outputs off and drop the connections. Returns the cause, with whatever could not be done."""
        self.fault = cause
        self.fault = cause = "\n".join([cause, self.turn_off().complaint]).strip()
        self.disconnect()
        return cause

    def disconnect(self) -> None:
        rack = self._rack
        self._rack = None
        self._links_are_doubtful = False
        if rack is not None:
            try:
                with contextlib.closing(rack):
                    self.platform.close()
            except BaseException:  # Even a plugin's sys.exit must not stop what comes next.
                log.exception("The instruments could not be closed in order.")

    def close(self) -> None:
        self.disconnect()
        if self.mocks is not None:
            self.mocks.close()
            self.mocks = None

    @property
    def _mocks_are_gone(self) -> bool:
        mocks = self.mocks
        needs_mocks = self.station.file.simulation is not None and not self.station._is_replayed
        return needs_mocks and not (mocks and mocks.alive)

    def _shut_down(self, has_links: bool, deadline_s: float, is_wanted: Callable[[], bool]) -> OffReport:
        """With `has_links`, the caller has acquired `in_use`, which this releases."""
        try:
            addresses = mocks.addresses if (mocks := self.mocks) else None
            rack = self._rack
            if rack is not None and not has_links:  # A second link to a lab's own mock would be another mock.
                own = {
                    name: unit
                    for name, unit in dict(rack._instruments).items()
                    if name in self.station.own_mocks
                }
                rack = Rack._of_open(self.station, own)
            shutdown = Shutdown(self.station, self.platform, addresses, rack, is_wanted)
            report = shutdown.run(deadline_s - time.monotonic())
            self._links_are_doubtful |= shutdown.left_links_busy or bool(report.unconfirmed)
            return report
        finally:
            if has_links:
                self.in_use.release()
