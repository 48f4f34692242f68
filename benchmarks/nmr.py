"""How often the 95% intervals of the simulated spectrometer hold its true state.

python benchmarks/nmr.py [STORE]

A store that is given keeps the shaped pulses for the next time.
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
from common import sized
from threadpoolctl import threadpool_limits

from tomolab.analysis import State, fidelity, fit
from tomolab.analysis._core import purity, reduced_state, to_coefficients
from tomolab.lab import Client
from tomolab.lab._service import Service
from tomolab.lab._station import Station
from tomolab.lab._store import Store

STATES = ["ground:4", "ground:4@1", "ground:4@2", "haar:4", "ghz:4", "zero:4"]
CASES = sized([*product(STATES, ["full"]), ("ground:4", "local")], [("zero:4", "local")])
RUNS = sized(8, 1)
STRINGS = ["".join(letters) for letters in product("IXYZ", repeat=4)]
SUBSETS = [(0,), (3,), (0, 1), (1, 2), (0, 2, 3), (0, 1, 2, 3)]


def beside_the_truth(
    summary: dict, truth: np.ndarray, state: str
) -> Iterator[tuple[str, dict | None, float]]:
    """Each interval of a result, with its kind and its true value."""
    values = dict(zip(STRINGS, to_coefficients(truth), strict=True))
    yield "fidelity", summary["fidelity"], fidelity(truth, State.parse(state).array())
    for string in STRINGS[1:]:
        yield "Pauli strings", summary["expectations"][string], values[string]
    for letters, by_pair in summary["correlations"].items():
        for pair, interval in by_pair.items():
            string = "".join(letters[0] if str(spin) in pair else "I" for spin in range(4))
            yield "correlations", interval, values[string]
    for spins in SUBSETS:
        yield "purities", summary["purities"][",".join(map(str, spins))], purity(reduced_state(truth, spins))


def report(title: str, found: dict[str, list]) -> None:
    print(title)
    for kind, rows in found.items():
        is_covered, errors, half_widths = np.transpose(rows)
        print(
            f"  {kind}: {is_covered.mean():.1%} of {len(rows)} covered, mean error {errors.mean():+.4f}, "
            f"half-width {half_widths.mean():.4f}",
            flush=True,
        )


def main(folder: str) -> None:
    in_all = defaultdict(list)
    with (
        Service(Station.load("nmr4"), Store(folder), workers=0) as service,
        Client(service.address, timeout_s=60) as client,
    ):
        for index, (state, terms) in enumerate(CASES):
            found = defaultdict(list)
            for seed in range(index * RUNS, (index + 1) * RUNS):
                run = client.submit(state, seed=seed, terms=terms)
                next(progress for progress, _ in client._follow(run, 600, False) if not progress.is_open)
                with Store(folder).open(run) as file:
                    records, truth = [batch.record() for batch in file], file.get_arrays("truth")["rho"]
                result = fit(records, state, models=("linear",), paulis=STRINGS[1:], purities=SUBSETS)
                for kind, interval, true in beside_the_truth(result.summary, truth, state):
                    if interval:
                        low, high = interval["low"], interval["high"]
                        row = low <= true <= high, interval["value"] - true, (high - low) / 2
                        found[kind].append(row)
                        in_all[kind].append(row)
            report(f"{state}, {terms} terms", found)
    report("In all", in_all)


if __name__ == "__main__":
    threadpool_limits(1)
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1] if len(sys.argv) > 1 else temporary)
