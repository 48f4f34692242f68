"""What platforms share that take a circuit and a basis for each shot."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
from pydantic import Field, PositiveFloat

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import DATA, Array, Model
from tomolab.analysis._model_free import BasisSampler, Draws, basis_sampler
from tomolab.analysis._states import Circuit
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.processes import ProcessSettings, settings_of_batch, with_empty_process
from tomolab.lab._platforms.protocol import AnalysisOptions, Cost, Offer, PlanDescription
from tomolab.lab._platforms.steering import Question

_Preparation = TypeVar("_Preparation")
_ADAPTIVE_REFERENCE_DIVISOR = 10
"""An adaptive run needs fewer references, since it reads one qubit at a time and pools those of all its batches."""
_MIN_REFERENCE_PAIRS = 16


class Bursts(Model):
    shot_period_s: PositiveFloat
    burst_shots: int = Field(ge=1, le=100_000)
    data_per_reference: int = Field(ge=1, le=1000)


def certification_sampler(request: RunRequest) -> BasisSampler | None:
    """What draws the bases from the target, if the request asks for a certificate."""
    return basis_sampler(request.target or request.state) if request.analysis.certify else None


def with_draws(shots: Shots, draws: Draws | None) -> Shots:
    """Record with each data shot the term of the target that was drawn for it."""
    if draws is None:
        return shots
    factors = np.zeros(shots.outcomes.shape, np.uint8)
    weight = np.zeros(len(factors), np.float32)
    factors[shots.role == DATA] = draws.factors
    weight[shots.role == DATA] = draws.weight
    return replace(shots, factors=factors, weight=weight)


def numbered_qubits(request: RunRequest, available: int) -> list[int] | None:
    """The qubits that a request names, which are numbers from 0. It also refuses what only a transmon station does."""
    state = request.state
    for asked, what in (
        (request.herald, "--herald"),
        (request.recalibrate, "--recalibrate"),
        (request.keep_iq, "--keep-iq"),
        (request.delay_s, "A delay"),
        (not state.is_known, state.name),
    ):
        if asked:
            raise InputError(f"{what} needs pulses and IQ points, and this station is gate-level.")
    if state.qubits > available:
        raise InputError(f"{state.name} has {state.qubits} qubits, but the station has {available}.")
    if request.qubits is None:
        return None
    numbers = [int(name) for name in request.qubits if name.isdecimal() and int(name) < available]
    if not len(set(numbers)) == len(request.qubits) == state.qubits:
        raise InputError(
            f"{state.name} needs {state.qubits} different qubits from 0 to {available - 1}, not {', '.join(request.qubits)}."
        )
    return numbers


@dataclass(frozen=True, eq=False)
class Job(Generic[_Preparation]):
    """The program of one batch."""

    plan: "GatePlan[_Preparation]"
    bases: Array
    patterns: Array
    """The bits of the reference shots."""
    draws: Draws | None
    seed: int
    circuits: Array | None = None
    """For each shot, which of the question's circuits follows the state."""
    process: ProcessSettings | None = None

    def circuits_with_shots(self) -> Iterator[tuple[Circuit, int]]:
        assert self.plan.question is not None and self.circuits is not None
        for index, shots in zip(*np.unique(self.circuits, return_counts=True), strict=True):
            yield self.plan.question.circuits[index], int(shots)

    def record(self, outcomes: Array, references: Array) -> Shots:
        is_reference = np.arange(len(outcomes) + len(references)) >= len(outcomes)
        group = (
            None if self.circuits is None else np.pad(self.circuits, (0, len(references))).astype(np.uint16)
        )
        shots = Shots(
            np.vstack([self.bases, np.zeros_like(self.patterns)]),
            np.vstack([outcomes, references]),
            role=is_reference.astype(np.uint8),
            prepared=np.vstack([np.zeros_like(self.bases), self.patterns]),
            group=group,
        )
        return with_draws(shots if self.process is None else self.process.put_on(shots), self.draws)


@dataclass(frozen=True, eq=False)
class GatePlan(Generic[_Preparation]):
    request: RunRequest
    bursts: Bursts
    preparation: _Preparation
    """What the platform needs to prepare the state."""
    description: PlanDescription
    question: Question | None = None

    def answering(self, question: Question) -> "GatePlan[_Preparation]":
        return replace(self, question=question)

    @property
    def analysis_options(self) -> AnalysisOptions:
        return {}

    @cached_property
    def _basis_sampler(self) -> BasisSampler | None:
        return certification_sampler(self.request)

    @property
    def _shots_per_setting(self) -> int:
        return 2 if self.request.is_process else 1

    def cost(self) -> Cost:
        with_references = (
            self.request.shots * self._shots_per_setting * (1 + 1 / self.bursts.data_per_reference)
        )
        return Cost(with_references * self.bursts.shot_period_s, {}, [])

    def program(self, batch: int, shots_left: int) -> tuple[Job[_Preparation], int]:
        rng = np.random.default_rng([self.request.seed or 0, batch])
        qubits = self.request.state.qubits
        shots = min(shots_left, max(self.bursts.burst_shots // self._shots_per_setting, 1))
        references = shots * self._shots_per_setting // self.bursts.data_per_reference
        draws = self._basis_sampler.draw(shots, rng) if self._basis_sampler else None
        circuits = process = None
        if self.request.is_process:
            settings = settings_of_batch(self.request, batch * (self.bursts.burst_shots // 2 or 1), shots)
            process = ProcessSettings.of(
                with_empty_process(settings, qubits, rng), qubits, self.request.repeats
            )
            bases = process.bases
        elif self.question is None:
            bases = draws.settings if draws else rng.integers(3, size=(shots, qubits), dtype=np.uint8)
        else:
            circuits = self.question.next_circuits(shots_left, shots)
            bases = np.zeros((shots, qubits), np.uint8)
            references //= _ADAPTIVE_REFERENCE_DIVISOR
        # Patterns come with their opposites, so that every qubit is prepared in both bits equally often.
        half = rng.integers(2, size=(max(_MIN_REFERENCE_PAIRS, references // 2), qubits), dtype=np.uint8)
        return Job(
            self, bases, np.vstack([half, 1 - half]), draws, int(rng.integers(2**31)), circuits, process
        ), shots


def gate_level_offer(qubits: int, wide_states: Mapping[str, int]) -> Offer:
    """`wide_states` are suggested where the station has their number of qubits."""
    sizes = {"ghz:3": 3, "bell": 2, "haar:1": 1, "w:3": 3, **wide_states}
    return Offer(
        states=tuple(name for name, size in sizes.items() if size <= qubits),
        gates=("cz", "cx", "sx") if qubits > 1 else ("sx",),
        options=("qasm", "qubits", "until_error", "optimize", "certify"),
    )
