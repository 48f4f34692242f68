"""The service that `open_station` starts. It stops, and turns the outputs off, when its standard input closes."""

import contextlib
import json
import os
import signal
import sys
import threading

from tomolab.analysis import InputError
from tomolab.lab._service import Listening, Service
from tomolab.lab._station import Station, cause_of, early_mock_process
from tomolab.lab._store import Store

_POLL_S = 0.2


def main(station_name: str, data: str, options: str) -> None:
    """Its one line of output says that it is up, or why it is not."""
    wanted, to_parent, stop = json.loads(options), sys.stdout, threading.Event()
    sys.stdout = sys.stderr

    def wait_for_parent() -> None:
        while os.read(0, 4096):
            pass
        stop.set()

    threading.Thread(target=wait_for_parent, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with contextlib.ExitStack() as stack:
        try:
            station = Station.load(station_name)
            mocks = stack.enter_context(early_mock_process(station))
            listening = Listening(monitor=wanted["monitor"])
            service = stack.enter_context(
                Service(station, Store(data), 1, wanted["paced"], listening, staying=True, mock_process=mocks)
            )
        except Exception as error:
            print(
                json.dumps({"error": cause_of(error), "is_input": isinstance(error, InputError)}),
                file=to_parent,
                flush=True,
            )
            return
        told = len(service.notices)
        print(json.dumps({"notices": service.notices}), file=to_parent, flush=True)
        while service.is_alive and not stop.wait(_POLL_S):
            pass
    print(*service.notices[told:], sep="\n", end="", file=sys.stderr)


main(*sys.argv[1:])
