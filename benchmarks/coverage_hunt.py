"""Hunts for an experiment in which an interval covers too seldom, and for false claims of entanglement.

python benchmarks/coverage_hunt.py [--cells 300] [--mixtures 10000] [--seed S]

The grid of tests/coverage_grid.py has some 3700 cells, from which a fresh sample is drawn each time. A few runs screen
each cell. One that looks poor gets more runs, and then many more, each time with new seeds: the lowest of many noisy
figures is low by chance alone, so only the last figure is reported.
"""

import argparse
import secrets
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import sized
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.coverage_grid import CELLS, Cell, coverage, is_called_entangled

ROUNDS = sized(((40, 0.92), (200, 0.93), (1000, 1.0)), ((2, 1.0),))
"""The runs of each round, and the coverage above which a cell passes without the next."""
ALWAYS = [Cell("ghz:2", 0.0007, ("each", 1000), "perfect"), Cell("ghz:2", 0.15, ("starved", 10), "perfect")]


def hunt(seed: int, cell: Cell) -> tuple[float, str] | None:
    """The lowest coverage of a cell that reached the last round."""
    for index, (runs, passing) in enumerate(ROUNDS):
        found = coverage(cell, runs, seed + index)
        if not found or (min(found.values()) > passing and cell not in ALWAYS):
            return None
    worst = min(found, key=found.__getitem__)
    return found[worst], f"{found[worst]:.1%} for the {worst} of {cell}, in {runs} runs"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cells", type=int, default=sized(300, 2))
    parser.add_argument("--mixtures", type=int, default=sized(10_000, 5))
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6))
    arguments = parser.parse_args()
    chosen = np.random.default_rng(arguments.seed).permutation(len(CELLS))[: arguments.cells]
    cells = [*ALWAYS, *(CELLS[index] for index in chosen)]
    with ProcessPoolExecutor(2, initializer=threadpool_limits, initargs=(1,)) as pool:
        lowest = sorted(filter(None, pool.map(partial(hunt, arguments.seed), cells)))
        print(f"Of {len(cells)} cells with seed {arguments.seed}, these were looked at closely:")
        print(*(text for _, text in lowest), sep="\n", flush=True)
        seeds = [(arguments.seed, run) for run in range(arguments.mixtures)]
        claims = sum(pool.map(is_called_entangled, seeds, chunksize=100))
    print(f"{claims} of {len(seeds):,} separable states were called entangled.")


if __name__ == "__main__":
    main()
