"""The `wiring` and `acquisition` sections of a transmon station file."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations, pairwise
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from tomolab.analysis._core import Model
from tomolab.drivers import BiasSource, Digitizer, Source, WaveformPlayer

_LineName = Annotated[str, Field(pattern=r"^[^.]+$")]


class Role(NamedTuple):
    field: str
    """Where in the wiring the instrument is named."""
    instrument: str
    protocol: type


class Trigger(Model):
    """A cable from a marker of the leading player."""

    channel: PositiveInt
    marker: PositiveInt
    delay_s: float | None = Field(None, ge=0, le=1e-4)
    """From the marker's sample to the first sample that it starts. If absent, what is typical of the models."""


class Player(Model):
    rate_hz: PositiveFloat
    amplitude_vpp: PositiveFloat
    trigger: Trigger | None = None
    """The one player that has none leads: its clock starts each shot."""


class Recording(Model):
    instrument: str
    channel: PositiveInt = 1
    rate_hz: PositiveFloat
    points: PositiveInt
    scale_v: PositiveFloat = 0.1
    trigger: Trigger


class Line(Model):
    """A signal comes straight from a channel, or from two channels through an IQ mixer."""

    player: str
    channel: PositiveInt | None = None
    i: PositiveInt | None = None
    q: PositiveInt | None = None
    oscillator: str | None = None
    mixer: Literal["external", "built_in"] = "external"
    """A built-in one is the oscillator's own IQ modulator, which needs no calibration."""

    @model_validator(mode="after")
    def _is_direct_or_mixed(self) -> Self:
        if [bool(part) for part in (self.i, self.q, self.oscillator)] != [not self.channel] * 3:
            raise ValueError("give either a channel, or i, q and an oscillator")
        return self

    @property
    def channels(self) -> list[int]:
        return [channel for channel in (self.channel, self.i, self.q) if channel]

    @property
    def has_external_mixer(self) -> bool:
        return self.oscillator is not None and self.mixer == "external"


class Readout(Model):
    line: str
    pump: str | None = None
    jpa_bias: str | None = None


class QubitLines(Model):
    drive: str
    flux: str | None = None
    """The offset of its channel is the bias, unless there is a `bias` source."""
    bias: str | None = None


class Wiring(Model):
    players: dict[str, Player] = Field(min_length=1)
    digitizer: Recording
    lines: dict[_LineName, Line]
    readout: Readout
    qubits: dict[str, QubitLines] = Field(min_length=1, max_length=8)
    couplings: list[tuple[str, str]] | None = None
    """If absent, the qubits are a chain in their order."""
    preferred_qubits: tuple[str, ...] = ()
    """A run that names no qubits takes the first of these."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        for problems in (self._unknown_names(), self._misused_lines(), self._shared_outputs()):
            for problem in problems:
                raise ValueError(problem)
        return self

    def _unknown_names(self) -> Iterator[str]:
        named: list[tuple[str, Iterable[str], str]] = [
            ("preferred_qubits", self.preferred_qubits, "qubits"),
            ("couplings", [name for pair in self.couplings or () for name in pair], "qubits"),
            ("readout", [self.readout.line], "lines"),
        ]
        named += [(f"lines.{name}", [line.player], "players") for name, line in self.lines.items()]
        for name, lines in self.qubits.items():
            named.append((f"qubits.{name}", filter(None, (lines.drive, lines.flux)), "lines"))
        for field, names, section in named:
            for name in names:
                if name not in getattr(self, section):
                    yield f"{field} names {name}, which is not among the {section}"

    def _misused_lines(self) -> Iterator[str]:
        if sum(player.trigger is None for player in self.players.values()) != 1:
            yield "exactly one of the players leads, and has no trigger. Give each of the others one"
        if self.lines[self.readout.line].oscillator is None:
            yield "the readout line needs i, q and an oscillator"
        if (self.readout.pump is None) != (self.readout.jpa_bias is None):
            yield "a JPA needs both readout.pump and readout.jpa_bias"
        uses = Counter([self.readout.line, *self.drive_lines, *self.flux_lines.values()])
        for name in self.lines:
            if uses[name] != 1:
                yield f"the line {name} must have one use: the readout, some qubits' drive, or one qubit's flux"
        flux = [self.lines[name] for name in self.flux_lines.values()]
        if any(line.oscillator for line in flux):
            yield "a flux line comes straight from a channel, and has no mixer"
        if len({self.players[line.player].rate_hz for line in flux}) > 1:
            yield "the players of the flux lines must have one rate"
        if any(first == second for first, second in self.couplings or ()):
            yield "a coupling joins two different qubits"

    def _shared_outputs(self) -> Iterator[str]:
        channels = Counter(
            (line.player, channel) for line in self.lines.values() for channel in line.channels
        )
        for (player, channel), count in channels.items():
            if count > 1:
                yield f"two lines share channel {channel} of {player}"
        markers = [(trigger.channel, trigger.marker) for trigger in self.triggers]
        if len(set(markers)) < len(markers):
            yield "two triggers share one marker"
        for player in self.players:
            if not self.channels(player):
                yield f"no line comes from the player {player}"
        oscillators = [line.oscillator for line in self.lines.values()]
        for name, line in self.lines.items():
            if line.oscillator and line.mixer == "built_in" and oscillators.count(line.oscillator) > 1:
                yield f"the line {name} uses the modulator of {line.oscillator}, so no other line can share it"

    def roles(self) -> list[Role]:
        roles = [Role(f"players.{name}", name, WaveformPlayer) for name in self.players]
        roles.append(Role("digitizer.instrument", self.digitizer.instrument, Digitizer))
        for name, line in self.lines.items():
            if line.oscillator:
                roles.append(Role(f"lines.{name}.oscillator", line.oscillator, Source))
        if self.readout.pump and self.readout.jpa_bias:
            roles.append(Role("readout.pump", self.readout.pump, Source))
            roles.append(Role("readout.jpa_bias", self.readout.jpa_bias, BiasSource))
        for name, lines in self.qubits.items():
            if lines.bias:
                roles.append(Role(f"qubits.{name}.bias", lines.bias, BiasSource))
        return roles

    @property
    def leader(self) -> str:
        return next(name for name, player in self.players.items() if player.trigger is None)

    @property
    def triggers(self) -> list[Trigger]:
        return [
            *(player.trigger for player in self.players.values() if player.trigger),
            self.digitizer.trigger,
        ]

    def channels(self, player: str) -> list[int]:
        """Those that carry a line or a trigger."""
        used = {channel for line in self.lines.values() if line.player == player for channel in line.channels}
        return sorted(used.union(trigger.channel for trigger in self.triggers if player == self.leader))

    @cached_property
    def drive_lines(self) -> dict[str, list[str]]:
        """The qubits on each."""
        names = dict.fromkeys(lines.drive for lines in self.qubits.values())
        return {
            name: [qubit for qubit, lines in self.qubits.items() if lines.drive == name] for name in names
        }

    @cached_property
    def flux_lines(self) -> dict[str, str]:
        """By qubit, for those that have one."""
        return {name: lines.flux for name, lines in self.qubits.items() if lines.flux}

    @property
    def flux_rate_hz(self) -> float:
        players = [self.lines[name].player for name in self.flux_lines.values()]
        return self.players[players[0] if players else self.leader].rate_hz

    @property
    def frame_s(self) -> float:
        return self.digitizer.points / self.digitizer.rate_hz

    @cached_property
    def pairs(self) -> list[tuple[str, str]]:
        """The coupled ones, each in the order of the qubits."""
        if self.couplings is None:
            return list(pairwise(self.qubits))
        coupled = list(map(set, self.couplings))
        return [pair for pair in combinations(self.qubits, 2) if set(pair) in coupled]

    @cached_property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """Every two and every three qubits, by names such as Q1-Q2-Q3."""
        return {"-".join(group): group for size in (2, 3) for group in combinations(self.qubits, size)}

    def column(self, qubit: str) -> int:
        """A qubit's place in the readings."""
        return list(self.qubits).index(qubit)


class TransmonAcquisition(Model):
    shot_period_s: float = Field(ge=1e-6, le=10)
    burst_shots: int = Field(ge=1, le=12_000)
    """The most data shots in one sequence table, and so in one batch."""
    data_per_reference: int = Field(ge=3, le=1000)
    herald_wait_s: float = Field(0.8e-6, ge=0.1e-6, le=1e-3)
    """From the end of a herald's readout to the first pulse, for the resonators to ring down."""
    timeout_s: PositiveFloat
    """How long a burst may take beyond its own duration."""
