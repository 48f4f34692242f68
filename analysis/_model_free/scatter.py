"""How much a sum over shots scatters: from the shots within each setting, from random draws, and from the readout."""

from collections.abc import Callable

import numpy as np

from tomolab.analysis._core import Array, Measured
from tomolab.analysis._data import Readout, ShotCounts, flat_index


def over_shots(value: float, tally: ShotCounts, table: Array) -> Measured:
    """The settings count as given. `table` has what one shot adds, for every setting and outcome of the POVM."""
    settings, which, shots = tally.by_setting
    parts = table[tally.index]
    means = np.bincount(which, tally.counts * parts) / shots
    residuals = parts - means[which]
    squares, cubes = (np.bincount(which, tally.counts * residuals**power) for power in (2, 3))
    # A lone shot says nothing of its setting's spread, so its distance from the overall mean stands in.
    alone = (means - means @ shots / tally.shots) ** 2
    variance = np.where(shots > 1, squares * shots / np.maximum(shots - 1, 1), alone).sum()
    third_moment = cubes @ (
        shots**2 / np.maximum((shots - 1) * (shots - 2), 1)
    )  # Fisher's unbiased k-statistic
    measured = flat_index(settings, tally.povm.settings)
    rise = (_of_each_setting(np.max, table, tally)[measured] - means).max()
    fall = (means - _of_each_setting(np.min, table, tally)[measured]).max()
    return Measured(
        value, float(np.sqrt(variance)), float(third_moment), max(float(rise), 0), max(float(fall), 0)
    )


def _of_each_setting(extreme: Callable[..., Array], table: Array, tally: ShotCounts) -> Array:
    for qubit in range(tally.qubits):
        table = extreme(table.reshape(tally.povm.settings ** (qubit + 1), tally.povm.outcomes, -1), axis=1)
    return table.ravel()


def over_draws(value: float, residuals: Array, rise: float = 0.0, fall: float = 0.0) -> Measured:
    """Each independent draw has one residual. An unseen draw is at least as extreme as any that was seen."""
    variance = residuals @ residuals * len(residuals) / (len(residuals) - 1)
    rise, fall = max(rise, residuals.max()), max(fall, -residuals.min())
    return Measured(value, float(np.sqrt(variance)), float((residuals**3).sum()), float(rise), float(fall))


def with_readout_error(
    measured: Measured, readout: Readout | None, value: Callable[[Readout], float]
) -> Measured:
    """Add the shot noise of the readout calibration. `value` gives the estimate for any calibration."""
    if readout is None or readout.exact:
        return measured
    centre = value(readout)
    return measured.with_more_variance(
        sum(weight * (value(other) - centre) ** 2 for weight, other in readout.variations())
    )
