"""F_C on 50 qubits against the exact distribution, with the time and memory of `tomolab fit`.

python benchmarks/wide.py [CASE...]    such as w:0.2:3000, or ghz:0:20000:transformer-paper; by default all that follow
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import COMMAND, sized
from threadpoolctl import threadpool_limits

from tomolab.analysis import SavedModel, simulate

CASES = [f"{state}:{noise}:3000" for state in ("ghz", "w") for noise in (0, 0.2, 0.4)]
CASES += ["w:0.2:20000", "ghz:0..0.4:10000", "ghz:0:20000:transformer-paper", "w:0:20000:transformer-paper"]
SEEDS = [int(seed) for seed in os.environ.get("SEEDS", sized("0 1 2 3 4", "0")).split()]


def measure(case: str, seed: int) -> str:
    family, strength, shots, *model = case.split(":")
    state, noise = f"{family}:50", f"depolarizing:{strength}"
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "shots.npy"), simulate(state, int(shots), "pauli4", noise, seed))
        command = [*COMMAND, "fit", str(path), "--povm", "pauli4", "--out", folder]
        started = time.monotonic()
        with subprocess.Popen(
            command + ["--model", *model] * bool(model), stdout=subprocess.DEVNULL
        ) as process:
            usage = os.wait4(process.pid, 0)[2]
        seconds = time.monotonic() - started
        name = model[0] if model else json.loads(Path(folder, "result.json").read_text())["best"]
        found = SavedModel(Path(folder, name)).compare(state, noise, seed, samples=3000)
    return (
        f"{case} seed {seed}: {name}, F_C {found['classical_fidelity']:.4f} +- {found['error']:.4f}, independent qubits "
        f"{found['baseline_classical_fidelity']:.4f}, {seconds:.0f} s ({usage.ru_utime:.0f} s of CPU), {usage.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    threadpool_limits(1)
    for chosen in sys.argv[1:] or sized(CASES, ["ghz:0:100:mpo"]):
        for each in SEEDS:
            print(measure(chosen, each), flush=True)
