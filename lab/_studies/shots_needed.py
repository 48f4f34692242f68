"""How many shots a method needs for a classical fidelity of 0.99."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tomolab.analysis import Evidence, FitOptions, Record, classical_fidelity
from tomolab.analysis._core import (
    DATA,
    NAMED_POVMS,
    PAULI6_OF_ELEMENT,
    Array,
    Mapper,
    PovmName,
    Shots,
    apply_each,
    to_coefficients,
)
from tomolab.analysis._data import ShotCounts, flat_index
from tomolab.analysis._estimators import make_estimator

THRESHOLD = 0.99
METHODS = {"rnn": "RNN", "histogram": "Histogram", "tomography": "Standard tomography"}
_FEWEST_SHOTS = 25


class Curve(NamedTuple):
    pool: float
    """The key of the shots from which its data sets are drawn."""
    povm: PovmName
    method: str


@dataclass(frozen=True)
class MeanFidelities:
    shots: list[int]
    classical_fidelity: list[float]
    error: list[float]


@dataclass(frozen=True)
class ShotsNeeded:
    shots_needed: float | None
    """None if the whole pool is not enough."""
    error: float | None
    curve: MeanFidelities

    @classmethod
    def of(cls, fidelities: dict[int, list[float]]) -> "ShotsNeeded":
        """From the F_C of each data set, by its number of shots."""
        sizes = list(fidelities)
        table = np.array(list(fidelities.values()))
        means = table.mean(1)
        errors = table.std(1, ddof=1) / np.sqrt(table.shape[1])
        needed = crossing(sizes, means)
        fewer = crossing(sizes, np.minimum(means + errors, 1 - 1e-9))  # `crossing` takes log(1 - F_C).
        error = needed - fewer if needed and fewer else None
        return cls(needed, error, MeanFidelities(sizes, means.tolist(), errors.tolist()))

    def text(self) -> str:
        if self.shots_needed is None:
            return f"over {self.curve.shots[-1]:,}"
        if len(self.curve.shots) == 1:
            return f"{_FEWEST_SHOTS} or fewer"
        return f"{self.shots_needed:,.0f} \u00b1 {self.error:,.0f}"


def pooled(records: Iterable[Record]) -> ShotCounts:
    return ShotCounts.merge(
        [ShotCounts.of(record.with_role(DATA)) for record in records if isinstance(record, Shots)]
    )


def _distribution(counts: ShotCounts, povm: PovmName, method: str, seed: int = 0) -> Array:
    """The distribution of raw outcomes that a method makes of some shots."""
    table = NAMED_POVMS[povm]
    if method == "histogram":
        index = flat_index(np.minimum(PAULI6_OF_ELEMENT[counts.elements], table.outcomes - 1), table.outcomes)
        return np.bincount(index, counts.counts / counts.shots, table.outcomes**counts.qubits)
    estimator = make_estimator("rnn-paper" if method == "rnn" else "mle", FitOptions(povm=povm, seed=seed))
    estimate = estimator.fit(Evidence(counts, seed=seed))
    if method == "rnn":
        from tomolab.analysis._estimators import Recurrent

        return Recurrent.from_weights(estimate.weights).distribution(counts.qubits).numpy()
    assert estimate.rho is not None
    return apply_each([table.rows] * counts.qubits, to_coefficients(estimate.rho))


def _trial(
    pools: Mapping[float, ShotCounts],
    references: Mapping[tuple[float, PovmName], Array],
    task: tuple[Curve, int, list[int]],
) -> float:
    """The F_C that a method reaches on so many shots, drawn from the pool without replacement."""
    curve, shots, entropy = task
    pool = pools[curve.pool]
    rng = np.random.default_rng(entropy)
    part = pool.with_counts(rng.multivariate_hypergeometric(pool.counts, shots))
    learned = _distribution(part, curve.povm, curve.method, int(rng.integers(2**31)))
    return classical_fidelity(learned, references[curve.pool, curve.povm])


def crossing(shots: list[int], fidelities: Array) -> float | None:
    """The shots at which F_C first meets the threshold, interpolated on logarithmic axes. None if it never does."""
    above = np.flatnonzero(fidelities >= THRESHOLD)
    if len(above) == 0:
        return None
    if above[0] == 0:
        return float(shots[0])
    pair = [above[0], above[0] - 1]  # np.interp needs 1 - F_C in rising order.
    log_shots = np.interp(np.log(1 - THRESHOLD), np.log(1 - fidelities[pair]), np.log(np.array(shots)[pair]))
    return float(np.exp(log_shots))


def shots_needed(
    pools: Mapping[float, ShotCounts], curves: list[Curve], repeats: int, seed: int, mapper: Mapper
) -> dict[Curve, ShotsNeeded]:
    """Double the shots until each curve's mean meets the threshold.

    F_C is against the maximum likelihood fit of the whole pool. Its histogram, which the paper uses, is too noisy
    for five-qubit Pauli-6.
    """
    measured = {(curve.pool, curve.povm) for curve in curves}
    references = {(pool, povm): _distribution(pools[pool], povm, "tomography") for pool, povm in measured}
    fidelities: dict[Curve, dict[int, list[float]]] = {curve: {} for curve in curves}
    shots = _FEWEST_SHOTS
    active = curves
    while active := [curve for curve in active if shots <= pools[curve.pool].shots]:
        tasks = [(curve, shots, [seed, shots, repeat]) for curve in active for repeat in range(repeats)]
        print(f"Fitting {len(tasks)} sets of {shots:,} shots.", file=sys.stderr)
        found = np.reshape(list(mapper(partial(_trial, pools, references), tasks)), (len(active), repeats))
        for curve, row in zip(active, found, strict=True):
            fidelities[curve][shots] = row.tolist()
        active = [curve for curve in active if np.mean(fidelities[curve][shots]) < THRESHOLD]
        shots *= 2
    return {curve: ShotsNeeded.of(by_shots) for curve, by_shots in fidelities.items()}
