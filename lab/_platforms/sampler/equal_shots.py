"""A job gives all of its settings equally many shots, so a setting that needs more is repeated."""

import numpy as np

from tomolab.analysis._core import Array

MAX_SURPLUS = 0.1
"""The most shots that a job takes beyond those wanted, as a share of them."""


def common_shots(counts: Array) -> int:
    """The most shots for each setting that keep the surplus within its limit. `counts` are the shots wanted of each.

    More shots for each setting mean fewer settings to send and to load.
    """
    budget = (1 + MAX_SURPLUS) * counts.sum()
    candidates = np.arange(1, min(counts.max(), int(budget) // len(counts)) + 1)
    taken = repeats_for(counts, candidates[:, None]).sum(1) * candidates
    return int(candidates[taken <= budget][-1])


def repeats_for(counts: Array, shots_each: int | Array) -> Array:
    """How often each setting is repeated, so that it gets at least its count of shots."""
    return np.asarray(np.ceil(counts / shots_each), int)


def places_of(settings: Array, shots_each: int) -> Array:
    """For each wanted shot, given by its setting's number, its place among the shots that are taken.

    Those come setting after setting, each with its surplus at its end.
    """
    counts = np.bincount(settings)
    surplus = repeats_for(counts, shots_each) * shots_each - counts
    surplus_before = np.cumsum(surplus) - surplus
    return np.asarray(np.argsort(np.argsort(settings, kind="stable")) + surplus_before[settings])
