import contextlib
import sqlite3

import numpy as np
import pytest

from tomolab.analysis import Expectations, InputError, Shots
from tomolab.analysis._core.records import Quadratures, Sweep, Traces
from tomolab.lab._bus import BusServer, Connection, Feed, Message
from tomolab.lab._core.errors import ServiceError
from tomolab.lab._service.operations.marking import handler
from tomolab.lab._store import RunFile, RunInfo, Store


def shots(number, size=10):
    return Shots(np.zeros((size, 2)), np.ones((size, 2)), group=np.full(size, number))


@pytest.fixture
def file(tmp_path):
    store = Store(tmp_path)
    store.station_folder("test")
    info = RunInfo(run="one", station="test", created_s=0, state="bell", requested_shots=99, status="running")
    with RunFile.create(store.path("one"), info, {"options": {}}) as created:
        yield created


@pytest.fixture
def bus(file):
    def replay(run: str, first: int):
        return Message.of_batches(file.read(first, 5000))

    with contextlib.closing(BusServer()) as server:
        server.start({"replay": handler(replay)})
        with contextlib.closing(Connection(f"127.0.0.1:{server.port}")) as connection:
            yield server, connection


@pytest.mark.parametrize(
    "record",
    [
        Shots(
            [[0, 2]],
            [[1, 0]],
            role=[1],
            prepared=[[1, 1]],
            iq=np.array([[1j, 2]], np.complex64),
            leaked=[[True, False]],
        ),
        Shots.from_outcomes([[3, 0]], "tetra"),
        Shots.from_unitaries([[np.eye(2)]], [[[1], [0]]]),
        Expectations.from_strings(["XI"], [0.5], [0.1]),
        Quadratures(np.array([0.1]), np.array([-1.0])),
        Traces(np.ones((1, 4), complex), [1e-3], [67.5], [2], [1], [[2]], [100.0], [[0.0]]),
        Sweep(np.ones((3, 1)), np.arange(3.0)),
    ],
)
def test_every_kind_of_record_comes_back_from_the_store_and_the_bus(file, record):
    file.append(record, "circuit", "calibration")
    with RunFile(file.path) as again:
        (batch,) = Message.decode(Message.of_batches(list(again)).encode()).batches()
    assert (batch.header.circuit, batch.header.calibration, type(batch.record())) == (
        "circuit",
        "calibration",
        type(record),
    )
    np.testing.assert_equal(batch.record().to_arrays(), record.to_arrays())


def test_the_file_is_durable_and_versioned(file):
    assert [file.database.rows(f"PRAGMA {name}")[0][0] for name in ("journal_mode", "synchronous")] == [
        "wal",
        2,
    ]
    with contextlib.closing(sqlite3.connect(file.path)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format 99"):
        RunFile(file.path)


def test_a_run_without_its_service_lists_as_interrupted_beside_a_damaged_one(file, tmp_path):
    store = Store(tmp_path)
    store.path("bad").write_bytes(b"not a database" * 100)
    assert [store.describe(run)["status"] for run in store.ids()] == ["interrupted", "damaged"]


def test_a_late_and_lagging_subscriber_sees_each_batch_once_and_in_order(file, bus):
    server, connection = bus

    def produce(count):
        for _ in range(count):
            batch = file.append(shots(file.batches))
            if batch.header.sequence % 7:  # the others are lost on the way
                server.publish("one", batch)

    produce(30)
    seen = []
    with contextlib.closing(Feed(connection, "one")) as feed:
        for count in (1, 200, 3, 0):
            produce(count)
            seen += feed.take()
        while batches := feed.take():
            seen += batches
    assert [int(batch.record().group[0]) for batch in seen] == list(range(234))


@pytest.mark.parametrize("spec", [("a", "|O", (1,)), ("a", "<f8", (2,)), ("a", "<f8", (-1, -1))])
def test_arrays_are_only_ever_plain_numbers(spec):
    import msgpack

    with pytest.raises(InputError, match="doesn't match"):
        Message.decode([msgpack.packb({"version": 1, "op": "x", "body": {}, "arrays": [spec]}), bytes(8)])


def test_bad_requests_are_refused_and_a_silent_service_is_named(bus):
    server, connection = bus
    with pytest.raises(InputError, match="no operation 'nonsense'"):
        connection.call("nonsense")
    with pytest.raises(InputError, match="first"):
        connection.call("replay", run="one", first="x")
    silent = Connection(f"127.0.0.1:{server.feed_port}", timeout_s=0.1)
    with pytest.raises(ServiceError, match=str(server.feed_port)):
        silent.call("hello")
