import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
import zmq

from tests.commands import eventually, serving, tomolab, tomolab_json
from tomolab.analysis import InputError, Shots
from tomolab.lab import Client, ServiceError
from tomolab.lab._bus.message import MAX_MESSAGE_BYTES

LONG = 10**7
DRIVES = ("xy_awg.ch1.state", "control_awg.ch5.state", "carrier.status", "pump.status")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    with serving("transmon5", folder, "--no-monitor"):
        yield folder


@pytest.fixture
def client(folder):
    with Client(data=folder, timeout_s=60) as opened:
        yield opened
        for run in reversed(opened.status()["queue"]):
            opened.abort(run["run"])
        opened.resume()
        eventually(lambda: not opened.status()["queue"])


def submit(client, shots=LONG, **fields):
    return client.submit("bell", shots, models=["linear"], **fields)


def reaches(client, run, status):
    return eventually(lambda: (progress := client.progress(run))["status"] == status and progress)


def started(client):
    run = submit(client)
    eventually(lambda: client.progress(run)["shots"])
    return run


def test_a_restarted_or_idle_service_drives_nothing(client):
    assert not any(map(client.get, DRIVES))


def test_the_queue_runs_in_the_order_asked(client):
    client.pause()
    first, second, third, skipped = (submit(client, 2500) for _ in range(4))
    client.move(third, 0)
    client.cancel(second)
    client.pause(skipped)
    assert [run["run"] for run in client.status()["queue"]] == [third, first, skipped]
    client.resume(first)
    assert [client.wait(run).summary["shots"] for run in (third, first)] == [2500, 2500]
    assert [client.progress(run)["status"] for run in (second, skipped)] == ["cancelled", "paused"]
    assert (
        client._call("background", run=third)["history"][0]["time_s"]
        < client._call("background", run=first)["history"][-1]["time_s"]
    )
    assert [record.size for record in client.records(first)] == [1251, 1249]
    with pytest.raises(InputError, match="already ended"):
        client.abort(first)
    with pytest.raises(InputError, match="nothing to resume"):
        client.resume(first)


def test_pause_resume_and_abort(client):
    run, waiting = started(client), submit(client, 1000)
    client.pause()
    shots = reaches(client, run, "paused")["shots"]
    assert not any(map(client.get, DRIVES))
    assert (client.progress(run)["shots"], client.progress(waiting)["status"]) == (shots, "queued")
    client.resume()
    assert (
        next(each for each in client.estimates(run) if each["shots"] > shots)["fidelity"]["kind"] == "anytime"
    )
    client.pause(run)
    reaches(client, run, "paused")
    assert client.abort() == run
    result = client.wait(run).summary
    assert (result["status"], result["shots"]) == ("aborted", client.progress(run)["shots"])
    assert client.wait(waiting).summary["status"] == "complete"


def test_a_paused_station_stays_paused_when_its_run_is_aborted(client):
    run, waiting = started(client), submit(client)
    client.pause()
    client.abort()
    reaches(client, run, "aborted")
    assert (client.status()["held"], client.progress(waiting)["status"]) == (True, "queued")


def test_commands_work_while_it_holds_the_instruments(client, folder):
    run, waiting = started(client), submit(client)
    data = "--data", folder
    assert tomolab_json("check", "transmon5", *data)["instruments"]["pump"] == "SIM-pump"
    assert tomolab_json("set", "transmon5", "pump.power", "-1.5", *data)["value"] == -1.5
    assert tomolab("get", "transmon5", "pump.power", *data).stdout == "-1.5\n"
    assert "limits" in tomolab("set", "transmon5", "pump.power", "20", *data, status=2).stderr
    assert tomolab_json("status", *data)["active"] == run
    assert "is held by process" in tomolab("serve", "transmon5", *data, status=1).stderr
    tomolab("off", "transmon5", *data)
    assert not any(map(client.get, DRIVES))
    assert (client.get("q3_bias.output"), client.progress(waiting)["status"]) == ("on", "paused")
    watched = tomolab("watch", run, *data, status=1)
    assert "pump.power was set to -1.5 during the run" in watched.stderr
    assert "is aborted" in watched.stderr


def test_a_dry_run_touches_nothing(client, folder):
    before = len(list(folder.glob("runs/*.sqlite")))
    cost = client.dry_run("ghz:3", 10_000)
    assert cost["duration_s"] == pytest.approx(6 * (1674 + 418 + 26) * 200e-6)
    assert cost["memory"]["xy_awg"]["sequence_steps"] == 1674 + 418 + 26
    done = tomolab(
        "run",
        "transmon5",
        "--state",
        "bell",
        "--dry-run",
        "--set",
        "readout.pump_dbm=11",
        "--data",
        folder,
        status=2,
    )
    assert "pump.power = 11" in done.stderr
    with pytest.raises(InputError, match="Did you mean pump_dbm"):
        client.submit("bell", overrides={"readout.pump_db": 0})
    assert len(list(folder.glob("runs/*.sqlite"))) == before


def test_a_sweep_over_a_delay_gives_one_table_and_plot(folder, tmp_path):
    arguments = (
        "--state",
        "bell",
        "--shots",
        3000,
        "--model",
        "linear",
        "--sweep",
        "delay=0:3us:2",
        "--repeat",
        2,
    )
    series = tomolab_json("run", "transmon5", *arguments, "--data", folder, "--out", tmp_path)
    values = [result["fidelity"]["value"] for result in series["results"]]
    assert (series["sweep"], series["values"]) == ("delay_s", [0, 3e-6, 0, 3e-6])
    assert min(values[::2]) > 0.9 > 0.75 > max(values[1::2])
    assert values[0] != values[2]
    assert "Fidelity against delay_s" in (tmp_path / "report.html").read_text("utf-8")


def test_bad_messages_are_refused_and_counted_while_the_run_goes_on(client):
    run, before = started(client), client.status()["refused"]
    with zmq.Context() as context, context.socket(zmq.DEALER) as stranger:
        stranger.connect(client.address)
        for frames in (
            [b"\x80\x04pickle"],
            [b"1", b"\xc1"],
            [b"1", b"\x80"],
            [b"1", bytes(MAX_MESSAGE_BYTES + 1)],
        ):
            stranger.send_multipart(frames)
            assert stranger.poll(30_000)
            assert b"refused" in stranger.recv_multipart()[1]
    after, shots = client.status()["refused"], client.progress(run)["shots"]
    assert (after["garbage"] - before["garbage"], after["oversized"] - before["oversized"]) == (3, 1)
    eventually(lambda: client.progress(run)["shots"] > shots)


def test_a_dead_worker_is_restarted(client):
    run, pid = started(client), client.status()["processes"]["worker-0"]
    psutil.Process(pid).kill()
    client.abort(run)
    assert client.wait(run, 120).summary["shots"] == client.progress(run)["shots"]
    assert client.status()["processes"]["worker-0"] != pid


def test_pushed_batches_are_checked_and_stored_once(client):
    batch = Shots(np.zeros((50, 2)), np.zeros((50, 2)))
    with client.push("ghz:2", models=["linear"]) as run:
        run.add(batch)
        run.batches = 0  # as if the acknowledgement had been lost
        run.add(batch)
        with pytest.raises(InputError, match="qubits = 3"):
            run.add(Shots(np.zeros((5, 3)), np.zeros((5, 3))))
        with pytest.raises(InputError, match="outcomes must be"):
            client._connection.call(
                "push",
                {"settings": batch.settings, "outcomes": batch.outcomes + 2},
                run=run.run,
                sequence=1,
                kind="shots",
            )
    assert client.wait(run.run).summary["shots"] == 50


def test_the_push_example(tmp_path):
    with serving("external", tmp_path / "tomolab-data", "--no-monitor"):
        example = Path(__file__).parents[2] / "examples" / "push_records.py"
        assert (
            subprocess.check_output([sys.executable, example], text=True, cwd=tmp_path) == "fidelity 1.000\n"
        )


def test_the_client_is_light_and_names_a_silent_address():
    code = "import sys; from tomolab.lab import Client; print({'torch', 'qcodes', 'qiskit', 'fastapi'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", code], text=True).strip() == "set()"
    with zmq.Context() as context, context.socket(zmq.ROUTER) as silent:
        address = f"tcp://127.0.0.1:{silent.bind_to_random_port('tcp://127.0.0.1')}"
        with Client(address, timeout_s=0.1) as lost, pytest.raises(ServiceError, match=address):
            lost.submit("bell")
