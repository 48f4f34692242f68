"""The station file: one YAML document with the instruments, wiring, limits and starting calibration."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError, model_validator
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent, ScalarEvent

from tomolab.analysis._core import InputError, Model, read_text
from tomolab.lab._core import Location, explain, suggestion

if TYPE_CHECKING:
    from tomolab.lab._station.traffic import Traffic

_Section = TypeVar("_Section", bound=BaseModel)
_MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 50_000
_CHARACTERS_PER_VALUE = 100


class InstrumentEntry(Model):
    """An entry of a QCoDeS station file."""

    type: str
    address: str | None = None
    port: int | None = None
    init: dict[str, Any] = Field(default_factory=dict)
    parameters: dict[str, dict[str, Any]] = Field(default_factory=dict)
    add_parameters: dict[str, dict[str, Any]] = Field(default_factory=dict)
    enable_forced_reconnect: bool = False


class _MockedInstruments(BaseModel):
    """What the service needs of the `simulation` section. The mocks check the rest."""

    instruments: dict[str, Any] = Field(default_factory=dict)
    own_mocks: dict[str, str] = Field(default_factory=dict)


def _words_in(section: Any) -> Iterator[str]:
    if isinstance(section, str):
        yield section
    elif isinstance(section, dict | list):
        for value in section.values() if isinstance(section, dict) else section:
            yield from _words_in(value)


class StationFile(Model):
    format: Literal[1, 2] = 1
    name: str = Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")
    platform: str
    store: str | None = Field(None, min_length=1)
    """The folder of its runs and calibrations, from that of the station file."""
    instruments: dict[str, InstrumentEntry] = Field(default_factory=dict)
    wiring: dict[str, Any] = Field(default_factory=dict)
    acquisition: dict[str, Any] = Field(default_factory=dict)
    limits: dict[str, tuple[float, float]] = Field(default_factory=dict)
    safe: dict[str, bool | int | float | str | None] = Field(default_factory=dict)
    """What `off` sets besides the signal sources that it knows. A parameter that is given as null is left alone."""
    watch: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """No run is taken while one of these parameters is outside its range."""
    off_timeout_s: float = Field(2.0, gt=0, le=100)
    """How long `off` waits for an instrument before it reports that one as not confirmed."""
    calibration: dict[str, Any] = Field(default_factory=dict)
    earlier_calibrations: tuple[str, ...] = ()
    """The ids of calibrations that this file once had. What was measured from those stays current."""
    simulation: dict[str, Any] | None = None

    @property
    def with_role(self) -> set[str]:
        """The instruments that the wiring names."""
        return {word.partition(".")[0] for word in _words_in(self.wiring)} & self.instruments.keys()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for section, paths in (("limits", self.limits), ("safe", self.safe), ("watch", self.watch)):
            for path in paths:
                if (name := path.split(".")[0]) not in self.instruments:
                    raise ValueError(
                        f"{section}.{path}: there is no instrument {name}.{suggestion(name, self.instruments)}"
                    )
        for path, (low, high) in self.watch.items():
            if not low <= high:
                raise ValueError(f"watch.{path}: give the lowest value first, then the highest")
        for path, (low, high) in self.limits.items():
            if low >= high:
                raise ValueError(f"limits.{path}: give the lowest value first, then the highest")
            if isinstance(value := self.safe.get(path), int | float) and not low <= value <= high:
                raise ValueError(f"safe.{path}: {value:g} is outside the limits, {low:g} to {high:g}")
        for name, entry in self.instruments.items():
            if (
                self.simulation is None
                and entry.address is None
                and entry.type.startswith("tomolab.drivers.")
            ):
                raise ValueError(f"instruments.{name} needs an address, since there is no simulation section")
            for parameter, options in (entry.parameters | entry.add_parameters).items():
                if "initial_value" in options:
                    raise ValueError(
                        f"instruments.{name}.parameters.{parameter}.initial_value would change an output on "
                        "connecting. Remove it, and use `tomolab set`"
                    )
        return self


def shipped_names() -> list[str]:
    files = resources.files("tomolab.station_configs").iterdir()
    return sorted(file.name.removesuffix(".yaml") for file in files if file.name.endswith(".yaml"))


def shipped_text(name: str) -> str:
    if name not in shipped_names():
        raise InputError(
            f"There is no station {name!r}. Give a station file, or one of {', '.join(shipped_names())}."
        )
    return (resources.files("tomolab.station_configs") / f"{name}.yaml").read_text("utf-8")


def content_id(value: Any) -> str:
    return hashlib.blake2b(json.dumps(value, sort_keys=True).encode(), digest_size=6).hexdigest()


def _check_size(text: str) -> None:
    """Count the values before any is built, since a few aliases of aliases can stand for billions of values."""
    sizes: dict[str, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    values = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        if isinstance(event, AliasEvent):
            values += sizes.get(str(event.anchor), 1)
        elif isinstance(event, CollectionStartEvent):
            unclosed.append((event.anchor, values))
            values += 1
        elif isinstance(event, CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[str(anchor)] = values - before
        elif isinstance(event, ScalarEvent):
            sizes[str(event.anchor)] = 1 + len(event.value) // _CHARACTERS_PER_VALUE
            values += sizes[str(event.anchor)]
        if len(unclosed) > MAX_DEPTH or values > MAX_VALUES:
            raise ValueError(
                f"by line {event.start_mark.line + 1} it is nested more than {MAX_DEPTH} deep, or has more than "
                f"{MAX_VALUES:,} values with its aliases written out"
            )


class Station:
    """A checked station file that can say on which line a field stands. Its paths start from `folder`."""

    _traffic: "Traffic | None" = None
    """Records or replays what is said to its instruments, under --trace or --replay."""

    def __init__(self, text: str, source: str, folder: Path | None = None) -> None:
        self.text = text
        self.source = source
        self.folder = folder
        try:
            _check_size(text)
            self._document = YAML().load(text)
            content = json.loads(json.dumps(self._document, default=str))
        except YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            line = f", line {mark.line + 1}" if mark else ""
            raise InputError(f"{source}{line}: not valid YAML: {getattr(error, 'problem', error)}.") from None
        except (RecursionError, ValueError, TypeError) as error:
            raise InputError(f"{source} is not a station file: {error}.") from None
        if not isinstance(content, dict):
            raise InputError(f"{source} is not a station file. Start from `tomolab init transmon5`.")
        self.file = file = self.validate(StationFile, content)
        mocked = self.validate(_MockedInstruments, file.simulation or {}, "simulation")
        for name in mocked.own_mocks:
            if name not in file.instruments or name in mocked.instruments:
                raise self.complaint(
                    f"simulation.own_mocks.{name}",
                    "it must be one of the instruments, and have no other mock",
                )
        self.own_mocks = mocked.own_mocks
        needed = {*mocked.instruments, *mocked.own_mocks, *file.with_role}
        self.left_out = [
            name for name in file.instruments if file.simulation is not None and name not in needed
        ]
        """The instruments that have no mock in a simulated station. They are never opened."""

    @classmethod
    def load(cls, name_or_path: str | Path) -> "Station":
        path = Path(name_or_path)
        if path.is_file() or path.suffix:
            return cls(read_text(path, _MAX_BYTES), str(path), path.resolve().parent)
        return cls(shipped_text(str(name_or_path)), str(name_or_path))

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def identity(self) -> str:
        """Equal for files that differ only in comments and layout."""
        exclude = {"earlier_calibrations", "store"} | (set() if self.file.watch else {"watch"})
        return content_id(self.file.model_dump(mode="json", exclude=exclude))

    @property
    def store_folder(self) -> Path | None:
        """The store that the file names."""
        if self.file.store is None:
            return None
        return ((self.folder or Path.cwd()) / Path(self.file.store).expanduser()).resolve()

    @property
    def present(self) -> list[str]:
        """The instruments that are opened."""
        return [name for name in self.file.instruments if name not in self.left_out]

    @property
    def watched(self) -> dict[str, tuple[float, float]]:
        return {path: ends for path, ends in self.file.watch.items() if self.is_present(path)}

    def is_present(self, path: str) -> bool:
        return path.partition(".")[0] not in self.left_out

    def absence(self, name: str) -> str:
        """The notice for an instrument that is left out."""
        is_watched = any(path.partition(".")[0] == name for path in self.file.watch)
        return (
            f"{name} has no mock, so this simulated station leaves it out{', and its watch too' if is_watched else ''}. "
            "Give it one under simulation.own_mocks."
        )

    @property
    def _is_replayed(self) -> bool:
        return self._traffic is not None and self._traffic.is_replay

    @property
    def lock_names(self) -> set[str]:
        """A name for each real instrument, which is the same in every station file that has its address."""
        is_real = self.file.simulation is None and not self._is_replayed
        entries = self.file.instruments.values() if is_real else ()
        return {content_id([str(entry.address).upper(), entry.port]) for entry in entries if entry.address}

    def validate(self, model: type[_Section], content: Any, *prefix: str) -> _Section:
        """Check a section, whose path in the file is `prefix`, against a pydantic model. An error gives the line."""
        try:
            return model.model_validate(content)
        except ValidationError as error:
            raise self.refusal(error.errors(), *prefix) from None

    def refusal(self, problems: Sequence[Mapping[str, Any]], *prefix: str) -> InputError:
        located = [{**problem, "loc": (*prefix, *problem["loc"])} for problem in problems]
        return InputError(explain(located, self._where))

    def complaint(self, field: str, text: str) -> InputError:
        """The error to raise about one field, given by its dotted path."""
        return self.refusal([{"type": "value_error", "loc": field.split("."), "msg": text}])

    def _where(self, location: Location) -> str:
        node = self._document
        line = ""
        for key in location:
            try:
                row = node.lc.data[key][0]
                node = node[key]
            except (AttributeError, LookupError, TypeError):
                break
            line = f", line {row + 1}"
        return f"{self.source}{line}: "

    def violations(self, values: Mapping[str, Any]) -> list[str]:
        """Which of some parameters' values, by path, the limits forbid."""
        return [
            f"{path} = {values[path]:.6g} is outside the station's limits, {low:g} to {high:g}."
            for path, (low, high) in self.file.limits.items()
            if isinstance(values.get(path), int | float) and not low <= values[path] <= high
        ]
