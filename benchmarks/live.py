"""Overhead and latency of a paced five-qubit run with a worker training and a browser watching.

    python benchmarks/live.py

The browser and then the worker are stalled by suspending their processes.
"""

import json
import shutil
import subprocess
import tempfile
import time

import numpy as np
import psutil
from common import COMMAND, sized
from playwright.sync_api import sync_playwright

from tomolab.lab import Client
from tomolab.lab._store import Store

PERIOD_S, STRETCH_S = 200e-6, sized(20, 4)
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WATCH = """() => { window.seen = []; const node = document.getElementById("fidelity");
  new MutationObserver(() => seen.push([Date.now() / 1000, Number(node.dataset.shots)])).observe(node, {attributes: true}); }"""


def main() -> None:
    with tempfile.TemporaryDirectory(dir=".") as folder, sync_playwright() as playwright:
        command = [*COMMAND, "serve", "transmon5", "--paced", "--json", "--data", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as service:
            try:
                url, client = json.loads(service.stdout.readline())["monitor"], Client(data=folder)
                page = playwright.chromium.launch(
                    executable_path=shutil.which("chromium"), args=FLAGS
                ).new_page()
                page.goto(url)
                run = client.submit("ghz:5", 10**7)
                next(
                    each
                    for each in client.estimates(run)
                    if "rnn" in each["estimates"] and each["shots"] > 10_000
                )
                page.evaluate(WATCH)
                pids = client.status()["processes"]
                browser = [
                    child for child in psutil.Process().children(recursive=True) if "chrom" in child.name()
                ]
                stretches = {}
                for name, stalled in (
                    ("all running", []),
                    ("browser stalled", browser),
                    ("worker stalled", [psutil.Process(pids["worker-0"])]),
                ):
                    for process in stalled:
                        process.suspend()
                    first = client.progress(run)["batches"]
                    time.sleep(STRETCH_S)
                    memory = [
                        psutil.Process(pid).memory_info().rss / 2**20
                        for pid in (service.pid, pids["monitor"])
                    ]
                    stretches[name] = first, client.progress(run)["batches"], memory
                    for process in stalled:
                        process.resume()
                    if not stalled:
                        seen = np.array(page.evaluate("seen"))
            finally:
                service.terminate()
        with Store(folder).open(run) as file:
            batches = list(file)
    stored_s, rows = np.array([batch.header.time_s for batch in batches]), len(batches[0].arrays["role"])
    for name, (first, end, memory) in stretches.items():
        cycle_s = (stored_s[end - 1] - stored_s[first]) / (end - 1 - first)
        print(
            f"{name:16} overhead {cycle_s / (rows * PERIOD_S) - 1:5.1%}   service {memory[0]:.0f} MB   monitor {memory[1]:.0f} MB"
        )
    # A shot's wait starts when it is taken, so it includes the rest of its burst.
    first, end, _ = stretches["all running"]
    waits = []
    for index in range(first + 1, end):
        if len(shown := seen[seen[:, 1] >= batches[0].record().size * (index + 1), 0]):
            waits.append(shown[0] - np.linspace(stored_s[index - 1], stored_s[index], 50))
    print(
        "From a shot to the page's estimate: median {:.2f} s, 95th percentile {:.2f} s".format(
            *np.percentile(waits, [50, 95])
        )
    )


if __name__ == "__main__":
    main()
