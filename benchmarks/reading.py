"""Time and memory for reading a CSV file with a shot in each row, against its length.

python benchmarks/reading.py
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from common import COMMAND, sized

ROWS_AT_ONCE = sized(500_000, 1000)


def write(path: Path, shots: int, qubits: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("wb") as file:
        file.write(b"basis,outcome\n")
        for _ in range(shots // ROWS_AT_ONCE):
            rows = np.full((ROWS_AT_ONCE, 2 * qubits + 2), ord(","), np.uint8)
            rows[:, :qubits] = ord("X") + rng.integers(3, size=(ROWS_AT_ONCE, qubits), dtype=np.uint8)
            rows[:, qubits + 1 :] = ord("0") + rng.integers(
                2, size=(ROWS_AT_ONCE, qubits + 1), dtype=np.uint8
            )
            rows[:, -1] = ord("\n")
            file.write(rows.tobytes())


def measure(shots: int, qubits: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "shots.csv"), shots, qubits)
        started = time.monotonic()
        with subprocess.Popen(
            [*COMMAND, "fit", "shots.csv", "--dry-run"], cwd=folder, stdout=subprocess.DEVNULL
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
    assert status == 0
    print(f"{shots:,} shots of {qubits} qubits: {seconds:.1f} s, {usage.ru_maxrss / 1024:.0f} MB", flush=True)


if __name__ == "__main__":
    for shots, qubits in sized(
        [(2_500_000, 5), (5_000_000, 5), (10_000_000, 5), (10_000_000, 12)], [(1000, 2)]
    ):
        measure(shots, qubits)
