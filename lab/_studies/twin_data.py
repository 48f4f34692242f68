"""Records from a simulated station, through the service as in any run."""

import contextlib
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tomolab.analysis import FitOptions, InputError, Record
from tomolab.lab._client import Client
from tomolab.lab._core import DEFAULT_SHOTS, ServiceError
from tomolab.lab._service import Service
from tomolab.lab._station import Station
from tomolab.lab._store import OPEN, Store
from tomolab.lab._studies.study import Settings


class Taken(NamedTuple):
    records: list[Record]
    options: FitOptions
    """Those with which the service would analyse the records."""


@contextlib.contextmanager
def twin(seed: int, station: str = "transmon5") -> Iterator[Callable[..., Taken]]:
    """Start the simulated station, and give a function that measures a state on it as `Client.submit` would."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(Station.load(station), Store(folder), workers=0) as service,
        Client(service.address, timeout_s=60) as client,
    ):

        def take(state: str, shots: int = DEFAULT_SHOTS, **fields: Any) -> Taken:
            print(f"Measuring {state} on the twin.", file=sys.stderr)
            run = client.submit(state, shots, **{"seed": seed, **fields})
            progress = next(progress for progress, _ in client._follow(run) if progress.status not in OPEN)
            if progress.status != "complete":
                raise ServiceError(f"The run of {state} is {progress.status}. {progress.error}")
            with Store(folder).open(run) as file:
                return Taken([batch.record() for batch in file], file.options)

        yield take


def sizes_and_repeats(settings: Settings) -> tuple[range, int]:
    if (settings.max_qubits or 0) > 5 or settings.repeats == 1:
        raise InputError("The transmon studies take up to 5 qubits, and 2 repeats or more.")
    return range(2, (settings.max_qubits or 5) + 1), settings.repeats or 10
