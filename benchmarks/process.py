"""Times tomolab's fitters of a channel and qiskit-experiments' on the same counts, and gives each one's error.

    python benchmarks/process.py [QUBITS...]

The clock starts with the counts in memory, in each library's own form, and stops at the Choi matrix. The error is the
trace distance of the Choi states. Each figure is the median over some channels.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from common import sized
from scipy.stats import unitary_group
from threadpoolctl import threadpool_limits

from tomolab.analysis import FitOptions, ProcessShots
from tomolab.analysis._data import Inversion, ProcessCounts, ProcessEvidence, digits_of, process_tally
from tomolab.analysis._estimators import CHANNEL_ESTIMATORS

SHOTS_PER_SETTING = 1000
CHANNELS = {1: 5, 2: sized(15, 1), 3: 1}
PEERS = {1: ["cvxpy_gaussian_lstsq"], 2: ["cvxpy_gaussian_lstsq", "linear_inversion"]}
KETS = np.array([[2**0.5, 0], [0, 2**0.5], [1, 1], [1, -1], [1, 1j], [1, -1j]]) / 2**0.5
INPUTS = np.array([0, 1, 2, 4])
"""The states 0, 1, + and r, which are qiskit-experiments' default."""


def kraus_of(kind: str, qubits: int, rng: np.random.Generator) -> Any:
    size = 2**qubits
    if kind == "rank 4":
        return unitary_group.rvs(4 * size, random_state=rng)[:, :size].reshape(4, size, size)
    decays = [[np.diag([1, (1 - p) ** 0.5]), [[0, p**0.5], [0, 0]]] for p in rng.uniform(0.01, 0.05, qubits)]
    return np.array([reduce(np.kron, each) for each in product(*decays)]) @ unitary_group.rvs(
        size, random_state=rng
    )


def counts_of(kraus: Any, qubits: int, rng: np.random.Generator) -> Any:
    """(inputs * bases, outcomes), with qubit 0 slowest in each."""
    inputs = reduce(np.kron, [KETS[INPUTS]] * qubits)
    bras = np.array([reduce(np.kron, each) for each in product(KETS.conj().reshape(3, 2, 2), repeat=qubits)])
    odds = (
        (np.abs(np.einsum("boi,kij,pj->pbok", bras, kraus, inputs, optimize=True)) ** 2)
        .sum(3)
        .reshape(-1, 2**qubits)
    )
    return rng.multinomial(SHOTS_PER_SETTING, odds / odds.sum(1, keepdims=True))


def ours(name: str, counts: Any, qubits: int) -> Callable[[], Any]:
    settings, outcomes = np.nonzero(counts)
    inputs, bases = np.divmod(settings, 3**qubits)
    record = ProcessShots(
        digits_of(bases, 3, qubits),
        digits_of(outcomes, 2, qubits),
        prepared=INPUTS[digits_of(inputs, 4, qubits)],
        counts=counts[settings, outcomes],
    )

    def run() -> Any:
        table, _ = ProcessCounts.of(process_tally(record), None, np.zeros(qubits))
        evidence = ProcessEvidence(Inversion([table]), None, np.eye(4**qubits))
        return CHANNEL_ESTIMATORS[name](FitOptions()).fit(evidence).others["choi"]

    return run


def theirs(name: str, counts: Any, qubits: int) -> Callable[[], Any]:
    from qiskit_experiments.library.tomography import basis, fitters

    # Qiskit's first qubit is our last, so the matrices agree as they stand.
    inputs, bases = np.divmod(np.arange(len(counts)), 3**qubits)
    indices = (digits_of(each, base, qubits)[:, ::-1].astype(int) for each, base in ((bases, 3), (inputs, 4)))
    fitter = partial(getattr(fitters, name), counts[None], counts.sum(1), *indices)

    def run() -> Any:
        choi, details = fitter(
            measurement_basis=basis.PauliMeasurementBasis(), preparation_basis=basis.PauliPreparationBasis()
        )
        return fitters.postprocess_fitter(choi, details, make_positive=True, trace=2**qubits, qpt=True)[0][
            0
        ].data

    return run


def timed(run: Callable[[], Any], truth: Any) -> tuple[float, float]:
    """The quickest of up to three runs, and the error."""
    seconds: list[float] = []
    while sum(seconds) < 3 and len(seconds) < 3:
        started = time.perf_counter()
        choi = run()
        seconds.append(time.perf_counter() - started)
    return min(seconds), float(np.abs(np.linalg.eigvalsh(choi - truth)).sum() / 2 / np.sqrt(len(choi)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("qubits", nargs="*", type=int, default=sized([2, 3], [1]))
    print(f"{'qubits':7}{'channel':14}{'fitter':22}{'seconds':>9}{'error':>9}{'time / mle':>12}")
    for qubits, kind in product(parser.parse_args().qubits, ("noisy unitary", "rank 4")):
        rng = np.random.default_rng(qubits)
        fitters = dict.fromkeys(("mle", "linear"), ours) | dict.fromkeys(
            PEERS.get(qubits, ["linear_inversion"]), theirs
        )
        rows = []
        for _ in range(CHANNELS[qubits]):
            kraus = kraus_of(kind, qubits, rng)
            vectors, counts = kraus.mT.reshape(len(kraus), -1), counts_of(kraus, qubits, rng)
            rows.append(
                [
                    timed(make(name, counts, qubits), vectors.T @ vectors.conj())
                    for name, make in fitters.items()
                ]
            )
        medians = np.median(rows, 0)
        for name, (seconds, error) in zip(fitters, medians, strict=True):
            print(
                f"{qubits:<7}{kind:14}{name:22}{seconds:9.4f}{error:9.4f}{seconds / medians[0, 0]:12.1f}",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
