"""Puts the service together, and takes it apart again in the right order."""

import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Self

from threadpoolctl import threadpool_limits

from tomolab.lab._bus import BusServer, StationStatus
from tomolab.lab._calibration import Versions
from tomolab.lab._core import Child
from tomolab.lab._platforms import load_platform, unit_of
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.listening import BUS_PORT, MONITOR_PORT, Listening, listener, ports_to_try
from tomolab.lab._service.operations.adaptive import AdaptiveOperations
from tomolab.lab._service.operations.marking import handlers, operation
from tomolab.lab._service.operations.push import PushOperations
from tomolab.lab._service.operations.queue import QueueOperations
from tomolab.lab._service.operations.reading import RunOperations
from tomolab.lab._service.operations.station import StationOperations
from tomolab.lab._service.operations.workers import WorkerOperations
from tomolab.lab._service.ownership import Ownership
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.station_thread import StationThread
from tomolab.lab._service.supervisor import Supervisor
from tomolab.lab._station import Station
from tomolab.lab._store import Store

_LAST_LOOK_S = 2.0
_SWITCH_INTERVAL_S = 0.0002
"""The station's thread must win the interpreter back after every reply of an instrument, so this is short."""


class Service:
    """Owns a station from construction until `close`. Starting it changes no output.

    One that is `staying` takes other people's runs. Otherwise it lasts for one command.
    """

    def __init__(
        self,
        station: Station,
        store: Store,
        workers: int = 1,
        paced: bool = False,
        listening: Listening | None = None,
        staying: bool = False,
    ) -> None:
        listening = listening or Listening()
        self._staying = staying
        self._browser_seen_s = -math.inf
        platform = load_platform(station)
        host, keys = listening.checked()
        local_host = "127.0.0.1" if host == "0.0.0.0" else host
        key_folder = str(keys.folder) if keys else ""
        with ExitStack() as stack:
            ownership = Ownership(store, station)
            stack.callback(ownership.release)
            stack.enter_context(threadpool_limits(1))  # Idle BLAS threads would spin on the workers' core.
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_INTERVAL_S)
            self.runs = stack.enter_context(closing(Runs(store, station.name, catch_up=staying)))
            ports = dict(ownership.card.ports)
            bus_ports = ports_to_try(listening.bus_port, ports.get("bus"), BUS_PORT)
            self.bus = stack.enter_context(closing(BusServer(host, bus_ports, keys)))
            ports["bus"] = self.bus.port
            self.address = f"tcp://{local_host}:{self.bus.port}"
            starters: dict[str, Callable[[], Child]] = {
                name: partial(Child, "tomolab.lab._worker", self.address, name, key_folder)
                for name in (f"worker-{index}" for index in range(workers))
            }
            self.monitor_url: str | None = None
            if listening.monitor:
                # The service holds the port, so a browser that comes early waits, and a restarted monitor has it too.
                monitor_ports = ports_to_try(listening.monitor_port, ports.get("monitor"), MONITOR_PORT)
                socket = stack.enter_context(listener(host, monitor_ports))
                ports["monitor"] = socket.getsockname()[1]
                self.monitor_url = f"http://{local_host}:{ports['monitor']}/"
                arguments = [self.address, str(store.folder), key_folder, *listening.host_names]
                starters["monitor"] = partial(Child, "tomolab.lab._monitor", *arguments, listener=socket)
            self._workers = WorkerOperations(self.runs)
            self.supervisor = stack.enter_context(closing(Supervisor(starters, self._workers.worker_died)))
            self.hardware = Hardware(station, platform, Versions(store, station), paced)
            stack.callback(self.hardware.close)
            self.hardware.rack()
            questions = Questions(platform)
            self._thread = StationThread(self.hardware, self.runs, self.bus, questions)
            stack.callback(self._thread.close)
            self.bus.start(
                handlers(
                    self,
                    StationOperations(self.hardware, self.runs, self._thread),
                    QueueOperations(self.hardware, self.runs),
                    RunOperations(self.runs, self._thread),
                    AdaptiveOperations(self.runs, questions),
                    PushOperations(self.runs, self.bus),
                    self._workers,
                )
            )
            ownership.announce(
                address=self.address, monitor=self.monitor_url, keys=key_folder, ports=ports, staying=staying
            )
            self._stack = stack.pop_all()

    @operation(changes=False)
    def status(self, for_browser: bool = False) -> StationStatus:
        if for_browser:
            self._browser_seen_s = time.monotonic()
        mocks = self.hardware.mocks
        return StationStatus(
            **dict(self.runs.queue_status()),
            station=self.hardware.station.name,
            simulated=self.hardware.simulated,
            unit=unit_of(self.hardware.platform),
            rate_hz=self._thread.rate_hz,
            instruments=dict(self.hardware.overview),
            fault=self.hardware.fault,
            monitor=self.monitor_url,
            staying=self._staying,
            workers=self._workers.alive(),
            refused=dict(self.bus.refused),
            processes=self.supervisor.pids | ({"mocks": mocks.pid} if mocks else {}),
        )

    def let_browsers_catch_up(self) -> None:
        """A page that is open gets the final result before the service goes."""
        if time.monotonic() - self._browser_seen_s < _LAST_LOOK_S:
            time.sleep(_LAST_LOOK_S)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
