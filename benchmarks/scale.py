"""Time and memory against the size of a run, and against the number of runs.

python benchmarks/scale.py [station] [pushed] [many]
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
from common import COMMAND, sized

from tomolab.analysis import Shots, simulate
from tomolab.lab import Client
from tomolab.lab._station.station_file import shipped_text


@contextlib.contextmanager
def service(folder: str) -> Iterator[tuple[Client, dict[str, psutil.Process]]]:
    Path(folder, "station.yaml").write_text(shipped_text("register").replace("paced: true", "paced: false"))
    arguments = ["serve", "station.yaml", "--data", ".", "--no-monitor", "--json"]
    with subprocess.Popen([*COMMAND, *arguments], cwd=folder, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout is not None
            json.loads(process.stdout.readline())
            with Client(data=folder, timeout_s=120) as client:
                client.wait(client.submit("ghz:5", 20_000, models=["mle"]))
                ids = {"service": process.pid, "worker": client.status()["processes"]["worker-0"]}
                yield client, {name: psutil.Process(pid) for name, pid in ids.items()}
        finally:
            process.terminate()


def peak_mb(process: psutil.Process) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def peaks(processes: dict[str, psutil.Process]) -> str:
    return ", ".join(f"{name} {peak_mb(process):.0f} MB" for name, process in processes.items())


def station(folder: str) -> None:
    with service(folder) as (client, processes):
        for shots in sized([300_000, 3_000_000], [1000]):
            started = time.monotonic()
            client.wait(client.submit("ghz:5", shots, models=["mle"]))
            print(f"{shots:,} shots: {time.monotonic() - started:.1f} s, {peaks(processes)}")


def pushed(folder: str) -> None:
    """Every batch is drawn from one pool of shots, so the fit rightly warns that no state explains them."""
    batch = Shots.from_outcomes(simulate("ghz:5", 200_000, "pauli6", "depolarizing:0.02"), "pauli6")
    with service(folder) as (client, processes):
        for batches in sized([50, 500], [1]):
            started, rng = time.monotonic(), np.random.default_rng(0)
            with client.push("ghz:5", simulated=True, models=["mle"]) as push:
                for _ in range(batches):
                    push.add(batch.rows(rng.integers(batch.size, size=batch.size)))
            shots = client.wait(push.run).summary["shots"]
            print(
                f"{shots:,} shots pushed and analysed: {time.monotonic() - started:.1f} s, {peaks(processes)}"
            )
        started, shots = time.monotonic(), sum(record.size for record in client.records(push.run))
        own = processes | {"client": psutil.Process()}
        print(f"{shots:,} replayed: {time.monotonic() - started:.1f} s, {peaks(own)}")
    for arguments in (
        ["fit"],
        ["export", "--to", "out.csv"],
        ["export", "--format", "netcdf", "--to", "out.nc"],
    ):
        started = time.monotonic()
        with subprocess.Popen(
            [*COMMAND, *arguments, "last", "--data", "."], cwd=folder, stdout=subprocess.DEVNULL
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        print(
            f"{' '.join(arguments)}: status {status}, {time.monotonic() - started:.1f} s, {usage.ru_maxrss / 1024:.0f} MB"
        )


def many(folder: str) -> None:
    with service(folder) as (client, processes):
        for count in range(1, sized(500, 2) + 1):
            client.wait(client.submit("bell", 200, models=["linear"]))
            if count in sized([50, 250, 500], [2]):
                time.sleep(1)
                for name, process in processes.items():
                    memory = process.memory_info().rss / 2**20
                    print(
                        f"{count} runs, {name}: {memory:.0f} MB, {process.num_threads()} threads, {process.num_fds()} files and sockets"
                    )


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ["station", "pushed", "many"]:
        with tempfile.TemporaryDirectory() as store:
            {"station": station, "pushed": pushed, "many": many}[chosen](store)
