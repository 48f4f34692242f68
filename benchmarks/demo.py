"""The demo's time and memory, and how far its fidelity is from the twin's truth.

python benchmarks/demo.py [SEED...]
"""

import contextlib
import json
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from common import COMMAND, sized


def measure(seed: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        output, progress = Path(folder, "output"), Path(folder, "progress")
        command = [
            *COMMAND,
            "demo",
            *sized([], ["--shots", "2000"]),
            "--json",
            "--seed",
            seed,
            "--data",
            folder,
        ]
        started, peak = time.monotonic(), 0
        with (
            output.open("w") as out,
            progress.open("w") as err,
            subprocess.Popen(command, stdout=out, stderr=err) as demo,
        ):
            while demo.poll() is None:
                with contextlib.suppress(psutil.Error):
                    parent = psutil.Process(demo.pid)
                    peak = max(peak, sum(each.memory_info().rss for each in (parent, *parent.children(True))))
                time.sleep(0.2)
        seconds, result = time.monotonic() - started, json.loads(output.read_text())
        live = len(re.findall(r"shots +fidelity", progress.read_text().partition("acquired")[0]))
    return (
        f"seed {seed}: {seconds:.0f} s, {peak / 2**20:.0f} MB in all processes, {live} estimates during acquisition, "
        f"fidelity {result['fidelity']['value']:.3f} +- {result['fidelity']['error']:.3f}, truth {result['truth']['fidelity']:.3f}, "
        f"F_C {result['estimates']['rnn']['classical_fidelity']:.4f}"
    )


if __name__ == "__main__":
    for chosen in sys.argv[1:] or sized(["0", "1", "2", "3", "4"], ["0"]):
        print(measure(chosen), flush=True)
