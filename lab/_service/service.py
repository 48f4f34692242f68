"""Puts the service together, and takes it apart again in the right order."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from importlib.metadata import version
from typing import Self

from pydantic import NonNegativeInt
from threadpoolctl import threadpool_limits

from tomolab.lab._bus import BusServer, Lane, StationStatus
from tomolab.lab._calibration import Versions, newer_elsewhere, remember_store
from tomolab.lab._core import Child
from tomolab.lab._platforms import load_platform, offer_of, unit_of
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.housekeeping import Housekeeping
from tomolab.lab._service.leases import SPARE, Leases
from tomolab.lab._service.life_cycle import Event
from tomolab.lab._service.listening import BUS_PORT, MONITOR_PORT, Listening, listener, ports_to_try
from tomolab.lab._service.operations.adaptive import AdaptiveOperations
from tomolab.lab._service.operations.marking import handlers, operation
from tomolab.lab._service.operations.push import PushOperations
from tomolab.lab._service.operations.queue import QueueOperations
from tomolab.lab._service.operations.reading import RunOperations
from tomolab.lab._service.operations.records import RecordOperations
from tomolab.lab._service.operations.station import StationOperations
from tomolab.lab._service.operations.workers import WorkerOperations
from tomolab.lab._service.ownership import Ownership
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.scripts import Scripts
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._service.supervisor import Supervisor
from tomolab.lab._station import Station, keep_copy
from tomolab.lab._store import Store, logging_to

log = logging.getLogger(__name__)
_LAST_LOOK_S = 2.0
_SWITCH_INTERVAL_S = 0.0002
"""The station's thread must win the interpreter back after every reply of an instrument, so this is short."""


class Service:
    """Owns a station from construction until `close`. Starting it changes no output, unless the last owner was killed.

    One that is `staying` takes other people's runs. Otherwise it lasts for one command, which `takes_runs` or not.
    """

    def __init__(
        self,
        station: Station,
        store: Store,
        workers: int = 1,
        paced: bool = False,
        listening: Listening | None = None,
        staying: bool = False,
        takes_runs: bool = True,
        mock_process: Child | None = None,
    ) -> None:
        listening = listening or Listening()
        self._staying = staying
        self._browser_seen_s = -math.inf
        self._leaves_outputs_on = not staying
        self.notices: list[str] = []
        """What the person who starts or ends the service should be told."""
        self.notices += [*map(station.absence, station.left_out)]
        platform = load_platform(station)
        host, keys = listening.checked()
        local_host = "127.0.0.1" if host == "0.0.0.0" else host
        key_folder = str(keys.folder) if keys else ""
        with ExitStack() as stack:
            ownership = Ownership(store, station)
            stack.callback(ownership.release)
            stack.enter_context(logging_to(store, station.name))
            log.info("tomolab %s has the station, as %s.", version("tomolab"), ownership.card.describe())
            stack.push(_log_the_end)
            self.hardware = Hardware(
                station,
                platform,
                Versions(store, station),
                paced,
                lambda at: ownership.announce(mocks=at),
                mock_process,
            )
            stack.callback(self._disconnect)
            was_left_driving = ownership.was_left_driving and station.file.simulation is None
            if was_left_driving:
                report = self.hardware.turn_off().describe()
                self.notices.append(f"The last owner of the station did not end in order.\n{report}")
            keep_copy(station, store.station_folder(station.name))
            remember_store(station, store)
            if staying:
                self.notices[:0] = newer_elsewhere(station, store, self.hardware.versions.current())
            stack.enter_context(threadpool_limits(1))  # Idle BLAS threads would spin on the workers' core.
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
            self.runs = stack.enter_context(closing(Runs(store, station.name, catch_up=staying)))
            if was_left_driving and staying and self.hardware.needs_attention:
                self.runs.apply(Event.FAULT, error=self.notices[-1])
            ports = dict(ownership.card.ports)
            bus_ports = ports_to_try(listening.bus_port, ports.get("bus"), BUS_PORT)
            self.bus = stack.enter_context(closing(BusServer(host, bus_ports, keys)))
            ports["bus"] = self.bus.port
            self.address = f"tcp://{local_host}:{self.bus.port}"
            starters: dict[str, Callable[[], Child]] = {
                name: partial(Child, "tomolab.lab._worker", self.address, name, key_folder, log_as=name)
                for name in (*(f"worker-{index}" for index in range(workers)), SPARE)
            }
            self.monitor_url: str | None = None
            if listening.monitor:
                # The service holds the port, so a browser that comes early waits, and a restarted monitor has it too.
                monitor_ports = ports_to_try(listening.monitor_port, ports.get("monitor"), MONITOR_PORT)
                socket = stack.enter_context(listener(host, monitor_ports))
                ports["monitor"] = socket.getsockname()[1]
                self.monitor_url = f"http://{local_host}:{ports['monitor']}/"
                arguments = [self.address, str(store.folder), station.name, key_folder, *listening.host_names]
                starters["monitor"] = partial(
                    Child, "tomolab.lab._monitor", *arguments, listener=socket, log_as="monitor"
                )
            self._leases = Leases(self.runs)
            self.supervisor = stack.enter_context(closing(Supervisor(starters, self._leases)))
            self.hardware.rack()
            stack.callback(self._leave_the_rack, ownership)
            questions = Questions(platform)
            self._thread = StationThread(self.hardware, self.runs, self.bus, questions)
            scripts = Scripts(self.runs)
            housekeeping = Housekeeping(
                self.runs, self._thread.notice_off_from_outside, scripts.interrupt_the_silent
            )
            self._threads = [
                self._thread.thread,
                housekeeping.thread,
                self.supervisor.thread,
                *self.bus.threads,
            ]
            stack.callback(housekeeping.close)
            stack.callback(self._thread.close)
            self._usual_hook = threading.excepthook
            threading.excepthook = self._thread_died
            stack.callback(setattr, threading, "excepthook", self._usual_hook)
            ownership.announce(may_drive=takes_runs)
            self.bus.start(
                handlers(
                    self,
                    StationOperations(self.hardware, self.runs, self._thread),
                    QueueOperations(self.hardware, self.runs, self._thread, scripts),
                    RunOperations(self.runs, self._thread),
                    AdaptiveOperations(self.runs, questions),
                    PushOperations(self.hardware, self.runs, self.bus, self._thread, scripts),
                    stack.enter_context(closing(RecordOperations(self.runs, station.name))),
                    WorkerOperations(self.runs, self._leases),
                )
            )
            ownership.announce(
                address=self.address, monitor=self.monitor_url, keys=key_folder, ports=ports, staying=staying
            )
            self._stack = stack.pop_all()

    @property
    def is_alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    @property
    def fault(self) -> str | None:
        faults = (
            self.hardware.fault,
            self.hardware.unreadable,
            self.runs.files.trouble,
            self.runs.hold.trouble,
        )
        return "\n".join(filter(None, faults)) or None

    @operation(Lane.PROGRESS, changes=False)
    def status(
        self,
        for_browser: bool = False,
        first: NonNegativeInt = 0,
        most: NonNegativeInt | None = None,
    ) -> StationStatus:
        if for_browser:
            self._browser_seen_s = time.monotonic()
        hardware = self.hardware
        mocks = hardware.mocks
        in_a_run = self.runs.active is not None
        return StationStatus(
            **dict(self.runs.queue_status(first, most)),
            station=hardware.station.name,
            simulated=hardware.simulated,
            unit=unit_of(hardware.platform),
            offer=offer_of(hardware.platform).model_dump(),
            rate_hz=self._thread.rate_hz,
            instruments=hardware.readings.instruments(hardware.serials, in_a_run),
            outputs=hardware.readings.outputs(in_a_run),
            fault=self.fault,
            monitor=self.monitor_url,
            staying=self._staying,
            workers=self._leases.alive(),
            refused=dict(self.bus.refused),
            processes=self.supervisor.pids | ({"mocks": mocks.pid} if mocks else {}),
        )

    def let_browsers_catch_up(self) -> None:
        """A page that is open gets the final result before the service goes."""
        if time.monotonic() - self._browser_seen_s < _LAST_LOOK_S:
            time.sleep(_LAST_LOOK_S)

    def hurry(self) -> None:
        """From any thread: have `close` turn the outputs off without waiting for a batch."""
        self._thread.hurry.set()

    def close(self, turn_off: bool = False) -> None:
        """With `turn_off`, and always if it was staying or had a run under way, every output is switched off."""
        if turn_off or self.runs.active is not None:
            self._leaves_outputs_on = False
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _leave_the_rack(self, ownership: Ownership) -> None:
        if not self._leaves_outputs_on and (complaint := self.hardware.turn_off().complaint):
            self.notices.append(complaint)
        ownership.announce(may_drive=bool(self.hardware.last_off.complaint))

    def _disconnect(self) -> None:
        """A thread that is stuck in a driver keeps its links, which end with the process."""
        if self.hardware.in_use.acquire(blocking=False):
            self.hardware.close()
            self.hardware.in_use.release()
        elif self.hardware.mocks is not None:
            self.hardware.mocks.close()

    def _thread_died(self, death: threading.ExceptHookArgs) -> None:
        """Any thread's death is shown. If it was one that the service needs, the station is stopped too."""
        name = death.thread.name if death.thread else "unknown"
        cause = f"The thread {name} died of {death.exc_type.__name__}: {death.exc_value}"
        log.error("%s", cause, exc_info=death.exc_value)
        self.hardware.fault = cause
        if death.thread not in self._threads:
            self._usual_hook(death)
            return
        try:
            self.runs.apply(Event.FAULT, error=cause)
        finally:
            self.hardware.turn_off()


def _log_the_end(_kind: object, error: BaseException | None, _trace: object) -> None:
    if error is None:
        log.info("The service has ended.")
    else:
        log.error("The service has ended: %s", error, exc_info=error)
