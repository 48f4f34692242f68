"""However a run or its service ends, the outputs go off, and somebody is told."""

import contextlib
import os
import pty
import resource
import signal
import subprocess
import threading

import psutil
import pytest

from tests.commands import COMMAND, background, eventually, gone, serving, tomolab
from tests.racks import ExternalRack
from tests.stations import NOISELESS, acquired, station
from tomolab.lab import Client, Station
from tomolab.lab._platforms.register import RegisterPlatform
from tomolab.lab._service import Service
from tomolab.lab._store import Store, latest_entries

ENDLESS = "--state", "bell", "--shots", 10**8, "--model", "linear", "--no-monitor"


@pytest.fixture
def rack(tmp_path):
    with ExternalRack(tmp_path, "register", {"twpa": "tomolab.drivers.SGS100A"}) as opened:
        opened.switch_on("twpa")
        yield opened


def has_shots(folder):
    store = Store(folder)
    return store.ids() and store.describe("last")["shots"]


def log_of(folder):
    return "\n".join(latest_entries(Store(folder), "register", 1000))


def test_a_second_signal_does_not_wait_for_a_hanging_batch(rack, tmp_path):
    with background("run", rack.path, *ENDLESS, "--data", tmp_path) as process:
        eventually(lambda: has_shots(tmp_path))
        children = psutil.Process(process.pid).children()
        rack.mocks.inject("hang", "register")
        process.send_signal(signal.SIGINT)
        next(line for line in process.stderr if "Stopping" in line)
        process.send_signal(signal.SIGTERM)
        eventually(lambda: not rack.those_on("twpa"), 30)
        assert process.wait(30) == 1
        assert "Traceback" not in process.stderr.read()
    assert Store(tmp_path).describe("last")["status"] == "aborted"
    assert all(map(gone, children))


def test_a_closed_terminal_stops_the_run(rack, tmp_path):
    ours, theirs = pty.openpty()
    arguments = map(str, ["run", rack.path, *ENDLESS, "--data", tmp_path])
    with subprocess.Popen([*COMMAND, *arguments], stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        eventually(lambda: has_shots(tmp_path))
        os.close(ours)
        process.send_signal(signal.SIGHUP)
        process.wait(30)
    assert (rack.those_on("twpa"), Store(tmp_path).describe("last")["status"]) == ([], "aborted")


def test_after_a_kill_the_next_start_turns_the_outputs_off(rack, tmp_path):
    with serving(rack.path, tmp_path, "--no-monitor", "--workers", 0) as (process, _):
        process.kill()
    assert rack.those_on("twpa")
    assert "did not end in order" in tomolab("check", rack.path, "--data", tmp_path / "other").stderr
    assert not rack.those_on("twpa")


@pytest.mark.parametrize(
    ("method", "error"), [("make_safe", OSError("no such port")), ("execute", SystemExit("no such port"))]
)
def test_an_exception_in_a_platform_fails_the_run_and_shows(rack, tmp_path, monkeypatch, method, error):
    def fail(*_):
        raise error

    with Service(Station.load(rack.path), Store(tmp_path), 0) as service, Client(service.address) as client:
        with monkeypatch.context() as patch:
            patch.setattr(RegisterPlatform, method, fail)
            progress = acquired(client, client.submit("bell", 100))
        status = client.status()
        assert (progress["status"], status["held"], rack.those_on("twpa")) == ("failed", True, [])
        assert "no such port" in progress["error"] and "no such port" in status["fault"]
        client.release()
        assert acquired(client, client.submit("bell", 100))["status"] == "complete"
    assert "Traceback" in log_of(tmp_path)


def test_no_thread_dies_unseen(rack, tmp_path, monkeypatch):
    with Service(Station.load(rack.path), Store(tmp_path), 0) as service, Client(service.address) as client:
        with monkeypatch.context() as patch:
            patch.setattr(service.runs.files, "unsaved", lambda: 1 / 0)
            eventually(lambda: not service.is_alive, 10)
        assert "housekeeping died of ZeroDivisionError" in client.status()["fault"]
        assert not rack.those_on("twpa")
    assert "housekeeping" not in [thread.name for thread in threading.enumerate()]


def test_a_running_runs_deleted_file_is_noticed(tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        run = client.submit("bell", 10**8)
        eventually(lambda: client.progress(run)["shots"])
        Store(tmp_path).path(run).unlink()
        assert "deleted" in eventually(lambda: client.status()["fault"], 10)
        eventually(lambda: client.status()["active"] is None, 10)
        client.release()
        assert acquired(client, client.submit("bell", 100))["status"] == "complete"


def test_a_full_disk_ends_the_command_and_keeps_the_shots(rack, tmp_path):
    with background("run", rack.path, *ENDLESS, "--data", tmp_path) as process:
        shots = eventually(lambda: has_shots(tmp_path))
        psutil.Process(process.pid).rlimit(
            resource.RLIMIT_FSIZE, (1, 1)
        )  # No file of its can be written now.
        errors = process.communicate(timeout=60)[1]
    assert (process.returncode, "Traceback" in errors, rack.those_on("twpa")) == (1, False, []), errors
    assert "can't be written" in errors
    assert Store(tmp_path).describe("last")["shots"] >= shots


@pytest.mark.slow
@pytest.mark.essential
def test_a_run_that_kills_its_workers_blocks_no_other(tmp_path):
    def kill_its_worker():
        worker = client.service._leases.worker_of(poisoned)
        with contextlib.suppress(KeyError, psutil.NoSuchProcess):
            psutil.Process(client.status()["processes"][worker]).kill()
        return client.progress(poisoned)["analysis"] == "failed"

    with station("register", tmp_path, NOISELESS, workers=1) as client:
        poisoned = client.submit("ghz:4", 3000, models=["rnn"])
        healthy = client.submit("bell", 1000, models=["linear"])
        eventually(kill_its_worker)
        assert client.wait(healthy, 60).summary["fidelity"]["value"] > 0.9
        assert "memory runs out" in client.progress(poisoned)["warnings"][0]
    assert "analysis failed" in tomolab("runs", "--data", tmp_path).stdout
    assert "3,000 shots" in tomolab("fit", poisoned, "--model", "mle", "--data", tmp_path).stdout
