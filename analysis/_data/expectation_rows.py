"""Checks a table of expectation values row by row, for what no measurement can give."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from tomolab.analysis._core import FALSE_ALARM, LETTERS, Array
from tomolab.analysis._data.shot_counts import distinct_rows

ASSUMED_SIGMA = 0.03
"""The error of 1000 shots. Without errors of their own, repeated values may differ by as much as it explains."""
_ROUNDING = 1e-4
_SURELY_PERCENT = 2.0
_LARGEST_WITHOUT_AN_ERROR = 1.04
"""Shot noise takes values that are corrected for readout a little past 1. This is two errors of 2500 shots."""


@dataclass(frozen=True)
class ExpectationRows:
    """A sigma is NaN where none was given."""

    paulis: Array
    values: Array
    sigmas: Array
    place: Callable[[int], str]
    """Where a row stands, such as "line 7"."""

    def checked(self) -> tuple[Array, Array, list[str]]:
        """Which rows to use, the errors that they can be trusted to have, and what is wrong with the table."""
        which = distinct_rows(self.paulis, 4)[1]
        is_exact = self.sigmas == 0
        is_used = ~(is_exact & (np.bincount(which, self.sigmas > 0) > 0)[which])
        sigmas, contradictions = self._reconciled(which, is_used, np.where(is_exact, np.nan, self.sigmas))
        return is_used, sigmas, [*self._beyond_one(), *self._exact(is_used), *contradictions]

    def _beyond_one(self) -> list[str]:
        is_identity = ~self.paulis.any(1)
        deviate = -ndtri(FALSE_ALARM / 2 / max(len(self.values), 1))  # Bonferroni's correction
        allowed = deviate * np.nan_to_num(self.sigmas) + _ROUNDING
        largest = np.where(np.isnan(self.sigmas), _LARGEST_WITHOUT_AN_ERROR, 1 + allowed)
        faults = []
        if (rows := np.flatnonzero(~is_identity & (np.abs(self.values) > largest))).size:
            cure = "Check their scale and any readout correction"
            if np.abs(self.values).max() > _SURELY_PERCENT:
                cure = "If they are in percent, divide them by 100"
            elif np.isnan(self.sigmas[rows]).any():
                cure += ", or give their errors as sigma"
            faults.append(f"No state has expectation values beyond \u00b11: {self._some(rows)}. {cure}.")
        if (rows := np.flatnonzero(is_identity & (np.abs(self.values - 1) > allowed))).size:
            faults.append(
                f"The identity has the value 1 in every state, but {self._some(rows)}. Check how the values are normalised."
            )
        return faults

    def _exact(self, is_used: Array) -> list[str]:
        rows = np.flatnonzero((self.sigmas == 0) & self.paulis.any(1))
        if not rows.size:
            return []
        rows = rows[np.argsort(is_used[rows], kind="stable")]  # one that would override others is named first
        return [
            f"No measurement has a sigma of 0, but {self._some(rows)}. Such a row is left out if another gives the same "
            "string with an error, and otherwise has no interval. If all of N shots agreed, give about 3/N."
        ]

    def _reconciled(self, which: Array, is_used: Array, sigmas: Array) -> tuple[Array, list[str]]:
        """Rows of one string that fail a chi-squared test get errors with which their mean is as uncertain as they are far apart."""
        weights = is_used / np.maximum(np.nan_to_num(sigmas, nan=ASSUMED_SIGMA), _ROUNDING) ** 2
        residuals = (
            self.values - (np.bincount(which, weights * self.values) / np.bincount(which, weights))[which]
        )
        repeats = np.bincount(which, is_used) - 1
        p_values = chdtrc(np.maximum(repeats, 1), np.bincount(which, weights * residuals**2))
        (strings,) = np.nonzero(p_values < FALSE_ALARM / max(int(np.count_nonzero(repeats)), 1))
        sigmas, pairs = sigmas.copy(), []
        for string in strings:
            rows = np.flatnonzero((which == string) & is_used)
            values = self.values[rows]
            pairs.append(sorted(rows[[values.argmin(), values.argmax()]]))
            sigmas[rows] = np.maximum(sigmas[rows], values.std() * np.sqrt(len(rows)))
        if not pairs:
            return sigmas, []
        first, second = map(self._told, pairs[0])
        more = f", and so do the rows of {len(pairs) - 1} more strings" if len(pairs) > 1 else ""
        return sigmas, [
            f"Repeated rows contradict each other{more}: {first}, and {second}. Their mean is used. Remove the wrong row."
        ]

    def _some(self, rows: Array) -> str:
        return self._told(rows[0]) + (f" (the first of {len(rows)} such rows)" if len(rows) > 1 else "")

    def _told(self, row: int) -> str:
        string = "".join(LETTERS[letter] for letter in self.paulis[row])
        error = "" if np.isnan(self.sigmas[row]) else f" \u00b1 {self.sigmas[row]:g}"
        return f"{self.place(row)} gives <{string}> = {self.values[row]:g}{error}"
