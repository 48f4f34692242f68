"""Puts the service together, and takes it apart again in the right order."""

from contextlib import ExitStack, closing
from typing import Self

from threadpoolctl import threadpool_limits

from tomolab.lab._bus import BusServer
from tomolab.lab._platforms.protocol import load_platform
from tomolab.lab._service.acquisition import Acquisition
from tomolab.lab._service.analysts import Analysts
from tomolab.lab._service.hardware import Hardware
from tomolab.lab._service.operations import RunOperations, WorkerOperations
from tomolab.lab._service.ownership import Ownership
from tomolab.lab._service.runs import Runs
from tomolab.lab._service.supervisor import Supervisor
from tomolab.lab._station import Station
from tomolab.lab._store import Store


class Service:
    """Owns a station from construction until `close`. Starting it changes no output."""

    def __init__(self, station: Station, store: Store, workers: int = 1, paced: bool = False) -> None:
        platform = load_platform(station)
        with ExitStack() as stack:
            ownership = Ownership(store, station)
            stack.callback(ownership.release)
            stack.enter_context(threadpool_limits(1))  # idle BLAS threads would spin on the workers' core
            self.runs = stack.enter_context(closing(Runs(store, station.name)))
            self.bus = stack.enter_context(closing(BusServer()))
            self.address = f"tcp://127.0.0.1:{self.bus.port}"
            analysts = Analysts(self.runs)
            self.supervisor = stack.enter_context(
                closing(Supervisor(self.address, workers, analysts.worker_died))
            )
            self.hardware = stack.enter_context(closing(Hardware(station, platform, paced)))
            self.hardware.rack()
            acquisition = stack.enter_context(closing(Acquisition(self.hardware, self.runs, self.bus)))
            self.bus.start(
                RunOperations(self.hardware, self.runs, acquisition).handlers()
                | WorkerOperations(self.runs, analysts).handlers()
            )
            ownership.announce(address=self.address)
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
