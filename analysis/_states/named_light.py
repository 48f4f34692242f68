"""States of light by name, as amplitudes or a density matrix over photon numbers."""

import cmath
from dataclasses import dataclass

import numpy as np

from tomolab.analysis._core import MAX_CUTOFF, Array, InputError

LIGHT_FORMS = (
    "cat:ALPHA[,DB], even-cat:ALPHA[,DB], number:K, fock:A0,A1,..., coherent:ALPHA, squeezed:DB, thermal:MEAN"
)
_MOST_NUMBERS = {"cat": 2, "even-cat": 2, "number": 1, "fock": 64, "coherent": 1, "squeezed": 1, "thermal": 1}
_MOST_ALPHA, _MOST_DB, _MOST_THERMAL = 8.0, 12.0, 10.0
_LEVELS = 4 * (MAX_CUTOFF + 1)
_NEGLIGIBLE_AMPLITUDE, _NEGLIGIBLE_POPULATION = 1e-8, 1e-12


@dataclass(frozen=True)
class NamedLight:
    family: str
    amplitudes: tuple[complex, ...] = ()
    """Of a Fock superposition."""
    alpha: complex = 0
    squeezing_db: float = 0.0
    """By which the variance at phase 0 falls."""
    mean_photons: float = 0.0

    def array(self) -> Array:
        """The vector or density matrix, up to the last photon number that matters."""
        if self.family == "fock":
            return np.asarray(np.array([*self.amplitudes, 0]) / np.linalg.norm(self.amplitudes))
        if self.family == "thermal":
            populations = (self.mean_photons / (1 + self.mean_photons)) ** np.arange(_LEVELS)
            populations = populations[: max(2, np.count_nonzero(populations > _NEGLIGIBLE_POPULATION))]
            return np.diag(populations / populations.sum()).astype(complex)
        # S(r)|alpha> is an eigenvector of a cosh r + a+ sinh r, which gives each amplitude from the two before.
        r = self.squeezing_db * np.log(10) / 20
        vector = np.eye(_LEVELS, dtype=complex)[0]
        for n in range(_LEVELS - 1):
            remainder = self.alpha * vector[n] - np.sinh(r) * n**0.5 * vector[n - 1]
            vector[n + 1] = remainder / np.cosh(r) / (n + 1) ** 0.5
        if self.family == "cat":
            vector[0::2] = 0
        elif self.family == "even-cat":
            vector[1::2] = 0
        vector /= np.linalg.norm(vector)
        return np.asarray(vector[: max(2, np.flatnonzero(abs(vector) > _NEGLIGIBLE_AMPLITUDE)[-1] + 1)])


def is_name(text: str) -> bool:
    return text.partition(":")[0] in _MOST_NUMBERS and (":" in text or text == "cat")


def parse_light(text: str) -> NamedLight:
    family, _, rest = text.partition(":")
    try:
        numbers = [complex(part.replace(" ", "").replace("i", "j")) for part in rest.split(",")]
    except ValueError:
        numbers = []
    are_finite = all(cmath.isfinite(number) and abs(number) < 1e9 for number in numbers)
    if not 0 < len(numbers) <= _MOST_NUMBERS[family] or not are_finite:
        raise InputError(
            f"{text!r} is not a state. Those of light are {LIGHT_FORMS}, where 1+0.5j is a complex number."
        )
    first = numbers[0]
    if family == "number":
        most = _MOST_NUMBERS["fock"] - 1
        if first not in range(most + 1):
            raise InputError(f"The photon number of {text} must be a whole number from 0 to {most}.")
        return NamedLight("fock", amplitudes=(0j,) * int(first.real) + (1 + 0j,))
    if family == "fock":
        if max(map(abs, numbers)) < 1e-9:
            raise InputError(f"{text} has no amplitude. The vacuum is number:0, and one photon is number:1.")
        return NamedLight(family, amplitudes=tuple(numbers))
    if family == "thermal":
        if first.imag or not 0 <= first.real <= _MOST_THERMAL:
            raise InputError(f"The mean photon number of {text} must be from 0 to {_MOST_THERMAL:g}.")
        return NamedLight(family, mean_photons=first.real)
    alpha = 0j if family == "squeezed" else first
    squeezing_db = numbers[-1] if len(numbers) > 1 or family == "squeezed" else 0j
    vanishes = family == "cat" and abs(alpha) < 1e-3
    if abs(alpha) > _MOST_ALPHA or vanishes or squeezing_db.imag or abs(squeezing_db) > _MOST_DB:
        raise InputError(
            f"{text}: alpha may be up to {_MOST_ALPHA:g}, and not zero for an odd cat; squeezing up to {_MOST_DB:g} dB."
        )
    return NamedLight(family, alpha=alpha, squeezing_db=squeezing_db.real)
