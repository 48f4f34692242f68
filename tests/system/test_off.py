"""`off` does all that it can, and nothing starts afterwards until somebody releases the station."""

import contextlib
import json
import sqlite3
import time

import psutil
import pytest

from tests.commands import background, eventually, serving, tomolab, tomolab_json
from tests.racks import STOCK_GENERATOR, ExternalRack
from tests.stations import NOISELESS, acquired, station
from tomolab.lab import Client, ServiceError, Station
from tomolab.lab._client import turn_off
from tomolab.lab._core import this_user
from tomolab.lab._service import Service
from tomolab.lab._store import Store

OURS = "tomolab.drivers.SGS100A"
GENERATORS = ("carrier", "pump", "twpa", "stock")
BARE = "--no-monitor", "--workers", 0


@pytest.fixture
def rack(tmp_path):
    changes = {"off_timeout_s": 1.5}
    with ExternalRack(tmp_path, "transmon5", {"twpa": OURS, "stock": STOCK_GENERATOR}, changes) as opened:
        opened.switch_on(*GENERATORS)
        yield opened


@pytest.fixture
def register(tmp_path):
    with ExternalRack(tmp_path, "register", {"twpa": OURS}) as opened:
        opened.switch_on("twpa")
        yield opened


@contextlib.contextmanager
def served(rack, folder):
    with Service(Station.load(rack.path), Store(folder), 0, staying=True), Client(data=folder) as client:
        yield client


def test_nothing_starts_until_the_release_also_across_a_restart(tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        running, waiting = client.submit("bell", 10**8), client.submit("bell", 100)
        eventually(lambda: client.progress(running)["shots"])
        client.off()
        assert acquired(client, running)["status"] == "aborted"
        new = client.submit("bell", 100)
        client.resume(waiting)
        time.sleep(0.3)
        assert [client.progress(run)["shots"] for run in (waiting, new)] == [0, 0]
        assert "tomolab release register" in client.progress(new)["hold"]
    with station("register", tmp_path, NOISELESS) as client:
        later = client.submit("bell", 100)
        time.sleep(0.3)
        hold = client.status()["hold"]
        assert (client.progress(later)["shots"], hold["cause"], this_user() in hold["by"]) == (0, "off", True)
        client.release()
        assert acquired(client, later)["shots"] == 100
        assert client.progress(new)["status"] == "paused"
        client.resume()
        assert [acquired(client, run)["shots"] for run in (waiting, new)] == [100, 100]


def test_the_commands_say_who_holds_the_station_and_the_log_keeps_it(tmp_path):
    data = "--data", tmp_path
    run = "run", "register", "--state", "bell", "--shots", 100, "--model", "linear", "--no-monitor", *data
    with serving("register", tmp_path, *BARE):
        assert "All drives are off" in tomolab("off", *data).stdout
        assert f"{this_user()}@" in tomolab("status", *data).stdout
    assert "tomolab release register" in tomolab(*run, status=1).stderr
    tomolab("release", *data)
    tomolab("off", "register", *data)  # With no service up, the next run goes ahead.
    assert tomolab_json(*run)["shots"] == 100
    log = tomolab("log", *data).stdout
    assert all(words in log for words in (f"{this_user()}@", "off", "release", "submit", "is complete"))


@pytest.mark.parametrize("with_service", [False, True], ids=["no service", "service"])
@pytest.mark.parametrize(
    ("fault", "victim"), [("dead", "stock"), ("hang", "stock"), ("dead", "xy_awg"), ("hang", "carrier")]
)
def test_all_others_go_off_beside_a_broken_instrument(rack, tmp_path, with_service, fault, victim):
    with served(rack, tmp_path) if with_service else contextlib.nullcontext():
        rack.mocks.inject(fault, victim)
        report = turn_off(Station.load(rack.path), Store(tmp_path)).report
        assert rack.those_on(*(name for name in GENERATORS if name != victim)) == []
        rack.mocks.mend()
    assert {output.path.partition(".")[0] for output in report.unconfirmed} == {victim}
    assert "twpa.status" in [output.path for output in report.outputs if output.is_off]


def test_the_command_names_what_it_could_not_confirm(rack, tmp_path):
    rack.mocks.inject("dead", "twpa")
    done = tomolab("off", rack.path, "--json", "--data", tmp_path, status=1)
    assert (json.loads(done.stdout)["off"], "twpa is not confirmed off" in done.stderr) == (False, True)
    assert rack.those_on("carrier", "pump", "stock") == []


def test_a_stock_drivers_greeting_stays_out_of_json(rack, tmp_path):
    assert tomolab_json("get", rack.path, "stock.status", "--data", tmp_path)["value"] is True


def test_safe_adds_to_what_off_sets_or_spares_an_output(tmp_path):
    safe = {"safe": {"twpa.power": -20, "stock.status": None}}
    with ExternalRack(tmp_path, "register", {"twpa": OURS, "stock": STOCK_GENERATOR}, safe) as rack:
        rack.switch_on("twpa", "stock")
        turn_off(Station.load(rack.path), Store(tmp_path)).require_confirmed()
        assert (rack.those_on("twpa", "stock"), float(rack.ask("twpa", ":SOUR:POW?"))) == (["stock"], -20)


def test_off_goes_past_a_hung_service_which_then_stops_its_run(register, tmp_path):
    with serving(register.path, tmp_path, *BARE) as (process, _), Client(data=tmp_path) as client:
        run = client.submit("bell", 10**8)
        eventually(lambda: client.progress(run)["shots"])
        psutil.Process(process.pid).suspend()
        try:
            done = tomolab("off", "--data", tmp_path)
        finally:
            psutil.Process(process.pid).resume()
        assert (register.those_on("twpa"), "could not be asked" in done.stderr) == ([], True)
        assert (acquired(client, run)["status"], client.status()["held"]) == ("aborted", True)


def test_off_finds_a_service_that_has_another_store(register, tmp_path):
    with served(register, tmp_path) as client:
        run = client.submit("bell", 10**8)
        eventually(lambda: client.progress(run)["shots"])
        assert turn_off(Station.load(register.path), Store(tmp_path / "other")).aborted == run
        assert client.status()["held"]


def test_off_waits_neither_for_a_locked_store_nor_for_a_hanging_batch(register, tmp_path):
    with served(register, tmp_path) as client:
        run = client.submit("bell", 10**8)
        eventually(lambda: client.progress(run)["shots"])
        register.mocks.inject("hang", "register")
        with contextlib.closing(sqlite3.connect(Store(tmp_path).path(run), timeout=30)) as other:
            other.execute("BEGIN IMMEDIATE")
            client.off()
            assert register.those_on("twpa") == []
        register.mocks.mend()
        assert acquired(client, run)["status"] == "aborted"


def test_off_needs_no_store(register, tmp_path):
    (tmp_path / "file").touch()
    report = turn_off(Station.load(register.path), Store(tmp_path / "file")).report
    assert (register.those_on("twpa"), report.complaint) == ([], "")
    assert "can't be stored" in report.warnings[0]


def test_status_shows_outputs_as_read(register, tmp_path):
    def twpa():
        return next(output for output in client.status()["outputs"] if output["path"] == "twpa.status")

    with served(register, tmp_path) as client:
        assert not twpa()["is_off"]
        register.mocks.inject("dead", "twpa")
        with pytest.raises(ServiceError, match="twpa"):
            client.off()
        assert (twpa()["is_off"], twpa()["age_s"] >= 0) == (False, True)
        register.mocks.mend()
        client.off()
        assert twpa()["is_off"]


def test_off_ends_a_command_that_has_a_service_of_its_own(register, tmp_path):
    arguments = "--state", "bell", "--shots", 10**8, "--model", "linear", "--no-monitor", "--data", tmp_path
    store = Store(tmp_path)
    with background("run", register.path, *arguments) as process:
        eventually(lambda: store.ids() and store.describe("last")["shots"])
        turn_off(Station.load(register.path), store).require_confirmed()
        assert process.wait(60) == 1
    assert (store.describe("last")["status"], register.those_on("twpa")) == ("aborted", [])
