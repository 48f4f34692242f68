"""What all searches share: their options, their stages, and the result that they make."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError, Interval, Model, fidelity
from tomolab.analysis._estimators import Estimate
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._results import DisentangleResult, EstimateSummary, StageEnd, StageSummary
from tomolab.analysis._states import Circuit, applied, encode_circuit, inverse

_CURVE_POINTS = 300
_ONE_SIDED_95 = 1.645
"""In standard errors."""


class SearchOptions(Model):
    method: Literal["variational", "reinforce"] = "variational"
    repeats: int | None = Field(None, ge=1, le=100)
    """The paper's r: a stage of N qubits has N r blocks. By default it suits the size."""
    loss: float | None = Field(None, ge=1e-12, le=0.5)
    """At which a stage ends. By default 1e-4 on the exact simulator, and 1e-3 from shots."""
    optimiser: Literal["lbfgs", "adam"] = "lbfgs"
    all_at_once: bool = False
    """Free all qubits in one stage. Like `optimiser`, it is for the exact simulator."""
    seed: NonNegativeInt = 0

    def check(self, qubits: int, exact: bool) -> None:
        if qubits > MAX_DENSE_QUBITS:
            raise InputError(
                f"Disentangling is limited to {MAX_DENSE_QUBITS} qubits, and there are {qubits}."
            )
        if (self.all_at_once or self.optimiser != "lbfgs") and (self.method == "reinforce" or not exact):
            raise InputError(
                "--all-at-once and --optimiser are for the variational method on the exact simulator."
            )
        if self.method == "reinforce" and self.repeats:
            raise InputError("--repeats counts the variational method's blocks, and reinforce has none.")

    def repeats_for(self, qubits: int, exact: bool) -> int:
        """Nearly four angles for each amplitude, since with fewer the search crawls. Where gates are free, the paper's 5."""
        enough = math.ceil(1.25 * 2**qubits / qubits**2) if qubits > 2 else 1
        return self.repeats or max(enough, 5 if exact else 1)


@dataclass
class Stage:
    """The search for the gates that free one qubit, by bringing it to |0>. Its loss is the chance of reading 1."""

    qubit: int | None
    """The one that is read. None where all are."""
    parameters: int = 0
    gates: Circuit = field(default_factory=list)
    loss: float = 1.0
    error: float | None = None
    """The loss's standard error, if it comes from shots."""
    steps: int = 0
    """Gradient evaluations, or epochs of the policy."""
    ended: StageEnd | None = None
    curves: dict[str, list[float]] = field(default_factory=dict)

    def note(self, **values: float) -> None:
        for name, value in values.items():
            self.curves.setdefault(name, []).append(float(value))

    def summary(self) -> StageSummary:
        count = len(next(iter(self.curves.values()), ()))
        shown = [at for at in range(count) if at % (1 + count // _CURVE_POINTS) == 0 or at == count - 1]
        curves = {name: [values[at] for at in shown] for name, values in self.curves.items()}
        curves = {"step": [at + 1 for at in shown], **curves}
        return StageSummary.model_validate(vars(self) | {"gates": len(self.gates), "curves": curves})

    def warning(self, method: str) -> str | None:
        if self.ended not in ("not reached", "out of shots"):
            return None
        failure = "No circuit was found that frees" if method == "reinforce" else "The search did not free"
        qubits = "the qubits" if self.qubit is None else f"qubit {self.qubit}"
        if self.ended == "out of shots":
            cure = "Raise --shots."
        elif method == "reinforce":
            cure = "Ten discrete gates can't undo most states; try --method variational."
        else:
            cure = "Raise --repeats, unless the state is mixed."
        return f"{failure} {qubits}: the loss stopped at {self.loss:.2g}, so the state is not reconstructed. {cure}"


@dataclass
class Search:
    """`on_step` is called whenever there is something new to show."""

    qubits: int
    options: SearchOptions
    on_step: Callable[["Search"], object] = lambda search: None
    stages: list[Stage] = field(default_factory=list)
    repeats: int | None = None

    def begin(self, qubit: int | None, parameters: int = 0) -> Stage:
        self.stages.append(Stage(qubit, parameters))
        return self.stages[-1]

    @property
    def gates(self) -> Circuit:
        return [gate for stage in self.stages for gate in stage.gates]

    def result(self, target: tuple[str, Array] | None, shots: int | None) -> Result:
        """The state is the inverse circuit applied to |0..0>, the paper's Eq. 6. Only here is the target looked at."""
        stages, name, circuit = self.stages, self.options.method, inverse(self.gates)
        finished = bool(stages) and stages[-1].ended is not None and stages[-1].qubit in (0, None)
        vector = applied(circuit, np.eye(1, 2**self.qubits)[0])
        overlap = fidelity(vector, target[1]) if target and finished else None
        # No later stage touches a freed qubit, so the chance that any of them reads 1 is at most the sum.
        margin = _ONE_SIDED_95 * math.hypot(*(stage.error or 0 for stage in stages))
        bound = float(np.clip(1 - sum(stage.loss for stage in stages) - margin, 0, 1)) if finished else None
        warnings = [warning for stage in stages if (warning := stage.warning(name))]
        fields = {"shots": shots, "fidelity": overlap}
        typed = DisentangleResult(
            qubits=self.qubits,
            shots=shots,
            method=name,
            repeats=self.repeats,
            target=target[0] if target else None,
            found=finished and not warnings,
            gradient_steps=sum(stage.parameters * stage.steps for stage in stages),
            fidelity=None if overlap is None else Interval.without_ends(overlap),
            fidelity_bound=bound,
            stages=[stage.summary() for stage in stages],
            estimates={name: EstimateSummary.model_validate(fields)} if finished else {},
            warnings=warnings,
        )
        estimate = Estimate(
            shots, np.outer(vector, vector.conj()), fields, {"gates": encode_circuit(circuit)}, vector=vector
        )
        return Result(typed.as_summary(), {name: estimate} if finished else {}, target[1] if target else None)
