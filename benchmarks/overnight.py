"""What a service that is left alone must bear: broken instruments at `off`, a long queue, a large store, and bad luck.

python benchmarks/overnight.py [off] [queue] [store] [soak]
"""

import contextlib
import json
import resource
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import psutil
from common import COMMAND, sized

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.commands import eventually, serving
from tests.racks import STOCK_GENERATOR, ExternalRack
from tests.soak import Soak
from tests.stations import NOISELESS, text_of
from tomolab.lab import Client, RunRequest
from tomolab.lab._store import SETTLED_S, Store

GENERATORS = ("carrier", "pump", "stock")
VICTIMS = sized(["xy_awg", "control_awg", "q3_bias", "carrier", "pump", "digitizer", "stock"], ["pump"])
DESCRIPTORS = 256


def seconds_of(work: Callable[[], object]) -> float:
    started_s = time.monotonic()
    work()
    return time.monotonic() - started_s


def command(folder: Path, *arguments: object) -> None:
    subprocess.run([*COMMAND, *map(str, arguments), "--data", folder], capture_output=True, check=False)


def stop_beside(rack: ExternalRack, folder: Path, fault: str, victim: str) -> tuple[float, float]:
    """The seconds from typing `tomolab off` until the other generators are off, and until it has ended."""
    others = [name for name in GENERATORS if name != victim]
    rack.switch_on(*others)
    rack.mocks.inject(fault, victim)
    started_s = time.monotonic()
    thread = threading.Thread(target=command, args=(folder, "off", rack.path))
    thread.start()
    eventually(lambda: not rack.those_on(*others))
    off_s = time.monotonic() - started_s
    thread.join()
    ended_s = time.monotonic() - started_s
    rack.mocks.mend()
    return off_s, ended_s


def off(folder: Path) -> None:
    for way in sized(["no service", "a service", "a hung service"], ["no service"]):
        with (
            ExternalRack(folder, "transmon5", {"stock": STOCK_GENERATOR}) as rack,
            contextlib.ExitStack() as stack,
        ):
            if way != "no service":
                process, _ = stack.enter_context(serving(rack.path, folder, "--no-monitor", "--workers", 0))
            if way == "a hung service":
                psutil.Process(process.pid).suspend()
                stack.callback(psutil.Process(process.pid).resume)
            times = [
                stop_beside(rack, folder, *case)
                for case in product(sized(["dead", "hang"], ["dead"]), VICTIMS)
            ]
        off_s, ended_s = map(max, zip(*times, strict=True))
        print(
            f"off with {way}, worst of {len(times)}: others off after {off_s:.1f} s, report after {ended_s:.1f} s"
        )


def quick_register(folder: Path) -> Path:
    (folder / "station.yaml").write_text(text_of("register", NOISELESS))
    return folder / "station.yaml"


def queue(folder: Path) -> None:
    count = sized(2000, 3)
    with serving(quick_register(folder), folder) as (process, _), Client(data=folder, timeout_s=60) as client:
        service = psutil.Process(process.pid)
        for each in (service, *service.children()):
            each.rlimit(resource.RLIMIT_NOFILE, (DESCRIPTORS, DESCRIPTORS))
        client.pause()
        started_s = time.monotonic()
        runs = client.submit_all([RunRequest.of("bell", shots=100, models=["linear"])] * count)
        print(
            f"{count} runs queued in {time.monotonic() - started_s:.0f} s, with {service.num_fds()} descriptors open"
        )
        print(f"status takes {seconds_of(partial(command, folder, 'status')):.2f} s")
        client.resume()
        for run in runs:
            client.wait(run)
        ends = Counter((row["status"], row["analysis"]) for row in Store(folder).listings(runs))
        print(
            f"{dict(ends)} after {time.monotonic() - started_s:.0f} s, with {service.num_fds()} descriptors open"
        )


def store(folder: Path) -> None:
    """The runs are copies of one. The service lists them as it starts, as it does those that it has taken."""
    count = sized(10_000, 3)
    command(folder, "run", quick_register(folder), "--state", "bell", "--model", "linear", "--no-monitor")
    runs = Store(folder)
    original = runs.path(runs.resolve("last"))
    for number in range(count - 1):
        shutil.copy(original, runs.path(f"20000101-000000-{number:05d}"))
    time.sleep(SETTLED_S)
    print(f"The first runs of {count:,} takes {seconds_of(partial(command, folder, 'runs')):.2f} s")
    with serving(folder / "station.yaml", folder) as (_, announced):

        def page(route: str) -> None:
            with urllib.request.urlopen(f"{announced['monitor']}api/{route}") as reply:
                json.load(reply)

        page("status")
        time.sleep(sized(5, 0))  # The worker is starting.
        asked = {
            " ".join(words): partial(command, folder, *words)
            for words in (["runs"], ["runs", "--json"], ["status"])
        }
        for name, work in (asked | {"The page's list": partial(page, "runs")}).items():
            print(f"{name} takes at most {max(seconds_of(work) for _ in range(sized(5, 1))):.2f} s")


def soak(folder: Path) -> None:
    seed = sized(secrets.randbelow(10**6), 0)
    print(f"Seed {seed}", flush=True)
    night = Soak(folder, seed)
    found = night.run(sized(400, 1))
    print(dict(night.happened), found, sep="\n")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or ["off", "queue", "store", "soak"]:
        with tempfile.TemporaryDirectory() as made:
            {"off": off, "queue": queue, "store": store, "soak": soak}[chosen](Path(made))
