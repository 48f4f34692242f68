"""Puts the service together, and takes it apart again in the right order."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Self

from threadpoolctl import threadpool_limits

from tomolab.lab._bus import BusServer
from tomolab.lab._calibration import Versions
from tomolab.lab._core import Child
from tomolab.lab._platforms import load_platform
from tomolab.lab._service import operations
from tomolab.lab._service.acquisition import Acquisition
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.listening import BUS_PORT, MONITOR_PORT, Listening, candidates, listener
from tomolab.lab._service.ownership import Ownership
from tomolab.lab._service.questions import Questions
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.supervisor import Supervisor
from tomolab.lab._station import Station
from tomolab.lab._store import Store

_LAST_LOOK_S = 2.0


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
        listening, self._staying = listening or Listening(), staying
        platform, (host, keys) = load_platform(station), listening.checked()
        near = "127.0.0.1" if host == "0.0.0.0" else host
        key_folder = str(keys.folder) if keys else ""
        with ExitStack() as stack:
            ownership = Ownership(store, station)
            stack.callback(ownership.release)
            stack.enter_context(threadpool_limits(1))  # idle BLAS threads would spin on the workers' core
            # The station's thread waits for the interpreter after every reply of an instrument.
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(0.0002)
            self.runs = stack.enter_context(closing(Runs(store, station.name, catch_up=staying)))
            ports = dict(ownership.card.ports)
            self.bus = stack.enter_context(
                closing(BusServer(host, candidates(listening.bus_port, ports.get("bus"), BUS_PORT), keys))
            )
            self.address, ports["bus"] = f"tcp://{near}:{self.bus.port}", self.bus.port
            starters: dict[str, Callable[[], Child]] = {
                name: partial(Child, "tomolab.lab._worker", self.address, name, key_folder)
                for name in (f"worker-{index}" for index in range(workers))
            }
            self.monitor_url: str | None = None
            if listening.monitor:
                # The service holds the port, so a browser that comes early waits, and a restarted monitor has it too.
                door = stack.enter_context(
                    listener(host, candidates(listening.monitor_port, ports.get("monitor"), MONITOR_PORT))
                )
                ports["monitor"] = door.getsockname()[1]
                self.monitor_url = f"http://{near}:{ports['monitor']}/"
                settings = {
                    "address": self.address,
                    "data": str(store.folder),
                    "keys": key_folder,
                    "host_names": listening.host_names,
                }
                starters["monitor"] = partial(
                    Child, "tomolab.lab._monitor", json.dumps(settings), listener=door
                )
            self._analysts = Analysts(self.runs)
            self.supervisor = stack.enter_context(closing(Supervisor(starters, self._analysts.worker_died)))
            self.hardware = stack.enter_context(
                closing(Hardware(station, platform, Versions(store, station), paced))
            )
            self.hardware.rack()
            questions = Questions(platform)
            acquisition = stack.enter_context(
                closing(Acquisition(self.hardware, self.runs, self.bus, questions))
            )
            self._station_operations = operations.StationOperations(
                self.hardware, self.runs, acquisition, self._extras
            )
            self.bus.start(
                operations.handlers(
                    self._station_operations,
                    operations.QueueOperations(self.hardware, self.runs),
                    operations.RunOperations(self.runs, acquisition),
                    operations.AdaptiveOperations(self.runs, questions),
                    operations.PushOperations(self.runs, self.bus),
                    operations.WorkerOperations(self.runs, self._analysts),
                )
            )
            ownership.announce(
                address=self.address, monitor=self.monitor_url, keys=key_folder, ports=ports, staying=staying
            )
            self._stack = stack.pop_all()

    def _extras(self) -> dict[str, Any]:
        mocks = self.hardware.mocks
        return {
            "monitor": self.monitor_url,
            "staying": self._staying,
            "workers": self._analysts.workers(),
            "refused": dict(self.bus.refused),
            "processes": self.supervisor.pids | ({"mocks": mocks.pid} if mocks else {}),
        }

    def let_browsers_catch_up(self) -> None:
        """A page that is open gets the final result before the service goes."""
        if time.monotonic() - self._station_operations.viewed_s < _LAST_LOOK_S:
            time.sleep(_LAST_LOOK_S)

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
