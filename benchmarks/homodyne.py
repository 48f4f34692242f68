"""`maxlik` beside plain R-rho-R iteration on the same likelihood code, and the memory of a million quadratures.

python benchmarks/homodyne.py
"""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from common import COMMAND, sized
from threadpoolctl import threadpool_limits

from tomolab.analysis import Samples, simulate_quadratures
from tomolab.analysis._estimators.maxlik import fit_maxlik

STATE, CUTOFF, EFFICIENCY = "cat:1.85", sized(15, 8), 0.6
MOST_RATIO = 30


def speed() -> None:
    record = simulate_quadratures(STATE, sized(100_000, 500), EFFICIENCY)
    samples = Samples(record.phases_rad, record.values, CUTOFF + 1, EFFICIENCY)
    started = time.process_time()
    ours = fit_maxlik(samples)
    ours_s, started = time.process_time() - started, time.process_time()
    print(f"maxlik: {ours_s:.2f} s, at most {ours.gap * samples.shots:.2f} nats from the maximum")
    rho, steps, marks = np.eye(CUTOFF + 1) / (CUTOFF + 1), 0, [1.0, 0.0]
    while marks and (taken_s := time.process_time() - started) < MOST_RATIO * ours_s:
        value, gradient = samples.negative_log_likelihood(rho)
        if (behind := (value - ours.value) * samples.shots) <= marks[0]:
            print(
                f"R-rho-R: within {marks.pop(0):g} nats of it after {steps} steps, {taken_s / ours_s:.1f} times as long"
            )
        rho, steps = gradient @ rho @ gradient, steps + 1
        rho /= rho.trace()
    if marks:
        print(f"R-rho-R: still {behind:.2f} nats behind after {steps} steps, {MOST_RATIO} times as long")


def memory() -> None:
    record = simulate_quadratures(STATE, sized(1_000_000, 500), EFFICIENCY)
    with tempfile.TemporaryDirectory() as folder:
        table, path = np.column_stack([record.phases_rad, record.values]), Path(folder, "quadratures.csv")
        np.savetxt(path, table, "%.6f", ",", header="phase,quadrature", comments="")
        options = ["--cutoff", str(CUTOFF), "--efficiency", str(EFFICIENCY), "--target", STATE]
        with subprocess.Popen([*COMMAND, "fit", str(path), *options]) as process:
            usage = os.wait4(process.pid, 0)[2]
    print(f"{record.size:,} quadratures: {usage.ru_utime:.0f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    threadpool_limits(1)
    speed()
    memory()
