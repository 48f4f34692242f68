"""Times tomolab's fitters and qiskit-experiments' on the same counts.

    python benchmarks/fitters.py [--no-peer] [QUBITS...]

Each fit runs in a process of its own, which also gives its peak memory. The clock starts with the counts in
memory, in each library's own form, and stops at the density matrix.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from common import sized
from threadpoolctl import threadpool_limits

from tomolab.analysis import Evidence, FitOptions, Shots, State, fidelity
from tomolab.analysis._core.metrics import as_matrix
from tomolab.analysis._core.paulis import apply_each, deinterleave, to_coefficients
from tomolab.analysis._core.povm import PAULI
from tomolab.analysis._data.born_rule import log_likelihood
from tomolab.analysis._data.shot_counts import ShotCounts, digits_of
from tomolab.analysis._estimators import make_estimator

SHOTS_PER_SETTING = 1000
DEPOLARIZING = 0.03
PEERS = {2: "linear_inversion", 5: "cvxpy_gaussian_lstsq", 7: "linear_inversion"}


def counts_of(state: str) -> Any:
    """(settings, outcomes), with qubit 0 slowest in both."""
    vector = State.parse(state).array()
    qubits, kept = State.parse(state).qubits, 1 - 4 * DEPOLARIZING / 3
    table = apply_each([PAULI.rows * [1, kept, kept, kept]] * qubits, to_coefficients(as_matrix(vector)))
    odds = deinterleave(table, 3, 2, qubits).clip(0)
    return np.random.default_rng(0).multinomial(SHOTS_PER_SETTING, odds / odds.sum(1, keepdims=True))


def record_of(counts: Any, qubits: int) -> Shots:
    settings, outcomes = np.nonzero(counts)
    return Shots(
        digits_of(settings, 3, qubits), digits_of(outcomes, 2, qubits), counts=counts[settings, outcomes]
    )


def ours(name: str, counts: Any, qubits: int) -> Any:
    record, estimator = record_of(counts, qubits), make_estimator(name, FitOptions())

    def run() -> Any:
        with threadpool_limits(1):  # as the command line does
            return estimator.fit(Evidence(ShotCounts.of(record))).rho

    return run


def theirs(name: str, counts: Any, qubits: int) -> Any:
    from qiskit_experiments.library.tomography import fitters
    from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis

    # Both number the bases Z, X, Y. Qiskit's first qubit is our last, so the matrices agree as they stand.
    settings = digits_of(np.arange(len(counts)), 3, qubits)[:, ::-1].astype(int)
    data = counts[None], counts.sum(1), settings, np.zeros((len(counts), 0), int)

    def run() -> Any:
        rho, details = getattr(fitters, name)(*data, measurement_basis=PauliMeasurementBasis())
        return fitters.postprocess_fitter(rho, details, make_positive=True, trace=1)[0][0].data

    return run


def timed(name: str, state: str) -> dict[str, float]:
    qubits, counts = State.parse(state).qubits, counts_of(state)
    run = (ours if name in ("mle", "linear") else theirs)(name, counts, qubits)
    seconds: list[float] = []
    while sum(seconds) < 3 and len(seconds) < 9:
        started = time.perf_counter()
        rho = run()
        seconds.append(time.perf_counter() - started)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    likelihood = (
        log_likelihood(rho, Evidence(ShotCounts.of(record_of(counts, qubits)))) if qubits <= 8 else np.nan
    )
    return {
        "s": float(np.median(seconds)),
        "mb": peak_mb,
        "ll": likelihood,
        "f": fidelity(rho, State.parse(state).array()),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("qubits", nargs="*", type=int, default=sized([5, 7, 8, 10], [2]))
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    print(
        f"{'state':9}{'fitter':22}{'seconds':>9}{'peak MB':>9}{'fidelity':>10}{'log-likelihood':>17}{'time / mle':>12}"
    )
    for qubits in arguments.qubits:
        names = ["mle" if qubits <= 8 else "linear"]
        if qubits in PEERS and not arguments.no_peer:
            names.append(PEERS[qubits])
        for state in (f"ghz:{qubits}", f"haar:{qubits}"):
            rows = []
            for name in names:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    rows.append(row := pool.submit(timed, name, state).result())
                figures = f"{row['s']:9.3f}{row['mb']:9.0f}{row['f']:10.4f}{row['ll']:17.1f}{row['s'] / rows[0]['s']:12.1f}"
                print(f"{state:9}{name:22}{figures}", flush=True)


if __name__ == "__main__":
    main()
