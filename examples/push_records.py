"""Your own hardware, with tomolab's store, workers and monitor. First: tomolab serve external"""

import numpy as np

from tomolab.analysis import Shots
from tomolab.lab import Client

rng = np.random.default_rng(0)


def measure(bases: np.ndarray) -> np.ndarray:
    """Put your acquisition here: bases (0, 1, 2 for Z, X, Y) in, bits out. This one has |00> + |11>."""
    bits = rng.integers(2, size=bases.shape)
    bits[:, 1] = np.where(bases[:, 0] == bases[:, 1], bits[:, 0] ^ (bases[:, 0] == 2), bits[:, 1])
    return bits


with Client() as client:
    with client.push(target="ghz:2", note="from my own script", simulated=True) as run:
        for _ in range(20):
            bases = rng.integers(3, size=(1000, 2))
            run.add(Shots(bases, measure(bases)))
    print("fidelity {value:.3f}".format(**client.wait(run.run).summary["fidelity"]))
