"""Nothing that the service holds grows with the queue or the store."""

import threading

import psutil
import pytest

from tests.commands import tomolab, tomolab_json
from tests.stations import NOISELESS, acquired, station
from tomolab.analysis import InputError
from tomolab.lab import RunRequest
from tomolab.lab._store import Store

RUNS = 120
SLACK = 12


def test_waiting_and_finished_runs_hold_nothing_and_list_in_pages(tmp_path):
    def holdings():
        return psutil.Process().num_fds() + threading.active_count()

    with station("register", tmp_path, NOISELESS) as client:
        acquired(client, client.submit("bell", 10))
        client.pause()
        before = holdings()
        runs = client.submit_all([RunRequest.of("bell", shots=10 + extra) for extra in range(RUNS)])
        assert holdings() < before + SLACK
        page = client.status(first=100, most=5)
        assert ([row["run"] for row in page["queue"]], page["queue_length"]) == (runs[100:105], RUNS)
        client.resume()
        assert acquired(client, runs[-1])["shots"] == 10 + RUNS - 1
        assert holdings() < before + SLACK
    listed = tomolab_json("runs", "--limit", 50, "--page", 2, "--data", tmp_path)
    assert ([row["run"] for row in listed["runs"]], listed["total"]) == (runs[::-1][50:100], RUNS + 1)
    assert "111 older runs" in tomolab("runs", "--limit", 10, "--data", tmp_path).stdout


def test_a_submission_is_queued_whole_or_not_at_all(tmp_path):
    with station("register", tmp_path, NOISELESS) as client:
        with pytest.raises(InputError, match="qubit"):
            client.submit_all([RunRequest.of("bell"), RunRequest.of("bell", qubits=("0", "500"))])
        assert (client.status()["queue"], Store(tmp_path).ids()) == ([], [])
