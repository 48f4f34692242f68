"""Store and bus beside the QCoDeS dataset, and trace processing beside a bare socket read.

python benchmarks/throughput.py
"""

import contextlib
import io
import multiprocessing
import socket
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from common import sized
from qcodes.dataset import Measurement, connect, load_or_create_experiment
from threadpoolctl import threadpool_limits

from tomolab.analysis import Shots, State
from tomolab.drivers import LPD64
from tomolab.drivers._demodulation import Demodulator
from tomolab.lab import Client, RunRequest
from tomolab.lab._bus import Connection, Feed
from tomolab.lab._platforms.transmon import TransmonPlatform
from tomolab.lab._service.service import Service
from tomolab.lab._station.mocks import Mocks
from tomolab.lab._station.rack import Rack
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store

BATCHES, SHOTS, QUBITS = sized(2000, 20), 1000, 5
RNG = np.random.default_rng(0)
RECORD = Shots(RNG.integers(3, size=(SHOTS, QUBITS)), RNG.integers(2, size=(SHOTS, QUBITS)))


def subscribe(address: str, run: str, pipe: Any) -> None:
    feed, shots = Feed(Connection(address), run), 0
    pipe.send("ready")
    while feed.position < BATCHES:
        shots += sum(batch.record().size for batch in feed.take(0.05))
    pipe.send(shots)


def store_and_bus(folder: str, pushed: bool) -> float:
    """From the first commit until a subscriber in another process has checked the last batch."""
    with (
        Service(Station.load("external"), Store(folder), workers=0) as service,
        Client(service.address) as client,
    ):
        sink, (ours, theirs) = client.push(), multiprocessing.Pipe()
        reader = multiprocessing.get_context("spawn").Process(
            target=subscribe, args=(service.address, sink.run, theirs)
        )
        reader.start()
        ours.recv()
        started = time.perf_counter()
        with service.runs.files.use(sink.run) as file:
            for _ in range(BATCHES):
                sink.add(RECORD) if pushed else service.bus.publish(sink.run, file.append(RECORD))
        shots, seconds = ours.recv(), time.perf_counter() - started
        reader.join()
    assert shots == BATCHES * SHOTS
    return shots / seconds


def qcodes_dataset(folder: str, kind: str, batches: int) -> float:
    """Each batch is flushed, as ours are. A shot is its number, and its bases and outcome as one integer."""
    database = connect(Path(folder, f"{kind}.db"))
    with contextlib.closing(database), contextlib.redirect_stdout(io.StringIO()):
        measurement = Measurement(load_or_create_experiment("benchmark", "none", conn=database))
        measurement.register_custom_parameter("shot", paramtype=kind)
        measurement.register_custom_parameter("outcome", setpoints=["shot"], paramtype=kind)
        packed = (RECORD.settings * 2 + RECORD.outcomes) @ 6 ** np.arange(QUBITS)
        with measurement.run() as saver:
            started = time.perf_counter()
            for batch in range(batches):
                saver.add_result(("shot", batch * SHOTS + np.arange(SHOTS)), ("outcome", packed))
                saver.flush_data_to_database(block=True)
            return batches * SHOTS / (time.perf_counter() - started)


def traces() -> tuple[float, float]:
    """The median seconds for a 5000-shot burst: through the driver, and as bytes from a bare socket."""
    station = Station.load("transmon5")
    with (
        contextlib.closing(Mocks(station)) as mocks,
        contextlib.closing(Rack(station, mocks.addresses)) as rack,
    ):
        platform = TransmonPlatform(station)
        platform.open(rack)
        burst = platform.plan(RunRequest(state=State.parse("bell")), station.file.calibration).program(
            0, 1000
        )[0]
        platform.prepare(burst)
        platform.controller.play(replace(burst, order=np.resize(burst.order, 5000)))
        digitizer = rack.instrument("digitizer", LPD64)
        demodulator = Demodulator(625e6, np.linspace(88e6, 168e6, 5).tolist(), np.ones((5, 1000)))
        buffer, times = memoryview(bytearray(5000 * len(b"#42000;" + bytes(2000)))), []
        with socket.create_connection(
            ("127.0.0.1", int(mocks.addresses["digitizer"].split("::")[2]))
        ) as bare:
            for _ in range(41):
                started = time.perf_counter()
                demodulator.iq(digitizer.fetch())
                between, rest = time.perf_counter(), buffer
                bare.sendall(b"CURVe?\n")
                while rest:
                    rest = rest[bare.recv_into(rest) :]
                times.append((between - started, time.perf_counter() - between))
        platform.close()
    ours, bare_s = np.median(times, axis=0)
    return float(ours), float(bare_s)


def main() -> None:
    threadpool_limits(1)
    with tempfile.TemporaryDirectory(
        dir="."
    ) as folder:  # on a real disk, which the temporary folder may not be
        ours, pushed = store_and_bus(folder, False), store_and_bus(folder, True)
        rows, blobs = (
            qcodes_dataset(folder, "numeric", BATCHES // 10),
            qcodes_dataset(folder, "array", BATCHES),
        )
    print(f"Store and bus:                    {ours:12,.0f} shots/s")
    print(f"  pushed by a client:             {pushed:12,.0f} shots/s")
    print(f"QCoDeS dataset, a row a shot:     {rows:12,.0f} shots/s; ours is {ours / rows:.1f} times that")
    print(f"QCoDeS dataset, an array a batch: {blobs:12,.0f} shots/s; ours is {ours / blobs:.1f} times that")
    ours, bare = traces()
    print(f"Fetch, demodulate and classify:   {5000 / ours:12,.0f} shots/s")
    print(
        f"Bare socket read:                 {5000 / bare:12,.0f} shots/s; ours is {bare / ours:.2f} times that"
    )


if __name__ == "__main__":
    main()
