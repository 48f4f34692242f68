"""Bring chips that the calibration has never seen up from cold, and compare them with the shipped one.

python benchmarks/calibration.py [DEVICE_SEED...]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from common import COMMAND, sized

from tomolab.lab import Client
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station, shipped_text
from tomolab.lab._store import Store

SHOTS = sized(50_000, 500)


def ghz(station: Path | str, folder: str) -> tuple[str, dict[str, Any]]:
    """The five-qubit fidelities, and the twin's qubits at their bias."""
    with Service(Station.load(station), Store(folder)) as service, Client(service.address) as client:
        results = [
            client.wait(client.submit(state, SHOTS, models=["linear"])).summary
            for state in ("ghz:5", "ghz-alt:5")
        ]
        assert service.hardware.mocks is not None
        truth = service.hardware.mocks.control("qubits")
    words = [
        f"{r['state']} {r['fidelity']['value']:.3f} (truth {r['truth']['fidelity']:.3f})" for r in results
    ]
    return ", ".join(words), truth


def measure(seed: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        station = Path(folder, "station.yaml")
        station.write_text(shipped_text("transmon5").replace("# device_seed: 1", f"device_seed: {seed}"))
        command = [
            *COMMAND,
            "calibrate",
            str(station),
            *sized([], ["t1", "--qubits", "Q4"]),
            "--data",
            folder,
            "--json",
        ]
        started = time.monotonic()
        done = subprocess.run(command, capture_output=True, text=True)
        seconds, result = time.monotonic() - started, json.loads(done.stdout)
        fidelities, truth = ghz(station, folder)
    print(f"device {seed}: {seconds:.0f} s, {fidelities}", *result["warnings"], sep="\n  ")
    if done.returncode:
        return
    values = {step["step"]: step["values"] for step in result["steps"] if step["values"]}
    for routine, name in (("ramsey", "frequency_hz"), ("ramsey", "t2_star_s"), ("t1", "t1_s")):
        steps = {f"{routine} {qubit}": own[name] for qubit, own in truth.items()}
        fits = [(*values[step][name], true) for step, true in steps.items() if step in values]
        largest = max(
            (error if name == "frequency_hz" else error / true for _, error, true in fits), default=0
        )
        pulls = " ".join(f"{(value - true) / error:+.1f}" for value, error, true in fits)
        print(f"  {name}: off by {pulls} errors; largest error {largest:.3g}")
    for routine, name in (("rb", "fidelity_per_pulse"), ("rb-cz", "cz_fidelity")):
        found = [own[name] for step, own in values.items() if step.split()[0] == routine]
        print(f"  {routine}:", ", ".join(f"{value:.4f} +- {error:.4f}" for value, error in found), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as store:
        print("shipped:", ghz("transmon5", store)[0], flush=True)
    for chosen in sys.argv[1:] or sized(["1", "2", "3", "4", "5"], ["1"]):
        measure(chosen)
