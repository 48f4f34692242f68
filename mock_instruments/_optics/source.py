"""A mock source of heralded light. No real instrument makes a state by name: the protocol is this project's own."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from tomolab.mock_instruments._instrument import Instrument
from tomolab.mock_instruments._logbook import Gauge
from tomolab.mock_instruments._scpi import Argument, ScpiError
from tomolab.mock_instruments._values import choice, number, string

Array = NDArray[Any]
LEVELS = 400


class LightSource(Instrument):
    drives = ("output",)

    def __init__(self, serial: str) -> None:
        super().__init__(f"tomolab,LightSource,{serial},simulated")
        self.add_error_queries()
        self.setting("beam", "OUTPut:BEAM", choice("OFF", "SIGNal", "VACuum", "REFerence"), "OFF")
        self.setting("kind", "SOURce:KIND", choice("CAT", "EVENcat", "COHerent", "FOCK", "THERmal"), "COH")
        self.setting("alpha", "SOURce:ALPHa", number(0, 8), 0.0)
        self.setting("phase_rad", "SOURce:PHASe", number(-7, 7), 0.0)
        self.setting("squeezing_db", "SOURce:SQUeezing", number(-12, 12), 0.0)
        self.setting("mean_photons", "SOURce:MEAN", number(0, 10), 0.0)
        self.setting("amplitudes", "SOURce:AMPLitudes", _checked_amplitudes, "1")

    def gauges(self) -> dict[str, Gauge]:
        return {"output": lambda: [self.get("beam") != "OFF"], "alpha": self._gauge("alpha")}

    @property
    def mean_photons(self) -> float | None:
        """Of a thermal state."""
        return float(self.get("mean_photons")) if self.get("kind") == "THER" else None

    def vector(self) -> Array:
        """Of any other, by photon number."""
        if self.get("kind") == "FOCK":
            amplitudes = np.array([complex(part) for part in self.get("amplitudes").split(",")])
            return np.asarray(amplitudes / np.linalg.norm(amplitudes))
        return _squeezed(
            self.get("kind"), self.get("alpha") * np.exp(1j * self.get("phase_rad")), self.get("squeezing_db")
        )


def _checked_amplitudes(argument: Argument) -> str:
    try:
        norm = np.linalg.norm([complex(part) for part in string(argument).split(",")])
    except ValueError:
        norm = np.float64(0)
    if not 1e-12 < norm < 1e12 or string(argument).count(",") >= LEVELS:
        raise ScpiError(-224, "Illegal parameter value: give complex numbers with commas, not all zero")
    return string(argument)


@lru_cache(maxsize=4)
def _squeezed(kind: str, alpha: complex, squeezing_db: float) -> Array:
    lower, vacuum = sparse.diags_array(np.sqrt(np.arange(1, LEVELS)), offsets=1).tocsr(), np.eye(LEVELS)[0]
    alpha = alpha or 1e-6  # in this limit the odd cat is one photon

    def coherent(amplitude: complex) -> Array:
        return np.asarray(expm_multiply(amplitude * lower.T - np.conj(amplitude) * lower, vacuum))

    vector = coherent(alpha) + {"CAT": -1, "EVEN": 1, "COH": 0}[kind] * coherent(-alpha)
    vector = expm_multiply(
        np.log(10 ** (squeezing_db / 20)) / 2 * (lower @ lower - lower.T @ lower.T), vector
    )
    vector /= np.linalg.norm(vector)
    return np.asarray(vector[: np.flatnonzero(abs(vector) > 1e-7)[-1] + 2])
