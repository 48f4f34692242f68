"""Scores every estimator by the state that it gives, on uneven states that are drawn afresh at each run.

python benchmarks/judge.py [CASE...] [--repeats R] [--seed S] [--model A,B]

Up to 10 qubits the score is the fidelity with the true mixed state. Beyond, it is the agreement,
Tr(rho sigma) / max(Tr rho^2, Tr sigma^2). Beside the estimators stand two answers that learn nothing: independent
qubits with the true marginals, and the target. Time and memory are those of the whole command.
"""

import argparse
import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import COMMAND, sized
from safetensors.numpy import load_file

from tomolab.analysis import State, fidelity, simulate
from tomolab.analysis._core.base import MAX_DENSE_QUBITS
from tomolab.analysis._core.metrics import reduced_state
from tomolab.analysis._core.paulis import to_coefficients
from tomolab.analysis._data.simulation import AnyState, true_state
from tomolab.analysis._estimators.lowrank.model import LowRank
from tomolab.analysis._states.matrix_product import MatrixProduct
from tomolab.analysis._states.noisy_factor import NoisyFactor
from tomolab.lab._store import Store

UNEVEN, BETWEEN_LAYERS, ON_THE_TWIN = "depolarizing:0..0.03", "layer:0..0.01", "twin"


class Case(NamedTuple):
    state: str
    shots: int
    noise: str | None


CASES = {
    "twin-ghz": Case("ghz:5", 5000, ON_THE_TWIN),
    "twin-ghz-50000": Case("ghz:5", 50_000, ON_THE_TWIN),
    "haar-5": Case("haar:5", 5000, None),
    "rank-3": Case("mixed:6,3", 20_000, UNEVEN),
    "full-rank": Case("mixed:4,16", 20_000, None),
    "w-8": Case("w-phases:8", 10_000, UNEVEN),
    "ground-8": Case("ground:8", 20_000, UNEVEN),
    "haar-12": Case("haar:12", 100_000, UNEVEN),
    "w-30": Case("w-phases:30", 20_000, UNEVEN),
    "ising-30": Case("tfim-disorder:30", 20_000, UNEVEN),
    "brickwork-20": Case("brickwork:20,4", 20_000, BETWEEN_LAYERS),
    "brickwork-50": Case("brickwork:50,4", 100_000, BETWEEN_LAYERS),
    "brickwork-100": Case("brickwork:100,2", 50_000, BETWEEN_LAYERS),
}


def timed(*arguments: object) -> str:
    """Run tomolab, and give its time and memory."""
    command = [*COMMAND, *map(str, arguments)]
    started_s = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return f"{time.monotonic() - started_s:.0f} s, {usage.ru_maxrss / 1024:.0f} MB"


def saved_state(folder: Path) -> AnyState | None:
    if (folder / "rho.npy").exists():
        return np.asarray(np.load(folder / "rho.npy"))
    weights = load_file(folder / "weights.safetensors")
    if "tensors" in weights:
        return MatrixProduct.unpack(weights["tensors"])
    return LowRank.from_weights(weights).state() if "factor.real" in weights else None


def score(state: AnyState, truth: AnyState) -> float | None:
    """None for a pair of forms that can't be compared at this size."""
    if isinstance(truth, np.ndarray):
        return fidelity(state if isinstance(state, np.ndarray) else state.matrix(), truth)
    if isinstance(state, MatrixProduct) and isinstance(truth, MatrixProduct):
        return state.overlap(truth) / max(state.purity(), truth.purity())
    if isinstance(state, NoisyFactor) and isinstance(truth, NoisyFactor):
        return state.overlap(truth) / max(state.purity(), truth.purity())
    return None


def independent_qubits(truth: AnyState, qubits: int) -> MatrixProduct:
    parts = [
        reduced_state(truth, [q]) if isinstance(truth, np.ndarray) else truth.matrix([q])
        for q in range(qubits)
    ]
    return MatrixProduct([to_coefficients(part)[:, None, None] for part in parts])


def judge(case: Case, seed: int, models: str | None) -> str:
    name = case.state if case.noise == ON_THE_TWIN else f"{case.state}@{seed}"
    qubits = State.parse(name).qubits
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        common: list[object] = ["--seed", seed, "--out", folder, *(["--model", models] if models else [])]
        truth: AnyState
        if case.noise == ON_THE_TWIN:
            cost = timed(
                "run", "transmon5", "--state", name, "--shots", case.shots, "--data", folder, *common
            )
            with Store(folder).open("last") as file:
                truth = file.get_arrays("truth")["rho"]
        else:
            np.save(folder / "shots.npy", simulate(name, case.shots, "pauli6", case.noise, seed))
            cost = timed("fit", folder / "shots.npy", "--povm", "pauli6", "--target", name, *common)
            truth = true_state(name, case.noise, seed)
        result = json.loads((folder / "result.json").read_text())
        states = {model: saved_state(folder / model) for model in result["estimates"]}
    states |= {"independent qubits": independent_qubits(truth, qubits), "the target": true_state(name)}
    parts = []
    for model, state in states.items():
        if state is not None and (value := score(state, truth)) is not None:
            parts.append(f"{model}{' (best)' if model == result.get('best') else ''} {value:.3f}")
            if case.noise == ON_THE_TWIN and model == "rnn" and isinstance(state, np.ndarray):
                parts[-1] += f" with the coherence {2 * abs(state[0, -1]):.2f}"
    measure = "fidelity" if qubits <= MAX_DENSE_QUBITS else "agreement"
    lines = [f"{name}, {case.shots} shots, seed {seed} ({cost}). {measure}: {', '.join(parts)}"]
    if isinstance(truth, MatrixProduct) and (
        interval := result["estimates"].get("mpo", {}).get("fidelity_interval")
    ):
        true_fidelity = truth.fidelity(State.parse(name).matrices() or [])
        lines.append(
            f"true fidelity {true_fidelity:.3f}, mpo's interval {interval['low']:.3f} to {interval['high']:.3f}"
        )
    return "\n    ".join([*lines, *result["warnings"]])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--seed", type=int, help="the first seed; by default a fresh one")
    parser.add_argument("--model", help="estimators, in place of the default ones")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    first_seed = secrets.randbelow(10**6) if arguments.seed is None else arguments.seed
    for name in arguments.cases or sized(list(CASES), ["full-rank"]):
        for seed in range(first_seed, first_seed + arguments.repeats):
            print(judge(CASES[name], seed, arguments.model), flush=True)


if __name__ == "__main__":
    main()
