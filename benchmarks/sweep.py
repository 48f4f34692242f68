"""The time of a sweep of 20 points on transmon5, beside that of one run with the same shots.

    python benchmarks/sweep.py

The clock runs from the submission to the last stored shot. There is no worker, so analysis is left out.
"""

import tempfile
import time

import numpy as np
from common import sized

from tomolab.lab import Client, RunRequest, Station
from tomolab.lab._core import SweepPlan
from tomolab.lab._service import Service
from tomolab.lab._store import Store

CIRCUIT = 'OPENQASM 3; include "stdgates.inc"; input float theta; qubit[2] q; ry(theta) q[0]; cx q[0], q[1];'
POINTS = sized(20, 2)
SHOTS_IF_PACED = sized({True: (2000, 5000), False: (2000, 20_000)}, {False: (100,)})


def seconds(client: Client, points: int, shots: int, first_angle: float) -> float:
    """Other angles each time, so that neither the AWGs nor the twin have the pulses already."""
    angles = np.linspace(first_angle, 3, points).tolist()
    started_s = time.monotonic()
    runs = client._submit_sweep(SweepPlan.of(RunRequest.of(CIRCUIT, shots=shots), {"theta": angles}))
    ended = next(
        progress for progress, _ in client._follow(runs[-1], with_estimates=False) if not progress.is_open
    )
    assert ended.status == "complete", ended.error
    return time.monotonic() - started_s


def main() -> None:
    for paced, sizes in SHOTS_IF_PACED.items():
        with (
            tempfile.TemporaryDirectory() as folder,
            Service(Station.load("transmon5"), Store(folder), 0, paced) as service,
            Client(service.address, timeout_s=60) as client,
        ):
            seconds(client, 1, 100, 0.1)  # This loads what the first run needs.
            for shots in sizes:
                one_s = seconds(client, 1, POINTS * shots, 1.5 + 1 / shots)
                sweep_s = seconds(client, POINTS, shots, 0.2 + 100 / shots)
                print(
                    f"Mocks {'paced' if paced else 'not paced'}, {shots:,} shots a point: one run {one_s:.1f} s, "
                    f"{POINTS} points {sweep_s:.1f} s, ratio {sweep_s / one_s:.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
