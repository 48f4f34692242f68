"""The estimators on ten real ions, scored by shots that they never saw, in nats a shot.

python benchmarks/ions.py FOLDER [--seed S]

FOLDER has the .mat files of Brydges et al., "Probing Renyi entanglement entropy via randomized measurements",
from bvermersch/RandomMeas.jl.
"""

import argparse
import secrets
import time
from pathlib import Path

import numpy as np
from common import sized
from scipy.io import loadmat

from tomolab.analysis import Evidence, Result, Shots, fit
from tomolab.analysis._data.born_rule import log_likelihood
from tomolab.analysis._data.shot_counts import ShotCounts

TIMES_MS = sized((0, 1, 5), (0,))
IONS, TRAINING_SETTINGS = 10, sized(400, 10)
FEW_SHOTS = sized((1000, 5000), (100,))
FEW_IONS = 6
"""The most on which `mle` takes random unitaries."""


def ion_shots(folder: Path, time_ms: int) -> Shots:
    content = loadmat(folder / f"unitaries_10_T_{time_ms}_flr_1.mat")
    bits = content[f"qstates{time_ms}"][:, :, None] >> np.arange(IONS)[::-1] & 1
    return Shots.from_unitaries(np.array(content["unitaries"].tolist()), bits)


def scores(result: Result, unseen: Shots) -> str:
    evidence = Evidence(ShotCounts.of(unseen))
    return ", ".join(
        f"{name}{' (best)' if name == result.summary['best'] else ''} "
        f"{-log_likelihood(estimate.rho, evidence) / evidence.shots:.4f}"
        for name, estimate in result.estimates.items()
        if estimate.rho is not None
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    for time_ms in TIMES_MS:
        shots = ion_shots(arguments.folder, time_ms)
        for count in FEW_SHOTS:
            first = int(rng.integers(IONS - FEW_IONS + 1))
            some = shots.subset(range(first, first + FEW_IONS))
            seen = rng.permutation(shots.size) < count
            result = fit(some.rows(seen), seed=arguments.seed)
            print(
                f"{time_ms} ms, {count} shots of {FEW_IONS} ions from {first}: {scores(result, some.rows(~seen))}"
            )
        assert shots.group is not None
        seen, started_s = shots.group < TRAINING_SETTINGS, time.monotonic()
        result = fit(shots.rows(seen), seed=arguments.seed)
        seconds = time.monotonic() - started_s
        print(
            f"{time_ms} ms, {TRAINING_SETTINGS} settings ({seconds:.0f} s): {scores(result, shots.rows(~seen))}"
        )
        print(*result.warnings, sep="\n", flush=True)


if __name__ == "__main__":
    main()
