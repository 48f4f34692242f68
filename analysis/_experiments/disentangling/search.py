"""What all searches share: their options, their stages, and the result that they make."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeInt

from tomolab.analysis._core import MAX_DENSE_QUBITS, Array, InputError, Model, fidelity
from tomolab.analysis._estimators import Estimate
from tomolab.analysis._experiments.result import Result
from tomolab.analysis._states import Circuit, applied, encode_circuit, inverse

_CURVE_POINTS = 300


class SearchOptions(Model):
    method: Literal["variational", "reinforce"] = "variational"
    repeats: int | None = Field(None, ge=1, le=100)
    """The paper's r: a stage of N qubits has N r blocks. By default it suits the size."""
    loss: float | None = Field(None, ge=1e-12, le=0.5)
    """At which a stage ends. By default 1e-4 on the exact simulator, and 1e-3 from shots."""
    optimiser: Literal["lbfgs", "adam"] = "lbfgs"
    all_at_once: bool = False
    """These two are for the exact simulator."""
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
    qubit: int | None
    """The one that is read. None where all are."""
    parameters: int = 0
    gates: Circuit = field(default_factory=list)
    loss: float = 1.0
    error: float | None = None
    """The loss's standard error, if it comes from shots."""
    steps: int = 0
    """Gradient evaluations, or epochs of the policy."""
    ended: Literal["reached", "noise floor", "out of shots", "not reached"] | None = None
    curves: dict[str, list[float]] = field(default_factory=dict)

    def note(self, **values: float) -> None:
        for name, value in values.items():
            self.curves.setdefault(name, []).append(float(value))

    def summary(self) -> dict[str, Any]:
        count = len(next(iter(self.curves.values()), ()))
        shown = sorted({*range(0, count, 1 + count // _CURVE_POINTS), *[count - 1] * bool(count)})
        curves = {name: [values[at] for at in shown] for name, values in self.curves.items()}
        own = {
            name: getattr(self, name) for name in ("qubit", "parameters", "loss", "error", "steps", "ended")
        }
        return own | {"gates": len(self.gates), "curves": {"step": [at + 1 for at in shown], **curves}}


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
        margin = 1.645 * math.hypot(*(stage.error or 0 for stage in stages))
        bound = float(np.clip(1 - sum(stage.loss for stage in stages) - margin, 0, 1)) if finished else None
        warnings = [
            f"{'No circuit was found that frees' if name == 'reinforce' else 'The search did not free'} "
            f"{'the qubits' if stage.qubit is None else f'qubit {stage.qubit}'}: the loss stopped at {stage.loss:.2g}, "
            f"so the state is not reconstructed. {_CURES[name if stage.ended == 'not reached' else stage.ended]}"
            for stage in stages
            if stage.ended in ("not reached", "out of shots")
        ]
        fields = {"shots": shots, "fidelity": overlap}
        summary = {
            "qubits": self.qubits,
            "shots": shots,
            "method": name,
            "repeats": self.repeats,
            "target": target and target[0],
            "found": finished and not warnings,
            "gradient_steps": sum(stage.parameters * stage.steps for stage in stages),
            "fidelity": None
            if overlap is None
            else {"value": overlap, "low": None, "high": None, "error": None, "kind": "none"},
            "raw_fidelity": None,
            "fidelity_bound": bound,
            "stages": [stage.summary() for stage in stages],
            "estimates": {name: fields} if finished else {},
            "warnings": warnings,
        }
        estimate = Estimate(
            shots, np.outer(vector, vector.conj()), fields, {"gates": encode_circuit(circuit)}, vector=vector
        )
        return Result(summary, {name: estimate} if finished else {}, target[1] if target else None)


_CURES = {
    "variational": "Raise --repeats, unless the state is mixed.",
    "reinforce": "Ten discrete gates can't undo most states; try --method variational.",
    "out of shots": "Raise --shots.",
}
