"""What platforms share that take a circuit and a basis for each shot."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field, PositiveFloat

from tomolab.analysis import InputError, Shots
from tomolab.analysis._core import Array, Model
from tomolab.analysis._model_free import BasisSampler, Draws, basis_sampler
from tomolab.lab._core import RunRequest
from tomolab.lab._platforms.protocol import Cost
from tomolab.lab._platforms.steering import Question

_FEWER_REFERENCES = 10
"""An adaptive run reads one qubit at a time, and pools the references of all its batches."""


class Bursts(Model):
    shot_period_s: PositiveFloat
    burst_shots: int = Field(ge=1, le=100_000)
    data_per_reference: int = Field(ge=1, le=1000)


def certifying(request: RunRequest) -> BasisSampler | None:
    return basis_sampler(request.target or request.state) if request.analysis.certify else None


def spread_over(data: Array, draws: Draws | None) -> dict[str, Any]:
    """The fields of Shots that record what was drawn, given which rows are data."""
    if draws is None:
        return {}
    factors, weight = np.zeros((len(data), draws.factors.shape[1]), np.uint8), np.zeros(len(data), np.float32)
    factors[data], weight[data] = draws.factors, draws.weight
    return {"factors": factors, "weight": weight}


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
class Job:
    plan: "GatePlan"
    bases: Array
    patterns: Array
    """The bits of the reference shots."""
    draws: Draws | None
    seed: int
    circuits: Array | None = None
    """For each shot, which of the question's circuits follows the state."""

    def stretches(self) -> Iterator[tuple[Array, int]]:
        """Each of those circuits, with its shots."""
        assert self.plan.question is not None and self.circuits is not None
        for index, shots in zip(*np.unique(self.circuits, return_counts=True), strict=True):
            yield self.plan.question.circuits[index], int(shots)

    def record(self, outcomes: Array, references: Array) -> Shots:
        data = np.arange(len(outcomes) + len(references)) < len(outcomes)
        return Shots(
            np.vstack([self.bases, np.zeros_like(self.patterns)]),
            np.vstack([outcomes, references]),
            role=(~data).astype(np.uint8),
            prepared=np.vstack([np.zeros_like(self.bases), self.patterns]),
            group=None
            if self.circuits is None
            else np.pad(self.circuits, (0, len(references))).astype(np.uint16),
            **spread_over(data, self.draws),
        )


@dataclass(frozen=True, eq=False)
class GatePlan:
    request: RunRequest
    bursts: Bursts
    circuit: Any
    """In the platform's own form."""
    description: dict[str, Any]
    question: Question | None = None

    def answering(self, question: Question) -> "GatePlan":
        return replace(self, question=question)

    @property
    def analysis_options(self) -> dict[str, Any]:
        return {}

    @cached_property
    def _basis_sampler(self) -> BasisSampler | None:
        return certifying(self.request)

    def cost(self) -> Cost:
        return Cost(
            self.request.shots * (1 + 1 / self.bursts.data_per_reference) * self.bursts.shot_period_s, {}, []
        )

    def program(self, batch: int, shots_left: int) -> tuple[Job, int]:
        rng = np.random.default_rng([self.request.seed or 0, batch])
        shots, qubits = min(shots_left, self.bursts.burst_shots), self.request.state.qubits
        draws = self._basis_sampler.draw(shots, rng) if self._basis_sampler else None
        circuits = None if self.question is None else self.question.next_circuits(shots_left, shots)
        bases = (
            draws.settings
            if draws
            else rng.integers(1 if self.question else 3, size=(shots, qubits), dtype=np.uint8)
        )
        references = shots // self.bursts.data_per_reference // (_FEWER_REFERENCES if self.question else 1)
        # Patterns come with their opposites, so that every qubit is prepared in both bits equally often.
        half = rng.integers(2, size=(max(16, references // 2), qubits), dtype=np.uint8)
        return Job(self, bases, np.vstack([half, 1 - half]), draws, int(rng.integers(2**31)), circuits), shots
