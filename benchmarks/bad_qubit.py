"""Whether `mpo` names a bad qubit, and whether its fidelity's interval holds the truth, on fresh states.

python benchmarks/bad_qubit.py [--state brickwork:16,4] [--shots 20000] [--repeats 20] [--seed S]

One qubit, drawn at random, is depolarized by a further 20%.
"""

import argparse
import secrets

import numpy as np
from common import sized

from tomolab.analysis import Shots, State, fit, simulate
from tomolab.analysis._data.simulation import true_state
from tomolab.analysis._states.matrix_product import MatrixProduct

FURTHER_DEPOLARIZING = 0.2


def trial(family: str, shots: int, seed: int) -> tuple[bool, float, bool]:
    """Whether the qubit was named, the fidelity's error, and whether the interval held."""
    state = State.parse(f"{family}@{seed}")
    bad = int(np.random.default_rng(seed).integers(state.qubits))
    noise = "layer:0..0.01" if state.brickwork else "depolarizing:0..0.03"
    noise += "+depolarizing:" + ",".join(str(FURTHER_DEPOLARIZING * (q == bad)) for q in range(state.qubits))
    result = fit(
        Shots.from_outcomes(simulate(state, shots, "pauli6", noise, seed), "pauli6"), state, models=("mpo",)
    )
    found, truth = result.summary["estimates"]["mpo"], true_state(state, noise, seed)
    assert isinstance(truth, MatrixProduct), "Give a state of more than 10 qubits."
    true_fidelity, interval = truth.fidelity(state.matrices() or []), found["fidelity_interval"]
    second, first = np.argsort(errors := found["error_by_qubit"])[-2:]
    print(
        f"{state.name}: bad qubit {bad}, named {first} ({errors[first]:.2f}, next {errors[second]:.2f}); "
        f"truth {true_fidelity:.3f}, mpo {found['fidelity']:.3f}, interval {interval['low']:.3f} to {interval['high']:.3f}",
        *result.warnings,
        flush=True,
    )
    return (
        first == bad,
        found["fidelity"] - true_fidelity,
        interval["low"] <= true_fidelity <= interval["high"],
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--state", default=sized("brickwork:16,4", "brickwork:11,1"))
    parser.add_argument("--shots", type=int, default=sized(20_000, 500))
    parser.add_argument("--repeats", type=int, default=sized(20, 1))
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.repeats)
    named, errors, held = zip(*(trial(arguments.state, arguments.shots, seed) for seed in seeds), strict=True)
    print(
        f"Of {len(seeds)}: named {sum(named)}, held {sum(held)}. "
        f"The fidelity's error is {min(errors):+.3f} to {max(errors):+.3f}."
    )


if __name__ == "__main__":
    main()
