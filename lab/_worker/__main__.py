"""The worker that a service starts as its child."""

import sys
import threading

from tomolab.lab._bus import ClientKey, Connection
from tomolab.lab._core import leave_with_parent
from tomolab.lab._worker.loop import work

_TIMEOUT_S = 60


def main(address: str, name: str, key_file: str = "") -> None:
    leave_with_parent()  # A worker holds nothing that the store doesn't, so it may end at once.
    key = ClientKey.load(key_file) if key_file else None
    work(Connection(address, _TIMEOUT_S, key), name, threading.Event())


main(*sys.argv[1:])
