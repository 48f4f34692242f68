"""The coverage of homodyne intervals, `maxlik` beside plain R-rho-R iteration, and the memory of a million quadratures.

python benchmarks/homodyne.py [twin] [simulated] [limit] [speed] [memory]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from common import COMMAND, sized
from scipy.optimize import brentq
from threadpoolctl import threadpool_limits

from tomolab.analysis import Samples, State, fit, simulate_quadratures
from tomolab.analysis._core import as_matrix
from tomolab.analysis._estimators.maxlik import fit_maxlik
from tomolab.analysis._states import after_loss, origin_operator, with_levels
from tomolab.lab._studies.twin_data import twin

STATE, CUTOFF, EFFICIENCY = "cat:1.85", sized(15, 8), 0.6
MOST_RATIO = 30
RUNS = sized(40, 1)
TWIN_EFFICIENCY = 0.62
ON_THE_TWIN = sized([("fock:0.6,0.8j", 2400), ("squeezed:3", 4800), ("cat:1.2", 4800)], [("fock:0,1", 240)])
SIMULATED = sized(
    [  # the target, the share of its photons that the true state keeps, the efficiency and the quadratures
        ("cat:1.85", 1, 1, 1000),
        ("cat:1.85", 0.85, 0.8, 5000),
        ("fock:0,1", 0.8, 0.62, 50_000),
        ("fock:-0.76,0.49,0.42", 1, 0.4, 2000),
        ("fock:0.6,0.8j", 0.9, 0.9, 300),
    ],
    [("fock:0,1", 0.9, 0.9, 100)],
)
FIELDS = ("fidelity", "wigner_origin", "raw_fidelity", "raw_wigner_origin")
WILKS_NATS = 1.92


def report_coverage(title: str, runs: Iterable, target: str, kept: float, efficiency: float) -> np.ndarray:
    """Each run is its records. Gives whether each interval held the truth, (runs, fields)."""
    pure = as_matrix(State.parse(target).array())
    states = after_loss(pure, kept), after_loss(pure, kept * efficiency)
    truths = np.array(
        [np.vdot(each, rho).real for rho in states for each in (pure, origin_operator(len(pure)))]
    )
    summaries = [fit(records, target, efficiency=efficiency, models=("maxlik",)).summary for records in runs]
    lows, highs = (
        np.array([[each[field][end] for field in FIELDS] for each in summaries]) for end in ("low", "high")
    )
    is_covered = (lows - 1e-9 <= truths) & (truths <= highs + 1e-9)
    print(title)
    for field, true, count, low, high in zip(
        FIELDS, truths, is_covered.sum(0), lows.mean(0), highs.mean(0), strict=True
    ):
        print(
            f"  {field} {true:.3f}: {count} of {len(lows)} covered, from {low:.3f} to {high:.3f}", flush=True
        )
    return is_covered


def on_the_twin() -> None:
    """The station's own vacuum reference and phases are in these."""
    covered = []
    with twin(0, "homodyne") as take:
        for index, (state, shots) in enumerate(ON_THE_TWIN):
            runs = (take(state, shots, seed=index * RUNS + run).records for run in range(RUNS))
            covered.append(report_coverage(f"{state}, {shots} on the twin", runs, state, 1, TWIN_EFFICIENCY))
    print("On the twin, in all:", np.mean(covered, (0, 1)).round(3))


def simulated() -> None:
    covered = []
    for index, (target, kept, efficiency, shots) in enumerate(SIMULATED):
        rho = after_loss(as_matrix(State.parse(target).array()), kept)
        runs = (simulate_quadratures(rho, shots, efficiency, 1000 * (index + 1) + run) for run in range(RUNS))
        title = f"{target} that kept {kept:.0%}, {shots} at efficiency {efficiency}"
        covered.append(report_coverage(title, runs, target, kept, efficiency))
    print("Simulated, in all:", np.mean(covered, (0, 1)).round(3))


def limit() -> None:
    """How much even cat can hide in the odd one, from somebody who knows all else about the state."""
    record = simulate_quadratures(STATE, sized(200_000, 500), TWIN_EFFICIENCY)
    samples = Samples(record.phases_rad, record.values, 20, TWIN_EFFICIENCY)
    odd, even = (
        samples.densities(as_matrix(with_levels(State.parse(name).array(), samples.levels)))
        for name in (STATE, f"even-{STATE}")
    )

    def beyond_wilks(share: float, shots: int) -> float:
        """The divergence is the mean of r - 1 - log r over the odd cat's samples, for the ratio r of the densities."""
        excess = share * (even / odd - 1)
        return shots * np.mean(excess - np.log1p(excess)) - WILKS_NATS

    for shots in (20_000, 50_000, 1_000_000):
        print(
            f"{shots:,} quadratures can't tell {STATE} from a fidelity of {1 - brentq(beyond_wilks, 0, 1, (shots,)):.2f}"
        )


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
    parts = {"twin": on_the_twin, "simulated": simulated, "limit": limit, "speed": speed, "memory": memory}
    for name in sys.argv[1:] or parts:
        parts[name]()
