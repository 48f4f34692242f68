"""Serves the monitor on the socket that the service hands down."""

import sys

import uvicorn
from threadpoolctl import threadpool_limits

from tomolab.lab._bus import ServiceKeys
from tomolab.lab._client import Client
from tomolab.lab._core import inherited_listener, leave_with_parent
from tomolab.lab._monitor.app import make_app
from tomolab.lab._monitor.guard import Guard
from tomolab.lab._store import Store


def main(address: str, data: str, station: str, key_folder: str, *host_names: str) -> None:
    listener = inherited_listener()
    leave_with_parent()
    threadpool_limits(1)
    keys = ServiceKeys.load(key_folder) if key_folder else None
    app = make_app(lambda: Client(address, keys=key_folder, timeout_s=3), Store(data), station)
    guarded = Guard(app, keys, host_names)
    config = uvicorn.Config(guarded, log_level="error", lifespan="off", ws="none", proxy_headers=False)
    uvicorn.Server(config).run([listener])


main(*sys.argv[1:])
