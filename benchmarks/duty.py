"""How long paced runs take, and their duty, when every command takes a millisecond.

python benchmarks/duty.py [STATION STATE]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from common import COMMAND, sized

from tomolab.lab._station.station_file import shipped_text


def measure(name: str, state: str, shots: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        station = Path(folder, "station.yaml")
        station.write_text(shipped_text(name).replace("  paced: false", "  command_s: 0.001"))
        options = ["--state", state, "--shots", str(shots), "--paced", "--data", folder, "--json"]
        options += sized([], ["--model", "linear"])
        started = time.monotonic()
        done = subprocess.run([*COMMAND, "run", str(station), *options], capture_output=True, check=True)
        seconds = time.monotonic() - started
    duty = json.loads(done.stdout)["duty"]
    print(
        f"{name}, {shots:,} shots of {state}: {seconds:.1f} s from start to exit, duty {duty:.1%}", flush=True
    )


if __name__ == "__main__":
    for count in sized((100_000, 1_000_000), (100,)):
        measure(*(sys.argv[1:] or ("transmon5", sized("ghz:5", "bell"))), count)
