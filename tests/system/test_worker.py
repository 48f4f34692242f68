import contextlib

import psutil
import pytest
import typer

from tests.commands import eventually
from tests.stations import NOISELESS, acquired, station
from tomolab.analysis import FitOptions, State
from tomolab.lab._cli import output, session
from tomolab.lab._client.client import Client
from tomolab.lab._core.children import Child
from tomolab.lab._core.request import RunRequest
from tomolab.lab._offline import FitRequest, fit_sources
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station
from tomolab.lab._store import Store


def test_a_worker_started_late_then_killed_and_restarted_counts_each_shot_once(tmp_path):
    store = Store(tmp_path)
    request = RunRequest(state=State.parse("bell"), shots=45_500, analysis=FitOptions(models=("mle", "rnn")))
    with (
        Service(Station.load("transmon5"), store, workers=0, paced=True) as service,
        Client(service.address) as client,
    ):
        run = client.submit(request)
        service.hardware.mocks.control("miss_trigger", instrument="xy_awg", after=3000)
        eventually(lambda: client.progress(run)["shots"] >= 3000)
        first = Child("tomolab.lab._worker", service.address, "late")
        eventually(lambda: client.progress(run)["estimates"])
        psutil.Process(first.process.pid).kill()
        first.stop()
        second = Child("tomolab.lab._worker", service.address, "late")
        with contextlib.ExitStack() as stack:
            stack.callback(second.stop)
            counts = [estimate["shots"] for _, estimate in client._follow(run) if estimate]
        result = client.result(run).summary
        assert fit_sources([run], FitRequest(store)).result.summary == result
    assert max(counts) == result["shots"] == result["estimates"]["rnn"]["shots"] == 45_500
    assert result["discarded_bursts"] == 1


def test_a_watched_run_whose_analysis_failed_exits_with_1(tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        run = acquired(client, client.submit("bell", 1000))["run"]
        call = client._connection.call
        assert [claim["run"] for claim in call("claim", worker="own").body["runs"]] == [run]
        for worker in ("stranger", "own"):
            call(
                "report", worker=worker, run=run, kind="failed", batches=0, summary={"why": f"Says {worker}."}
            )
        report = session.watch(client, run)
    assert report.result.warnings == [
        "The analysis failed, and the data are kept for `tomolab fit`. Says own."
    ]
    with pytest.raises(typer.Exit) as raised:
        output.require_complete([report])
    assert raised.value.exit_code == 1
