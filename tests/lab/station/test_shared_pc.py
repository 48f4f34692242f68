"""A lab PC that other people, and QCoDeS itself, also use."""

import contextlib
import json
import sqlite3
from pathlib import PureWindowsPath

import pytest
import qcodes

from tests.commands import eventually
from tests.racks import ExternalRack
from tests.stations import NOISELESS, acquired, station
from tomolab.analysis import InputError
from tomolab.lab import Client, ServiceError, Station
from tomolab.lab._export import export_run
from tomolab.lab._service import Service
from tomolab.lab._store import Store, instrument_locks, machine_folder, sqlite_uri


def test_a_simulation_leaves_the_users_default_station_alone(tmp_path, monkeypatch):
    with ExternalRack(tmp_path, "register") as real:
        entry = {"type": "tomolab.drivers.Register", "address": real.mocks.addresses["register"]}
        entry["parameters"] = {"shot_period": {"initial_value": 1e-3}}
        (tmp_path / "default.yaml").write_text(json.dumps({"instruments": {"register": entry}}))
        monkeypatch.setitem(qcodes.config["station"], "default_file", str(tmp_path / "default.yaml"))
        with station("register", tmp_path, NOISELESS) as client:
            assert acquired(client, client.submit("bell", 10))["status"] == "complete"
        assert float(real.ask("register", "SHOT:PER?")) == 200e-6


def test_any_account_may_take_an_instruments_lock_after_another(tmp_path):
    with ExternalRack(tmp_path, "register") as rack:
        loaded = Station.load(rack.path)
        with Service(loaded, Store(tmp_path), 0), pytest.raises(ServiceError, match="is held by"):
            Service(loaded, Store(tmp_path / "other"), 0)
    (lock,) = instrument_locks(loaded.lock_names)
    assert machine_folder().stat().st_mode & 0o1777 == 0o777
    assert not lock.exists() or lock.stat().st_mode & 0o666 == 0o666


def test_a_command_that_timed_out_does_not_run_later(tmp_path):
    with (
        ExternalRack(tmp_path, "register", {"twpa": "tomolab.drivers.SGS100A"}) as rack,
        Service(Station.load(rack.path), Store(tmp_path), 0) as service,
        Client(service.address) as client,
    ):
        run = client.submit("bell", 10**8)
        eventually(lambda: client.progress(run)["shots"])
        rack.mocks.inject("late_reply", "register", seconds=1.5, on="MEAS")
        eventually(lambda: not rack.mocks._faults.any_for("register"))
        with pytest.raises(ServiceError):
            client._connection.call("set", timeout_s=0.3, path="twpa.status", value="on")
        assert client.get("twpa.status") is False


def test_a_run_on_a_windows_share_has_a_uri_without_a_host():
    assert sqlite_uri(PureWindowsPath(r"\\nas\lab\a#1.sqlite")) == "file:////nas/lab/a%231.sqlite"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    with station("register", folder, NOISELESS) as client:
        acquired(client, client.submit("bell", 10))
    with Store(folder).open("last") as file:
        yield file


def test_an_export_to_qcodes_goes_where_it_is_told(stored, tmp_path):
    path = tmp_path / "cooldown#3 ?50%" / "run.db"
    for _ in range(2):
        export_run(stored, "qcodes", path)
    assert [each.name for each in tmp_path.iterdir()] == [path.parent.name]
    with contextlib.closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM runs").fetchone() == (1,)


@pytest.mark.parametrize("is_old", [False, True], ids=["another program's", "an old one"])
def test_an_export_changes_no_other_database(stored, tmp_path, is_old):
    path = tmp_path / "mine.db"
    if is_old:
        export_run(stored, "qcodes", path)
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 7" if is_old else "CREATE TABLE samples (name)")
    before = path.read_bytes()
    with pytest.raises(InputError, match="left as it is"):
        export_run(stored, "qcodes", path)
    assert path.read_bytes() == before
