"""What the service needs of a platform, and the way to find one by name."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypedDict, TypeVar, runtime_checkable

import numpy as np
from pydantic import BaseModel, ValidationError

from tomolab.analysis import InputError, Record
from tomolab.analysis._core import Array, Model
from tomolab.lab._core import DEFAULT_SHOTS, RunRequest, explain, suggestion
from tomolab.lab._station import Station, registered

if TYPE_CHECKING:
    from tomolab.lab._station import Rack
    from tomolab.lab._store import RunFile

_Program = TypeVar("_Program")
_Program_co = TypeVar("_Program_co", covariant=True)
FormOption = Literal[
    "qasm", "qubits", "until_error", "optimize", "keep_iq", "certify", "herald", "recalibrate"
]


@dataclass(frozen=True)
class Cost:
    """What a dry run tells."""

    duration_s: float
    """On hardware, without the software's overhead."""
    memory: dict[str, dict[str, int]]
    """For each instrument that holds part of the run, how much."""
    violations: list[str]


class Offer(Model):
    """What a station takes, from which the monitor makes its form."""

    states: tuple[str, ...] = ()
    """Some names to suggest. The first is the default."""
    gates: tuple[str, ...] = ()
    """The same for process tomography."""
    amount: int = 20_000
    """The default number of shots, scans or quadratures."""
    options: tuple[FormOption, ...] = ("qasm", "until_error")
    takes_runs: bool = True


class PlanDescription(TypedDict, total=False):
    """What is stored with a run and shown by a dry run. Any other keys that a plan gives are kept too."""

    circuit: str
    """What is played, as OpenQASM or in words."""
    qubit_names: list[str]
    """The names of the records' columns."""
    length: int
    """How much the run takes, where that is not the request's shots."""
    preparation_s: float


class AnalysisOptions(TypedDict, total=False):
    """What the analysis must know of the station, as fields of FitOptions."""

    thermal_population: list[float]
    efficiency: float


class Plan(Protocol[_Program_co]):
    """A checked request. It chooses each batch's program from the batch's number alone, so a run can resume.

    It may have the attribute `pulse_errors`, from which a dry run forecasts the fidelity's systematic bound.
    """

    @property
    def description(self) -> PlanDescription: ...

    @property
    def analysis_options(self) -> AnalysisOptions: ...

    def cost(self) -> Cost: ...

    def program(self, batch: int, shots_left: int) -> tuple[_Program_co, int]:
        """The batch's program, and how many of the shots it takes."""


class Platform(Protocol[_Program]):
    """Name the class in the station file, or register it under the entry point group `tomolab.platforms`.

    It may have eight attributes. `offer` is an `Offer`. `takes_processes`, if true, says that `plan` heeds a request's `is_process` and
    `repeats`, and that `execute` then gives `ProcessShots`. `qubit_names` lists the station's qubits, for circuits with physical ones such
    as $3. `playing_s` adds up the time for which it has played; without it, a run's duty
    comes from the plan's cost. `options_model` is a pydantic model of the `platform_options` that its requests
    may carry. `simulated`, if true, marks the runs of a platform without instruments as simulated. `unit` says
    what it counts if that is not shots: "scans" or "quadratures". `drives` maps the paths of parameters to their
    safe values. With it, `off` sets those and the known signal sources itself, each instrument apart, and reads
    them back. Without it, `off` also calls `make_safe`.
    """

    def __init__(self, station: Station) -> None:
        """Check the platform's sections of the station file. Touches no instrument."""

    def plan(self, request: RunRequest, calibration: dict[str, Any]) -> Plan[_Program]:
        """Raise InputError if the request is impossible. Touches no instrument."""

    def open(self, rack: "Rack") -> None:
        """Take connected instruments. Changes no output."""

    def prepare(self, program: _Program) -> None:
        """Bring the instruments to the state that a plan's programs need."""

    def execute(self, program: _Program, upcoming: _Program | None = None) -> Record:
        """Raise MissedTrigger to have the batch taken again. `upcoming` may be uploaded meanwhile.

        Shots may always carry their IQ. The service keeps a few for the monitor, and the rest only on request.
        """

    def make_safe(self, rack: "Rack") -> None:
        """Turn all drives off and leave the bias where it is. Needs no `open`, and does what it can on a broken rack."""

    def true_state(self, program: _Program, control: Callable[..., Any]) -> Array | None:
        """Ask the mocks' control port which state the program just executed had prepared.

        Where that is too large, a lone number is its fidelity with the state that was asked for. After None
        it is asked again with the next batch. A platform without mocks needn't have this method.
        """

    def close(self) -> None: ...


@runtime_checkable
class KeepsFiles(Protocol):
    """A platform that has files of its own beside the runs."""

    def keep_files(self, folder: Path, run: str) -> None:
        """Called before `prepare`, with the station's folder in the store and the run's id."""


@runtime_checkable
class LooksAhead(Protocol):
    """A platform that can upload for a sweep's next point while the last batch of this one plays."""

    def expect(self, program: Any) -> None:
        """Called before a run's last `execute`. The program may be uploaded during that, but must not be played."""


@runtime_checkable
class ChecksRack(Protocol):
    """A platform that has more for `tomolab check` to do than to have each instrument answer."""

    def objections(self, calibration: dict[str, Any]) -> list[str]:
        """What the connected units lack for the station file. Changes nothing."""

    def first_light(self, calibration: dict[str, Any]) -> list[str]:
        """Play something harmless, and say what was found. Raises InstrumentError. `make_safe` follows."""


@runtime_checkable
class SubmitsJobs(Protocol):
    """A platform whose batches are jobs in a provider's queue, which outlast the process that submitted them."""

    def keep_jobs(self, file: "RunFile", while_waiting: Callable[[], None]) -> None:
        """Called before `prepare`. `execute` calls `while_waiting` often, and lets what that raises pass."""

    def cancel_job(self, file: "RunFile") -> None:
        """The run has ended for good, so a job that it still has in the queue is not wanted."""


def reply_matrix(reply: dict[str, list[list[float]]]) -> Array:
    """A complex matrix as the mocks' control port gives it."""
    return np.asarray(np.array(reply["real"]) + 1j * np.array(reply["imag"]))


def offer_of(platform: Platform[Any]) -> Offer:
    return Offer.model_validate(getattr(platform, "offer", {}))


def unit_of(platform: Platform[Any]) -> str:
    return str(getattr(platform, "unit", "shots"))


def check_platform_options(platform: Platform[Any], request: RunRequest) -> None:
    """Refuse unknown options, even if the platform's model would ignore them, and invalid or missing ones."""
    model: type[BaseModel] = getattr(platform, "options_model", Model)
    known = [field.alias or name for name, field in model.model_fields.items()]
    for name in request.platform_options:
        if name not in known:
            raise InputError(
                f"This station's platform has no option {name!r}.{suggestion(name, known)} "
                f"It has {', '.join(known) or 'no options of its own'}."
            )
    try:
        model.model_validate(request.platform_options)
    except ValidationError as error:
        raise InputError(explain(error.errors(), lambda _: "Platform option ")) from None


def refuse_options(request: RunRequest, station: str, but: Collection[str]) -> None:
    """Refuse the options that only some stations have, except for those in `but`."""
    analysis = request.analysis
    asked = {
        "--shots": request.shots != DEFAULT_SHOTS,
        "--scans": request.scans,
        "--terms": request.terms,
        "--qubits": request.qubits,
        "--certify": analysis.certify,
        "--until-error": analysis.until_error,
        "--joint-readout": analysis.joint_readout,
        "--herald": request.herald,
        "--recalibrate": request.recalibrate,
        "--optimize": request.optimize,
        "--keep-iq": request.keep_iq,
        "A delay": request.delay_s,
    }
    for option, given in asked.items():
        if given and option not in but:
            raise InputError(f"{option} is not for {station}.")


def load_platform(station: Station) -> Platform[Any]:
    platform: Platform[Any] = registered(station, "platform", station.file.platform, "tomolab.platforms")(
        station
    )
    return platform
