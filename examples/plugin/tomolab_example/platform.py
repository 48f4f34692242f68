"""A platform of one qubit, simulated as a biased coin, with a typed option of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, PositiveFloat, PositiveInt

from tomolab.analysis import InputError, Shots
from tomolab.lab import AnalysisOptions, Cost, PlanDescription, Rack, RunRequest, Station

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


class CoinOptions(BaseModel):
    """What a request may give as its `platform_options`."""

    flip_probability: float = Field(0.0, ge=0, le=1)
    """The probability that a shot's bit is read wrongly."""


class Timing(BaseModel):
    """The `acquisition` section of the station file."""

    batch_shots: PositiveInt
    shot_period_s: PositiveFloat


@dataclass(frozen=True)
class Tosses:
    """The program of one batch."""

    probabilities_of_one: dict[str, float]
    """For each basis, the probability of reading the bit 1."""
    shots: int
    seed: tuple[int, int]


@dataclass(frozen=True)
class CoinPlan:
    request: RunRequest
    timing: Timing
    probabilities_of_one: dict[str, float]

    @property
    def description(self) -> PlanDescription:
        return {"circuit": f"A coin in the state {self.request.state.name}", "qubit_names": ["coin"]}

    @property
    def analysis_options(self) -> AnalysisOptions:
        return {}

    def cost(self) -> Cost:
        return Cost(duration_s=self.request.shots * self.timing.shot_period_s, memory={}, violations=[])

    def program(self, batch: int, shots_left: int) -> tuple[Tosses, int]:
        """The seed includes the batch's number, so a resumed run takes the same shots."""
        shots = min(shots_left, self.timing.batch_shots)
        return Tosses(self.probabilities_of_one, shots, seed=(self.request.seed or 0, batch)), shots


class CoinPlatform:
    options_model = CoinOptions
    simulated = True

    def __init__(self, station: Station) -> None:
        self._timing = station.validate(Timing, station.file.acquisition, "acquisition")

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> CoinPlan:
        if request.state.qubits != 1:
            raise InputError(f"A coin is one qubit, and {request.state.name} has {request.state.qubits}.")
        options = CoinOptions.model_validate(request.platform_options)
        state = request.state.array()
        rho = np.outer(state, state.conj()) if state.ndim == 1 else state
        # The Born rule gives P(1) = (1 - <Pauli>) / 2, and flips with probability p shrink <Pauli> by 1 - 2p.
        contrast = 1 - 2 * options.flip_probability
        probabilities_of_one = {
            basis: (1 - contrast * np.trace(rho @ pauli).real) / 2 for basis, pauli in PAULIS.items()
        }
        return CoinPlan(request, self._timing, probabilities_of_one)

    def open(self, rack: Rack) -> None:
        """A platform with instruments would take them here, with `rack.instrument(name, driver_class)`."""

    def prepare(self, program: Tosses) -> None:
        """A platform with instruments would set them up here, with `rack.set(path, value)`."""

    def execute(self, program: Tosses, upcoming: Tosses | None = None) -> Shots:
        rng = np.random.default_rng(program.seed)
        bases = rng.choice(list(PAULIS), program.shots).tolist()
        bits = ["1" if rng.random() < program.probabilities_of_one[basis] else "0" for basis in bases]
        return Shots.from_strings(bases, bits)

    def make_safe(self, rack: Rack) -> None:
        """A coin has no drive to turn off."""

    def true_state(self, program: Tosses, control: Callable[..., Any]) -> NDArray[Any] | None:
        """Only a station with mock instruments is asked for this."""

    def close(self) -> None:
        """Nothing was opened."""
