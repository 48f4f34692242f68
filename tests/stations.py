"""A shipped station with some changes, and its service in this process."""

import contextlib
import json

from tests.bench import edited
from tomolab.lab import Client
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store

NOISELESS = {
    "simulation.paced": False,
    "simulation.register.depolarizing": 0.0,
    "simulation.register.readout": 0.0,
}


def text_of(name, changes=None):
    return json.dumps(
        edited(Station.load(name).file.model_dump(mode="json", exclude_none=True), changes or {})
    )


@contextlib.contextmanager
def station(name, folder, changes=None, workers=0):
    """Its client, with the service as `service`."""
    with (
        Service(Station(text_of(name, changes), name), Store(folder), workers) as service,
        Client(service.address, timeout_s=60) as client,
    ):
        client.service = service
        yield client


def acquired(client, run):
    """The run's progress, once it has ended."""
    ended = next(progress for progress, _ in client._follow(run, 200, False) if not progress.is_open)
    return client.progress(ended.run)


def records_of(client, state, **fields):
    progress = acquired(client, client.submit(state, **fields))
    assert progress["status"] == "complete", progress["error"]
    return list(client.records(progress["run"]))
