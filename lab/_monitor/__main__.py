"""Serves the monitor on the socket that the service hands down."""

import json
import sys

import uvicorn
from threadpoolctl import threadpool_limits

from tomolab.lab._bus import ServiceKeys
from tomolab.lab._client import Client
from tomolab.lab._core import inherited_listener, leave_with_parent
from tomolab.lab._monitor.app import make_app
from tomolab.lab._monitor.guard import Guard
from tomolab.lab._store import Store


def main() -> None:
    settings, door = json.loads(sys.argv[1]), inherited_listener()
    leave_with_parent()
    threadpool_limits(1)
    keys = ServiceKeys.load(settings["keys"]) if settings["keys"] else None
    app = make_app(
        lambda: Client(settings["address"], keys=settings["keys"], timeout_s=3), Store(settings["data"])
    )
    config = uvicorn.Config(
        Guard(app, keys, settings["host_names"]),
        log_level="error",
        lifespan="off",
        ws="none",
        proxy_headers=False,
    )
    uvicorn.Server(config).run([door])


main()
