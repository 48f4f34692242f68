"""How the mock instruments are really cabled to the device, whatever the station's `wiring` believes.

It has the shape of `wiring` and ignores the settings there, so a YAML alias of that section will do.
"""

from typing import Any, Literal, Self

from pydantic import ConfigDict, PositiveInt, model_validator

from tomolab.mock_instruments._model import Model


class _Cabling(Model):
    model_config = ConfigDict(extra="ignore")


class TriggerCable(_Cabling):
    """From a marker of the leading player."""

    channel: PositiveInt
    marker: PositiveInt


class PlayerCables(_Cabling):
    trigger: TriggerCable | None = None


class DigitizerCables(_Cabling):
    instrument: str
    channel: PositiveInt = 1
    trigger: TriggerCable


class LineCables(_Cabling):
    player: str
    channel: PositiveInt | None = None
    i: PositiveInt | None = None
    q: PositiveInt | None = None
    oscillator: str | None = None
    mixer: Literal["external", "built_in"] = "external"

    @property
    def channels(self) -> list[int]:
        return [channel for channel in (self.channel, self.i, self.q) if channel]

    @model_validator(mode="after")
    def _is_direct_or_mixed(self) -> Self:
        if [bool(part) for part in (self.i, self.q, self.oscillator)] != [not self.channel] * 3:
            raise ValueError("give either a channel, or i, q and an oscillator")
        return self


class ReadoutCables(_Cabling):
    line: str
    pump: str | None = None
    jpa_bias: str | None = None


class QubitCables(_Cabling):
    drive: str
    flux: str | None = None
    bias: str | None = None


class Cables(_Cabling):
    players: dict[str, PlayerCables]
    digitizer: DigitizerCables
    lines: dict[str, LineCables]
    readout: ReadoutCables
    qubits: dict[str, QubitCables]

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        if sum(player.trigger is None for player in self.players.values()) != 1:
            raise ValueError("exactly one of the players must have no trigger")
        if strangers := {line.player for line in self.lines.values()} - self.players.keys():
            raise ValueError(f"a line names {strangers.pop()}, which is not among the players")
        used = {line for qubit in self.qubits.values() for line in (qubit.drive, qubit.flux) if line}
        if strangers := (used | {self.readout.line}) - self.lines.keys():
            raise ValueError(f"there is no line {strangers.pop()}")
        if self.lines[self.readout.line].oscillator is None:
            raise ValueError("the readout line needs i, q and an oscillator")
        return self

    @property
    def leader(self) -> str:
        return next(name for name, player in self.players.items() if player.trigger is None)


class _FormatOne(Model):
    xy_awg: str
    control_awg: str
    carrier: str
    pump: str
    jpa_bias: str
    digitizer: str
    readout_i_channel: PositiveInt
    readout_q_channel: PositiveInt
    digitizer_channel: PositiveInt
    xy_trigger: TriggerCable
    digitizer_trigger: TriggerCable


def from_format_1(device: dict[str, Any]) -> dict[str, Any]:
    """That format has one rack, and each qubit's channels stand among its physics."""
    old = _FormatOne.model_validate(device["cables"])
    lines = {
        "readout": {
            "player": old.control_awg,
            "i": old.readout_i_channel,
            "q": old.readout_q_channel,
            "oscillator": old.carrier,
            "mixer": "built_in",
        }
    }
    transmons = {name: dict(values) for name, values in device.get("qubits", {}).items()}
    qubits = {}
    for name, values in transmons.items():
        qubits[name] = {"drive": f"drive of {name}", "bias": values.pop("bias_source", None)}
        lines[f"drive of {name}"] = {"player": old.xy_awg, "channel": values.pop("xy_channel", None)}
        if channel := values.pop("flux_channel", None):
            qubits[name]["flux"] = f"flux of {name}"
            lines[f"flux of {name}"] = {"player": old.control_awg, "channel": channel}
    cables = {
        "players": {old.xy_awg: {"trigger": old.xy_trigger}, old.control_awg: {}},
        "digitizer": {
            "instrument": old.digitizer,
            "channel": old.digitizer_channel,
            "trigger": old.digitizer_trigger,
        },
        "lines": lines,
        "readout": {"line": "readout", "pump": old.pump, "jpa_bias": old.jpa_bias},
        "qubits": qubits,
    }
    return device | {"cables": cables, "qubits": transmons}
