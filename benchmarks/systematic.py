"""How far the corrected fidelity lies from the transmon twin's truth, beside its systematic bound.

python benchmarks/systematic.py [DEVICE_SEED...]

The first lines come from the twin's exact probabilities, and the last from a run of the demo's state. With seeds, those
other chips are calibrated from cold, which takes minutes, and only the exact lines are given.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from common import sized

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.bench import Bench
from tests.stations import station
from tests.twin_exactly import endless_shots
from tomolab.analysis import fidelity, fit
from tomolab.analysis._core import to_coefficients

STATES = sized(["ghz:5", "ghz-alt:5", "bell", "w:3", "haar:3", "haar:4@1", "w:5"], ["haar:1"])
SHOTS = sized(500_000, 500)


def exactly(bench: Bench, state: str) -> str:
    plan = bench.start(state)
    record, rho = endless_shots(bench, plan)
    paulis = tuple(map("".join, product("IXYZ", repeat=record.qubits)))[1:]
    result = fit(record, state, models=("linear",), paulis=paulis).typed
    gap = result.fidelity.value - fidelity(rho, plan.request.state.array())
    values, bounds = np.array([(each.value, each.systematic) for each in result.expectations.values()]).T
    excess = np.abs(values - to_coefficients(rho)[1:]) - bounds
    return (
        f"{state}: fidelity off by {gap:+.4f}, bound {result.fidelity.systematic:.4f}; "
        f"{np.mean(excess <= 0):.1%} of Pauli strings within theirs, none out by more than {max(excess.max(), 0):.4f}"
    )


def from_a_run(folder: Path) -> str:
    with station("transmon5", folder, workers=1) as client:
        result = client.wait(client.submit(STATES[0], SHOTS, models=["linear"], seed=0)).typed
    found = result.fidelity
    return (
        f"{SHOTS:,} shots of {STATES[0]}: {found.value:.4f}, from {found.low:.4f} to {found.high:.4f}, "
        f"systematic {found.systematic:.4f}, truth {result.truth.fidelity:.4f}"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for seed in sys.argv[1:] or [None]:
            with Bench({"simulation.device_seed": int(seed)} if seed else {}) as bench:
                if seed:
                    bench.calibrate(Path(folder, seed))
                for name in STATES:
                    print(f"device {seed}," if seed else "shipped,", exactly(bench, name), flush=True)
        if not sys.argv[1:]:
            print(from_a_run(Path(folder)))
