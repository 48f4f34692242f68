"""What a user asks a station to do."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import Field, JsonValue, NonNegativeInt

from tomolab.analysis import FitOptions, State
from tomolab.analysis._core import MAX_REPEATS, InputError, Model
from tomolab.analysis._experiments import SearchOptions

DEFAULT_SHOTS = 50_000


class RunRequest(Model):
    state: State
    """What to prepare or, for a process, the gate's circuit."""
    is_process: bool = False
    repeats: int = Field(1, ge=1, le=MAX_REPEATS)
    """How often each shot of a process plays the gate."""
    shots: int = Field(DEFAULT_SHOTS, ge=1, le=10**10)
    """Data shots. With `analysis.until_error`, the most that may be taken."""
    scans: int | None = Field(None, ge=1, le=2**16)
    """How many scans of an ensemble make each spectrum. By default the station file says."""
    terms: Literal["full", "local"] | None = None
    """Whether an ensemble's readouts show all Pauli strings, as by default, or those on one and two spins."""
    target: State | None = None
    """By default the target is the state that is asked for."""
    qubits: tuple[str, ...] | None = None
    """The station's qubits on which the circuit's qubits start."""
    optimize: bool = False
    """Let gates of the user's circuits be merged and cancelled. Otherwise each is played as it was written."""
    overrides: dict[str, float] = Field(default_factory=dict, max_length=100)
    """Values for this run alone: the calibration's and the instruments' by their dotted path, the circuit's by name."""
    parameters: dict[str, float] = Field(default_factory=dict, max_length=100)
    """The values of the circuit's `input` parameters. They may be given among the overrides too."""
    platform_options: dict[str, JsonValue] = Field(default_factory=dict, max_length=100)
    """Options that only this station's platform has. They are checked against its `options_model`."""
    delay_s: float = Field(0.0, ge=0, le=1)
    """How long the state idles before it is measured."""
    herald: bool = False
    """Read the qubits before each shot too, and analyse only the shots that began in the ground state."""
    recalibrate: bool = False
    """When the readout drifts, calibrate it again and go on."""
    keep_iq: bool = False
    note: str = Field("", max_length=10_000)
    seed: NonNegativeInt | None = Field(None, lt=2**63)
    """By default the seed is the number of runs already in the store."""
    analysis: FitOptions = FitOptions()
    adaptive: bool = False
    """Somebody's script chooses the circuits that follow the state, within a budget of `shots`."""
    search: SearchOptions | None = None
    """A worker chooses them, to disentangle the state."""

    @classmethod
    def of(cls, state: Any = None, process: Any = None, **keywords: Any) -> Self:
        """For a state or else for the gate `process`. Each keyword is a field of this class, or else of `FitOptions`."""
        if (state is None) == (process is None):
            raise InputError(
                "Give either a state to prepare, with --state, or a gate to examine, with --process."
            )
        parse: Callable[[Any], State] = State.parse
        if process is not None:
            from tomolab.analysis._states import parse_gate  # It needs Qiskit.

            parse, state = parse_gate, process
        own = {name: value for name, value in keywords.items() if name in cls.model_fields}
        own |= {"state": parse(state), "is_process": process is not None}
        if own.get("target") is not None:
            own["target"] = parse(own["target"])
        analysis = FitOptions(**{name: value for name, value in keywords.items() if name not in own})
        return cls(**{"analysis": analysis} | own)

    @property
    def labels(self) -> dict[str, float]:
        """All that was set for this run alone."""
        labels = self.parameters | self.overrides | ({"delay_s": self.delay_s} if self.delay_s else {})
        return labels | ({"repeats": self.repeats} if self.repeats > 1 else {})

    @property
    def optimizes_preparation(self) -> bool:
        """A state that is given by name or as an array has no written circuit to keep to."""
        return self.optimize or self.state.qasm is None

    @property
    def optimizes_questions(self) -> bool:
        """The circuits of a search are the worker's own, and not a user's."""
        return self.optimize or self.search is not None

    @property
    def kind(self) -> Literal["tomography", "adaptive", "disentangle"]:
        if self.search:
            return "disentangle"
        return "adaptive" if self.adaptive else "tomography"
