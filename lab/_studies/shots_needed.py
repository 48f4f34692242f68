"""How many shots a method needs for a classical fidelity of 0.99."""

import sys
from collections.abc import Hashable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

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
    pool: Hashable
    povm: PovmName
    method: str


def pooled(records: Iterable[Record]) -> ShotCounts:
    return ShotCounts.merge(
        [ShotCounts.of(record.with_role(DATA)) for record in records if isinstance(record, Shots)]
    )


def learned(tally: ShotCounts, povm: PovmName, method: str, seed: int = 0) -> Array:
    """The distribution of raw outcomes that a method makes of some shots."""
    table = NAMED_POVMS[povm]
    if method == "histogram":
        index = flat_index(np.minimum(PAULI6_OF_ELEMENT[tally.elements], table.outcomes - 1), table.outcomes)
        return np.bincount(index, tally.counts / tally.shots, table.outcomes**tally.qubits)
    estimate = make_estimator(
        "rnn-paper" if method == "rnn" else "mle", FitOptions(povm=povm, seed=seed)
    ).fit(Evidence(tally, seed=seed))
    if method == "rnn":
        from tomolab.analysis._estimators import Recurrent

        return Recurrent.from_weights(estimate.weights).distribution(tally.qubits).numpy()
    assert estimate.rho is not None
    return apply_each([table.rows] * tally.qubits, to_coefficients(estimate.rho))


def _trial(
    pools: Mapping[Any, ShotCounts], references: Mapping[Any, Array], task: tuple[Curve, int, list[int]]
) -> float:
    curve, shots, entropy = task
    pool, rng = pools[curve.pool], np.random.default_rng(entropy)
    part = pool.with_counts(rng.multivariate_hypergeometric(pool.counts, shots))
    return classical_fidelity(
        learned(part, curve.povm, curve.method, int(rng.integers(2**31))), references[curve[:2]]
    )


def crossing(shots: list[int], means: Array) -> float | None:
    """Interpolated on logarithmic axes. None if the threshold is never met."""
    above = np.flatnonzero(means >= THRESHOLD)
    if not len(above) or not above[0]:
        return float(shots[0]) if len(above) else None
    pair = [above[0], above[0] - 1]
    return float(
        np.exp(np.interp(np.log(1 - THRESHOLD), np.log(1 - means[pair]), np.log(np.array(shots)[pair])))
    )


def shots_needed(
    pools: Mapping[Any, ShotCounts], curves: list[Curve], repeats: int, seed: int, mapper: Mapper
) -> dict[Curve, dict[str, Any]]:
    """Double the shots until each curve's mean meets the threshold.

    F_C is against the maximum likelihood fit of the whole pool. Its histogram, which the paper uses, is too noisy
    for five-qubit Pauli-6.
    """
    references = {
        key: learned(pools[key[0]], key[1], "tomography") for key in {curve[:2] for curve in curves}
    }
    trial = partial(_trial, pools, references)
    found: dict[Curve, dict[int, list[float]]] = {curve: {} for curve in curves}
    shots, active = _FEWEST_SHOTS, list(curves)
    while active := [curve for curve in active if shots <= pools[curve.pool].shots]:
        print(f"Fitting {len(active) * repeats} sets of {shots:,} shots.", file=sys.stderr)
        values = iter(
            mapper(
                trial,
                [(curve, shots, [seed, shots, repeat]) for curve in active for repeat in range(repeats)],
            )
        )
        for curve in active:
            found[curve][shots] = [next(values) for _ in range(repeats)]
        active = [curve for curve in active if np.mean(found[curve][shots]) < THRESHOLD]
        shots *= 2
    results = {}
    for curve, by_shots in found.items():
        sizes, table = list(by_shots), np.array(list(by_shots.values()))
        means, errors = table.mean(1), table.std(1, ddof=1) / np.sqrt(repeats)
        needed, fewer = crossing(sizes, means), crossing(sizes, np.minimum(means + errors, 1 - 1e-9))
        results[curve] = {
            "shots_needed": needed,
            "error": needed - fewer if needed and fewer else None,
            "curve": {"shots": sizes, "classical_fidelity": means.tolist(), "error": errors.tolist()},
        }
    return results


def needed_text(fields: dict[str, Any]) -> str:
    if fields["shots_needed"] is None:
        return f"over {fields['curve']['shots'][-1]:,}"
    if len(fields["curve"]["shots"]) == 1:
        return f"{_FEWEST_SHOTS} or fewer"
    return f"{fields['shots_needed']:,.0f} \u00b1 {fields['error']:,.0f}"
