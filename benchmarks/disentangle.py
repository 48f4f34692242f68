"""The shots that disentangling takes on a station, beside those that ordinary tomography needs for the same fidelity.

python benchmarks/disentangle.py [register] [transmon5]
"""

import sys
import tempfile
import time

import numpy as np
from common import sized
from threadpoolctl import threadpool_limits

from tomolab.analysis import Shots, fit
from tomolab.analysis._core.records import DATA, REFERENCE
from tomolab.lab import Client
from tomolab.lab._service.service import Service
from tomolab.lab._station.station_file import Station, shipped_text
from tomolab.lab._store import Store

CASES = sized(
    {"register": ("haar:4", None, None), "transmon5": ("haar:2", ("Q4", "Q5"), 1)},
    {"register": ("haar:1", None, None)},
)
NOISELESS = {
    "paced: true": "paced: false",
    "depolarizing: 0.004": "depolarizing: 0",
    "readout: 0.005": "readout: 0",
}
POOL, DRAWS = 60_000, sized(20, 1)


def measure(name: str, client: Client) -> None:
    state, qubits, repeats = CASES[name]
    started = time.monotonic()
    found = client.wait(
        client.submit(state, 3_000_000, qubits=qubits, search={"repeats": repeats}, seed=0)
    ).summary
    goal = found["fidelity"]["value"]
    print(
        f"{name}, {state}: fidelity {goal:.4f}, bound {found['fidelity_bound']:.3f}, {found['shots']:,} shots, {time.monotonic() - started:.0f} s"
    )
    client.wait(run := client.submit(state, POOL, qubits=qubits, models=["linear"], seed=0))
    batches = [record for record in client.records(run) if isinstance(record, Shots)]
    pool = Shots(
        *(
            np.vstack([getattr(each.with_role(DATA), key) for each in batches])
            for key in ("settings", "outcomes")
        )
    )
    references, rng = [each.with_role(REFERENCE) for each in batches[:4]], np.random.default_rng(0)
    for shots in (125 * 2**power for power in range(9)):
        parts = ([pool.rows(rng.choice(POOL, shots, replace=False)), *references] for _ in range(DRAWS))
        mean = np.mean(
            [
                fit(part, state, models=("mle",), rank=1).summary["estimates"]["mle"]["fidelity"]
                for part in parts
            ]
        )
        print(f"  mle at rank 1, {shots:,} shots: {mean:.4f}", flush=True)
        if mean >= goal:
            break


if __name__ == "__main__":
    threadpool_limits(1)
    for chosen in sys.argv[1:] or CASES:
        text = shipped_text(chosen)
        for old, new in NOISELESS.items() if chosen == "register" else ():
            text = text.replace(old, new)
        with (
            tempfile.TemporaryDirectory() as folder,
            Service(Station(text, chosen), Store(folder)) as service,
            Client(service.address) as opened,
        ):
            measure(chosen, opened)
